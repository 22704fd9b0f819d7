"""Compiling the kernels before any work is timed or shared out."""

from collections.abc import Sequence

from refimpl import Design, Scenario, solve, solve_phases
from refimpl.model.problem import make_problem
from validation.harness.parallel.workers import Engine

SOLVERS = ("accelerated", "rjd")
SOLVERS_AND_CHECKS = ("accelerated", "rjd and its steps")
_TINY = Scenario(L=2, R=1, K=1, Mb=1, Mu=1, N=2)


def _compile_accelerated() -> None:
    channels = _TINY.draw()
    solve(channels, "accelerated", max_iter=1)
    solve(channels.without_error().replace(p_max=1e4), "accelerated", "coherent", max_iter=1)


def _compile_phases() -> None:
    solve_phases([[1]], [1])
    for bits in (None, 1):
        solve_phases([[1]], [1], "sdr-lowrank", bits=bits)


def _compile_rjd() -> None:
    solve(_TINY.draw(), max_iter=1)
    _compile_phases()


def _compile_rjd_and_its_steps() -> None:
    """The checks call P3 and P5 on their own. That is quick to compile just after the loop."""
    from refimpl.kernels import auxiliaries, network, phases, precoder
    from refimpl.kernels.jit import entry

    _compile_rjd()
    channels = _TINY.draw()
    start = solve(channels, max_iter=0)
    problem = make_problem(channels)
    net = network.pack(problem)
    X, u = network.pack_design(problem, Design(start.W, start.theta))
    aux = entry(auxiliaries.auxiliaries)(net, X, u)
    entry(precoder.precoder_problem)(net, aux)
    entry(phases.phase_problem)(net, X, aux)


_PARTS = {
    "accelerated": _compile_accelerated,
    "phases": _compile_phases,
    "rjd": _compile_rjd,
    "rjd and its steps": _compile_rjd_and_its_steps,
}


def _compile(part: str) -> None:
    _PARTS[part]()


def compile_kernels(engine: Engine, parts: Sequence[str] = SOLVERS) -> None:
    """Fill the kernels' disk cache, a part on each worker."""
    list(engine.track(engine.map(_compile, parts), len(parts), "Compiling"))
