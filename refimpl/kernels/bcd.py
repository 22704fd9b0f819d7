"""The loop of Algorithm 3, compiled."""

import numpy as np

from refimpl import runs
from refimpl.arrays import LN2, ComplexArray, RealArray
from refimpl.kernels.auxiliaries import auxiliaries
from refimpl.kernels.free_modulus import error_diagonal, set_moduli
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.phases import phase_step
from refimpl.kernels.precoder import precoder_problem, solve_precoders

has_settled = kernel(runs.has_settled)


def phase_levels(bits: int | None) -> int:
    """Return the number of allowed phases, or 0 for continuous ones."""
    return 0 if bits is None else 2**bits


@kernel
def iterate(
    net: Network,
    X: ComplexArray,
    u: ComplexArray,
    multipliers: RealArray,
    updates_phases: bool,
    levels: int,
    tol: float,
    rates: RealArray,
) -> tuple[ComplexArray, ComplexArray, int, bool]:
    """Run iterations of Algorithm 3 until `rates`, which begins with the start's, is full.

    Return X, u, the number of iterations, and whether the rate has settled.
    """
    count = 0
    while True:
        if net.has_free_modulus:
            set_moduli(net, u)
        aux = auxiliaries(net, X, u)
        rates[count] = aux.nats / LN2
        if count > 0 and has_settled(rates[count - 1], rates[count], tol):
            return X, u, count, True
        if count == len(rates) - 1 or not np.isfinite(aux.nats):
            return X, u, count, False
        A, C = precoder_problem(net, aux)
        X = solve_precoders(net, A, C, X, multipliers)
        if updates_phases:
            u = phase_step(net, X, u, aux, error_diagonal(net, X, aux.M), levels)
        count += 1
