"""Algorithm 3 on the kernels."""

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray
from refimpl.kernels.auxiliaries import auxiliaries
from refimpl.kernels.free_modulus import error_diagonal, set_moduli
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network, pack, pack_design, unpack_design
from refimpl.kernels.phases import phase_step
from refimpl.kernels.precoder import precoder_problem, solve_precoders
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.rjd.bcd import Options, Run

ITERATIONS_PER_CALL = 100  # Python hears Ctrl-C only between calls


def phase_levels(bits: int | None) -> int:
    """Return the number of allowed phases, or 0 for continuous ones."""
    return 0 if bits is None else 2**bits


@kernel
def iterate(
    net: Network,
    X: ComplexArray,
    u: ComplexArray,
    multipliers: RealArray,
    levels: int,
    tol: float,
    rates: RealArray,
) -> tuple[ComplexArray, ComplexArray, int]:
    """Run iterations of Algorithm 3, filling `rates` from the start's on; return how many ran.

    It stops early below `tol`. Negative `levels` hold the phases.
    """
    count = 0
    while True:
        set_moduli(net, u)
        aux = auxiliaries(net, X, u)
        rates[count] = aux.nats / LN2
        is_last = count == len(rates) - 1 or not np.isfinite(aux.nats)
        if is_last or (count and abs(rates[count] - rates[count - 1]) < tol):
            return X, u, count
        A, C = precoder_problem(net, aux)
        X, count = solve_precoders(A, C, X, multipliers), count + 1
        if len(u) and levels >= 0:
            u = phase_step(net, X, u, aux, error_diagonal(net, X, aux.M), levels)


def rjd(
    channels: Channels,
    start: Design,
    options: Options,
    *,
    hold_phases: bool = False,
    modulus: str = "fixed",
) -> Run:
    """Run Algorithm 3 until an iteration changes the rate by less than `options.tol`."""
    net = pack(channels, options.transmission, modulus)
    X, u = pack_design(channels, net, start)
    levels = -1 if hold_phases else phase_levels(options.bits)
    multipliers = np.full(channels.L, np.nan)
    history: list[float] = []
    while True:
        rates = np.empty(1 + min(options.max_iter - max(len(history) - 1, 0), ITERATIONS_PER_CALL))
        X, u, count = iterate(net, X, u, multipliers, levels, float(options.tol), rates)
        history[-1:] = rates[: count + 1]
        converged = count > 0 and abs(rates[count] - rates[count - 1]) < options.tol
        if converged or len(history) > options.max_iter or not np.isfinite(rates[count]):
            return Run(unpack_design(channels, X, u), np.array(history), converged, len(history))
