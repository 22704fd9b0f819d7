"""The quasi-Newton ascent, compiled. `ascent.quasi_newton` explains the method."""

from collections.abc import Callable
from typing import Any, NamedTuple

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
    no_pairs,
    phase_metric,
    precoder_metric,
    remember,
    retract,
    tangent,
    tight_multipliers,
    with_limits,
)
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.rjd.bcd import Options, Run
from refimpl.tolerances import (
    ARMIJO,
    HALVINGS,
    JOINT_ITERATIONS,
    MANY_ANTENNAS,
    PRECODER_ITERATIONS,
    ROUNDING,
    STEPS_PER_ITERATION,
)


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
    count: int,
) -> tuple[Point, int, bool]:
    """Take `count` steps under one preconditioner; return the point, evaluations and success."""
    X, u, aux, gradient, multipliers = point
    by_precoder = precoder_metric(net, aux, gradient, X.shape[2] // len(aux.M))
    by_phase, evaluations, ascended = phase_metric(net, X, aux), 0, True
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
                remember(pairs, step, with_limits(step, change, X, multipliers))
                break
            rescale(step, 1 / 3)
        if not ascended:
            break
    return Point(X, u, aux, gradient, multipliers), evaluations, ascended


def drive(
    point: Any,
    options: Options,
    advance: Callable[[Any, Pairs, int], tuple[Any, int, bool]],
    projected: Callable[[Any], RealArray],
) -> tuple[Any, RealArray, bool, int]:
    """Iterate until the stop; return the last point, and the rest of a `Run`.

    `advance` renews the preconditioner, and takes some steps.
    """
    pairs = no_pairs(len(point.gradient))
    history, evaluations, converged = [point.aux.nats / LN2], 1, False
    while len(history) <= options.max_iter and not converged:
        first = (1, 1, 2, STEPS_PER_ITERATION - 4)  # the curvature changes fastest at the start
        for count in first if len(history) == 1 else (STEPS_PER_ITERATION,):
            point, used, ascended = advance(point, pairs, count)
            evaluations += used
            if not ascended:
                converged, pairs.stored[0] = bool(pairs.stored[0] == 0), 0
                break
        history.append(point.aux.nats / LN2)
        if history[-1] - history[-2] < options.tol:
            converged |= bool(np.linalg.norm(projected(point)) <= options.tol * point.aux.nats)
    return point, np.array(history), converged, evaluations


def _point(net: Network, X: ComplexArray, u: ComplexArray, free: RealArray) -> Point:
    aux = auxiliaries(net, X, u)
    gradient = rate_gradient(net, X, u, aux, free)
    return Point(X, u, aux, gradient, tight_multipliers(X, gradient, len(net.var_D)))


def _precoders_alone(net: Network, point: Point, pairs: Pairs) -> tuple[ComplexArray, int]:
    """Take steps on fixed effective channels, which spares the two products over all elements."""
    F, none = point.aux.F.reshape(net.D.shape), np.zeros(0)
    held = net._replace(D=F, G=net.G[:0], S=net.S[:0], J=net.J[:0])
    point, evaluations = _point(held, point.X, point.u[:0], none), 1
    for _ in range(PRECODER_ITERATIONS):
        point, used, ascended = take_steps(held, point, none, pairs, STEPS_PER_ITERATION)
        evaluations, pairs.stored[0] = evaluations + used, pairs.stored[0] * ascended
    return point.X, evaluations


def ascend(channels: Channels, start: Design, options: Options, free: RealArray) -> Run:
    """Ascend in the precoders and in the phases where `free` is true. The moduli must be α.

    In a large network, the precoders also take cheap steps of their own between iterations.
    """
    net = pack(channels, options.transmission)
    X, u = pack_design(channels, net, start)
    free, steps = free[: len(u)].astype(np.float64), 0
    is_large = min(len(net.D), len(u)) >= MANY_ANTENNAS
    own_pairs = no_pairs(2 * X.size * is_large)

    def advance(point: Point, pairs: Pairs, count: int) -> tuple[Point, int, bool]:
        nonlocal steps
        extra, steps = 0, steps + count
        if is_large and steps > JOINT_ITERATIONS * STEPS_PER_ITERATION:
            moved, extra = _precoders_alone(net, point, own_pairs)
            point = _point(net, moved, point.u, free)
        point, used, ascended = take_steps(net, point, free, pairs, count)
        return point, used + extra, ascended

    point, *rest = drive(
        _point(net, X, u, free),
        options,
        advance,
        lambda point: tangent(point.gradient, point.X, point.multipliers),
    )
    return Run(unpack_design(channels, point.X, point.u), *rest)  # type: ignore[arg-type]
