"""The loop of Algorithm 3, the block coordinate descent, compiled."""

import numpy as np

from refimpl import runs
from refimpl.arrays import LN2, ComplexArray, RealArray
from refimpl.kernels.auxiliaries import auxiliaries
from refimpl.kernels.free_modulus import error_diagonal, set_moduli
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.phases import phase_step
from refimpl.kernels.precoder import precoder_problem, solve_precoders

has_settled = kernel(runs.has_settled)  # Both back ends stop by this one function.


@kernel
def iterate(
    network: Network,
    X: ComplexArray,
    u: ComplexArray,
    multipliers: RealArray,
    updates_phases: bool,
    levels: int,
    tol: float,
    rates: RealArray,
) -> tuple[ComplexArray, ComplexArray, int, bool]:
    """Run Algorithm 3 until the rate settles or `rates` is full.

    `rates` receives the start's rate in bit/s/Hz, and then the rate after each iteration.
    Return X, u, the number of iterations, and whether the rate has settled.
    NumPy counterpart: `rjd.bcd.rjd`.
    """
    iterations = 0
    while True:
        # Steps 1 and 2: the auxiliary matrices, which bring the rate with them.
        if network.has_free_modulus:
            set_moduli(network, u)
        aux = auxiliaries(network, X, u)
        rates[iterations] = aux.nats / LN2
        if iterations > 0 and has_settled(rates[iterations - 1], rates[iterations], tol):
            return X, u, iterations, True
        if iterations == len(rates) - 1 or not np.isfinite(aux.nats):
            return X, u, iterations, False

        # Step 3: the precoders.
        A, C = precoder_problem(network, aux)
        X = solve_precoders(network, A, C, X, multipliers)

        # Step 4: the phases.
        if updates_phases:
            u = phase_step(network, X, u, aux, error_diagonal(network, X, aux.M), levels)
        iterations += 1
