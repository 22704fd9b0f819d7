"""The steps of the quasi-Newton ascent, compiled. `ascent.quasi_newton` explains the method."""

from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels import quasi_newton as qn
from refimpl.kernels.algebra import add_scaled, dot, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, auxiliaries
from refimpl.kernels.free_modulus import set_moduli
from refimpl.kernels.gradients import rate_gradient
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network


class Position(NamedTuple):
    """A design, and the multipliers of the constraints that bind there."""

    X: ComplexArray
    u: ComplexArray
    power_multipliers: RealArray  # one for each limit
    disc_multipliers: RealArray  # one for each disc, of which a fixed modulus has none


class Point(NamedTuple):
    """Twin of `ascent.quasi_newton.Point`."""

    position: Position
    aux: Auxiliaries
    gradient: RealArray


@kernel
def position_at(
    X: ComplexArray, u: ComplexArray, gradient: RealArray, limits: int, has_free_modulus: bool
) -> Position:
    """Find which constraints bind at a design."""
    discs = len(u) if has_free_modulus else 0
    power_multipliers = qn.tight_multipliers(reals(X), gradient, limits)
    disc_multipliers = qn.tight_multipliers(reals(u), gradient[2 * X.size :], discs)
    return Position(X, u, power_multipliers, disc_multipliers)


@kernel
def evaluate(net: Network, X: ComplexArray, u: ComplexArray, movable: RealArray) -> Point:
    """Return the point at a design."""
    set_moduli(net, u)
    aux = auxiliaries(net, X, u)
    gradient = rate_gradient(net, X, u, aux, movable)
    return Point(position_at(X, u, gradient, net.limits, net.has_free_modulus), aux, gradient)


@kernel
def tangent(at: Position, vector: RealArray) -> RealArray:
    """Remove what would leave a constraint that binds."""
    vector = vector.copy()
    qn.make_tangent(vector, reals(at.X), at.power_multipliers)
    qn.make_tangent(vector[2 * at.X.size :], reals(at.u), at.disc_multipliers)
    return vector


@kernel
def retract(
    at: Position, step: RealArray, has_free_modulus: bool
) -> tuple[ComplexArray, ComplexArray]:
    """Take a step and return to the feasible set."""
    X = at.X.copy()
    u = at.u.copy()
    qn.move_balls(reals(X), step, at.power_multipliers)
    if has_free_modulus:
        qn.move_balls(reals(u), step[2 * X.size :], at.disc_multipliers)
    else:
        qn.turn(u, step[2 * X.size :])
    return X, u


@kernel
def record_move(old: Position, new: Position, s: RealArray, y: RealArray) -> None:
    """Turn the step s into the true move, and add the constraints' curvature to y, in place."""
    first = 2 * new.X.size
    qn.record_move(s, y, reals(old.X), reals(new.X), new.power_multipliers)
    qn.record_move(s[first:], y[first:], reals(old.u), reals(new.u), new.disc_multipliers)


@kernel
def take_steps(
    net: Network, point: Point, movable: RealArray, pairs: qn.Pairs, renewals: RealArray
) -> tuple[Point, float, int, bool]:
    """Take the steps of `Climber.take_steps`. This overwrites the gradient of `point`.

    Return the point reached, its residual, the evaluations, and whether the ascent has stalled.
    """
    at, aux, gradient = point
    is_free = net.has_free_modulus
    set_moduli(net, at.u)
    is_by_user = net.has_clusters and len(at.X) == 1
    antennas = net.cluster_antennas
    # This only fixes a type, since the first step renews it.
    metric = qn.Metric(at.X, gradient, at.X.shape, is_by_user, antennas)
    evaluations = 0
    has_stalled = False
    for renews in renewals:
        if renews:
            by_precoder = qn.precoder_metric(net, aux, gradient)
            by_phase = qn.phase_metric(net, at.X, aux)
            metric = qn.Metric(by_precoder, by_phase, at.X.shape, is_by_user, antennas)
        step = tangent(at, qn.direction(tangent(at, gradient), pairs, metric))
        qn.limit_turn(step, len(metric.by_phase))

        has_ascended = False
        for _ in range(tol.SHORTENINGS):
            slope = dot(step, gradient)
            if not slope > tol.LEAST_SLOPE * aux.nats:
                break
            X, u = retract(at, step, is_free)
            if is_free:
                set_moduli(net, u)
            trial = auxiliaries(net, X, u)
            evaluations += 1
            if trial.nats >= aux.nats + tol.ARMIJO * slope:
                has_ascended = True
                break
            rescale(step, 1 / 3)
        if not has_ascended:
            has_stalled = pairs.stored[0] == 0
            pairs.stored[0] = 0
            break

        aux = trial
        fall = gradient
        gradient = rate_gradient(net, X, u, aux, movable)
        add_scaled(fall, -1.0, gradient)
        reached = position_at(X, u, gradient, net.limits, is_free)
        record_move(at, reached, step, fall)
        qn.remember(pairs, step, tangent(reached, fall))
        at = reached
    projected = tangent(at, gradient)
    return Point(at, aux, gradient), np.sqrt(dot(projected, projected)), evaluations, has_stalled
