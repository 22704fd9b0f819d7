"""Algorithm 3 on the kernels."""

import numpy as np

from refimpl.arrays import LN2, ComplexArray
from refimpl.kernels.auxiliaries import Auxiliaries, auxiliaries
from refimpl.kernels.network import Network, pack, pack_design, unpack_design
from refimpl.kernels.phases import aso, phase_problem
from refimpl.kernels.precoder import precoder_problem, solve_precoders
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.solvers.bcd import Options, Run
from refimpl.solvers.tolerances import SWEEP_GAIN, SWEEPS


def phase_levels(bits: int | None) -> int:
    """Return the number of allowed phases, or 0 for continuous ones."""
    return 0 if bits is None else 2**bits


def precoder_step(net: Network, X: ComplexArray, aux: Auxiliaries) -> ComplexArray:
    """Build and solve P3."""
    A, C = precoder_problem(net, aux)
    return solve_precoders(A, C, X, len(net.var_D))


def iterate(
    net: Network, X: ComplexArray, u: ComplexArray, aux: Auxiliaries, levels: int
) -> tuple[ComplexArray, ComplexArray]:
    """Run steps 3 and 4 of Algorithm 3."""
    X = precoder_step(net, X, aux)
    if len(u):
        u = aso(*phase_problem(net, X, aux), u, levels, SWEEP_GAIN, SWEEPS)
    return X, u


def rjd(channels: Channels, start: Design, options: Options) -> Run:
    """Run Algorithm 3 until an iteration changes the rate by less than `options.tol`."""
    net, converged = pack(channels, options.transmission), False
    X, u = pack_design(channels, net, start)
    aux = auxiliaries(net, X, u)
    history = [aux.nats / LN2]
    while len(history) <= options.max_iter and not converged:
        X, u = iterate(net, X, u, aux, phase_levels(options.bits))
        aux = auxiliaries(net, X, u)
        history.append(aux.nats / LN2)
        converged = abs(history[-1] - history[-2]) < options.tol
    return Run(unpack_design(channels, X, u), np.array(history), converged, len(history))
