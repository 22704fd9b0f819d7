"""Algorithm 3 on the kernels."""

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray
from refimpl.kernels.auxiliaries import auxiliaries
from refimpl.kernels.jit import kernel
from refimpl.kernels.multipliers import coupled_minimiser
from refimpl.kernels.network import Network, pack, pack_design, unpack_design
from refimpl.kernels.phases import aso, cascaded_step, phase_problem
from refimpl.kernels.precoder import precoder_problem, solve_precoders, within_power
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.rjd.bcd import Options, Run
from refimpl.tolerances import SWEEP_GAIN, SWEEPS

ITERATIONS_PER_CALL = 100  # Python hears Ctrl-C only between calls


def phase_levels(bits: int | None) -> int:
    """Return the number of allowed phases, or 0 for continuous ones."""
    return 0 if bits is None else 2**bits


@kernel
def iterate(
    net: Network,
    X: ComplexArray,
    u: ComplexArray,
    solved: ComplexArray,
    multipliers: RealArray,
    levels: int,
    tol: float,
    rates: RealArray,
) -> tuple[ComplexArray, ComplexArray, int]:
    """Run iterations of Algorithm 3, filling `rates` from the start's on; return how many ran.

    It stops early below `tol`, or at a P3 that the last multipliers do not solve. The caller then
    passes that P3's solution as `solved`, otherwise empty. Negative `levels` hold the phases.
    """
    count = 0
    while True:
        aux = auxiliaries(net, X, u)
        rates[count] = aux.nats / LN2
        if count == len(rates) - 1 or (count and abs(rates[count] - rates[count - 1]) < tol):
            return X, u, count
        if count or not solved.size:
            A, C = precoder_problem(net, aux)
            solved, found = solve_precoders(A, C, multipliers)
            if not found:
                return X, u, count
        X, count = solved, count + 1
        if len(net.J) and levels >= 0:
            u = cascaded_step(net, X, u, aux, np.empty(0), levels)
        elif len(u) and levels >= 0:
            Z, omega = phase_problem(net, X, aux)
            u = aso(Z, omega, u, levels, SWEEP_GAIN, np.int64(SWEEPS))


def fresh_precoders(
    net: Network, X: ComplexArray, u: ComplexArray, multipliers: RealArray
) -> ComplexArray:
    """Solve a coupled P3 with no help from earlier iterations."""
    A, C = precoder_problem(net, auxiliaries(net, X, u))
    X = coupled_minimiser(A[0], C[0], X[0], multipliers)[None].copy()
    within_power(X, len(multipliers))
    return X


def rjd(channels: Channels, start: Design, options: Options, *, hold_phases: bool = False) -> Run:
    """Run Algorithm 3 until an iteration changes the rate by less than `options.tol`."""
    net, levels = (
        pack(channels, options.transmission),
        -1 if hold_phases else phase_levels(options.bits),
    )
    X, u = pack_design(channels, net, start)
    multipliers, none = np.full(channels.L, np.nan), np.empty((0, 0, 0), np.complex128)
    history: list[float] = []
    stuck = len(X) < channels.L
    while True:
        rates = np.empty(1 + min(options.max_iter - max(len(history) - 1, 0), ITERATIONS_PER_CALL))
        solved = fresh_precoders(net, X, u, multipliers) if stuck else none
        X, u, count = iterate(net, X, u, solved, multipliers, levels, float(options.tol), rates)
        history[-1:] = rates[: count + 1]
        converged = count > 0 and abs(rates[count] - rates[count - 1]) < options.tol
        if converged or len(history) > options.max_iter or not np.isfinite(rates[count]):
            return Run(unpack_design(channels, X, u), np.array(history), converged, len(history))
        stuck = count < len(rates) - 1
