"""The quasi-Newton ascent, compiled. `solvers.ascent` explains the method."""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray
from refimpl.kernels.algebra import add_scaled, dot, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, auxiliaries
from refimpl.kernels.gradients import rate_gradient
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network, pack, pack_design, unpack_design
from refimpl.kernels.quasi_newton import (
    Pairs,
    direction,
    limit_turn,
    phase_metric,
    precoder_metric,
    remember,
    retract,
    tangent,
    tight_multipliers,
)
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.solvers.bcd import Options, Run
from refimpl.solvers.tolerances import ARMIJO, HALVINGS, MEMORY, ROUNDING, STEPS_PER_ITERATION


class Point(NamedTuple):
    """A feasible design with its rate and gradient."""

    X: ComplexArray
    u: ComplexArray
    aux: Auxiliaries
    gradient: RealArray
    multipliers: RealArray


@kernel
def take_steps(
    net: Network,
    point: Point,
    free: RealArray,
    pairs: Pairs,
    by_precoder: ComplexArray,
    by_phase: RealArray,
    count: int,
) -> tuple[Point, int, bool]:
    """Take `count` steps; return the point, the evaluations and whether every step ascended."""
    X, u, aux, gradient, multipliers = point
    evaluations, ascended = 0, True
    for _ in range(count):
        step = direction(tangent(gradient, X, multipliers), pairs, by_precoder, by_phase)
        step = tangent(step, X, multipliers)
        limit_turn(step, len(u))
        ascended = False
        for _ in range(HALVINGS):
            slope = dot(step, gradient)
            if not slope > ROUNDING * aux.nats:
                break
            new_X, new_u = retract(X, u, step, multipliers)
            trial, evaluations = auxiliaries(net, new_X, new_u), evaluations + 1
            if trial.nats >= aux.nats + ARMIJO * slope:
                new, old = reals(new_X), reals(X)
                for i in range(len(new)):
                    step[i] = new[i] - old[i]
                X, u, aux, change, ascended = new_X, new_u, trial, gradient.copy(), True
                gradient = rate_gradient(net, X, u, aux, free)
                multipliers = tight_multipliers(X, gradient, len(multipliers))
                add_scaled(change, -1.0, gradient)
                remember(pairs, step, change, X, multipliers)
                break
            rescale(step, 1 / 3)
        if not ascended:
            break
    return Point(X, u, aux, gradient, multipliers), evaluations, ascended


def ascend(channels: Channels, start: Design, options: Options, free: RealArray) -> Run:
    """Ascend in the precoders and in the phases where `free` is true."""
    net = pack(channels, options.transmission)
    X, u = pack_design(channels, net, start)
    free, aux = free[: len(u)].astype(np.float64), auxiliaries(net, X, u)
    gradient = rate_gradient(net, X, u, aux, free)
    point = Point(X, u, aux, gradient, tight_multipliers(X, gradient, channels.L))
    shape = (MEMORY, len(gradient))
    pairs = Pairs(np.empty(shape), np.empty(shape), np.empty(MEMORY), np.zeros(1, np.int64))
    history, evaluations, converged = [aux.nats / LN2], 1, False
    while len(history) <= options.max_iter and not converged:
        first = (1, 1, 2, STEPS_PER_ITERATION - 4)  # the curvature changes fastest at the start
        for count in first if len(history) == 1 else (STEPS_PER_ITERATION,):
            by_precoder = precoder_metric(net, point.aux, point.gradient, start.W.shape[-1])
            by_phase = phase_metric(net, point.X, point.aux)
            point, used, ascended = take_steps(
                net, point, free, pairs, by_precoder, by_phase, count
            )
            evaluations += used
            if not ascended:
                converged, pairs.stored[0] = bool(pairs.stored[0] == 0), 0
                break
        history.append(point.aux.nats / LN2)
        if history[-1] - history[-2] < options.tol:
            projected = tangent(point.gradient, point.X, point.multipliers)
            converged |= dot(projected, projected) <= (options.tol * point.aux.nats) ** 2
    return Run(unpack_design(channels, point.X, point.u), np.array(history), converged, evaluations)
