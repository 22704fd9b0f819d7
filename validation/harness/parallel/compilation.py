"""Compiling the kernels before any work is timed or shared out.

Numba compiles a kernel when it is first called, so each part here solves a tiny problem.
"""

from collections.abc import Sequence

from refimpl import Design, Scenario, solve, solve_phases
from refimpl.model.problem import make_problem
from validation.harness.parallel.workers import Engine

# The parts that a command may ask for
SOLVERS = ("accelerated", "rjd")
SOLVERS_AND_CHECKS = ("accelerated", "rjd and its steps")
# The same on one worker. That takes longer by the clock, but the solvers' shared kernels are then
# compiled only once, which takes less processor time.
ALL_AT_ONCE = ("all",)

_TINY_SCENARIO = Scenario(L=2, R=1, K=1, Mb=1, Mu=1, N=2)


def _compile_accelerated() -> None:
    """Compile our own solver, and then the kernels that it needs only at high SNR."""
    channels = _TINY_SCENARIO.draw()
    solve(channels, "accelerated", max_iter=1)

    high_snr_channels = channels.without_error().replace(p_max=1e4)
    solve(high_snr_channels, "accelerated", "coherent", max_iter=1)


def _compile_phases() -> None:
    """Compile the solvers of P5: ASO, and the low-rank relaxation with and without a grid."""
    Z = [[1]]
    omega = [1]
    solve_phases(Z, omega)
    for bits in (None, 1):
        solve_phases(Z, omega, "sdr-lowrank", bits=bits)


def _compile_rjd() -> None:
    """Compile Algorithm 3, and the solvers of P5."""
    solve(_TINY_SCENARIO.draw(), max_iter=1)
    _compile_phases()


def _compile_rjd_and_its_steps() -> None:
    """Compile Algorithm 3, and then the steps that the checks call on their own.

    These set up P3 and P5. They are quick to compile just after the loop that contains them.
    """
    from refimpl.kernels import auxiliaries, network, phases, precoder
    from refimpl.kernels.jit import entry

    _compile_rjd()

    channels = _TINY_SCENARIO.draw()
    start = solve(channels, max_iter=0)
    problem = make_problem(channels)
    packed_network = network.pack(problem)
    X, u = network.pack_design(problem, Design(start.W, start.theta))

    auxiliary_variables = entry(auxiliaries.auxiliaries)(packed_network, X, u)
    entry(precoder.precoder_problem)(packed_network, auxiliary_variables)
    entry(phases.phase_problem)(packed_network, X, auxiliary_variables)


def _compile_all() -> None:
    _compile_rjd_and_its_steps()
    _compile_accelerated()


_PARTS = {
    "all": _compile_all,
    "accelerated": _compile_accelerated,
    "phases": _compile_phases,
    "rjd": _compile_rjd,
    "rjd and its steps": _compile_rjd_and_its_steps,
}


def _compile_part(name: str) -> None:
    _PARTS[name]()


def compile_kernels(engine: Engine, parts: Sequence[str] = SOLVERS) -> None:
    """Fill the kernels' disk cache, with one of the `parts` on each worker."""
    finished_parts = engine.map(_compile_part, parts)
    for _ in engine.track(finished_parts, len(parts), "Compiling"):
        pass
