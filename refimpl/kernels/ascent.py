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


class Point(NamedTuple):
    """Twin of `ascent.quasi_newton.Point`."""

    X: ComplexArray
    u: ComplexArray
    aux: Auxiliaries
    gradient: RealArray
    power_multipliers: RealArray  # one for each limit
    disc_multipliers: RealArray  # one for each disc, of which a fixed modulus has none


@kernel
def point_at(
    net: Network, X: ComplexArray, u: ComplexArray, aux: Auxiliaries, movable: RealArray
) -> Point:
    """Add the gradient to a design, and find which constraints bind there."""
    gradient = rate_gradient(net, X, u, aux, movable)
    discs = len(u) if net.has_free_modulus else 0
    power_multipliers = qn.tight_multipliers(reals(X), gradient, net.limits)
    disc_multipliers = qn.tight_multipliers(reals(u), gradient[2 * X.size :], discs)
    return Point(X, u, aux, gradient, power_multipliers, disc_multipliers)


@kernel
def evaluate(net: Network, X: ComplexArray, u: ComplexArray, movable: RealArray) -> Point:
    """Return the point at a design."""
    set_moduli(net, u)
    return point_at(net, X, u, auxiliaries(net, X, u), movable)


@kernel
def tangent(point: Point, vector: RealArray) -> RealArray:
    """Remove what would leave a constraint that binds."""
    vector = vector.copy()
    qn.make_tangent(vector, reals(point.X), point.power_multipliers)
    qn.make_tangent(vector[2 * point.X.size :], reals(point.u), point.disc_multipliers)
    return vector


@kernel
def retract(net: Network, point: Point, step: RealArray) -> tuple[ComplexArray, ComplexArray]:
    """Take a step and return to the feasible set."""
    X = point.X.copy()
    u = point.u.copy()
    qn.move_balls(reals(X), step, point.power_multipliers)
    if net.has_free_modulus:
        qn.move_balls(reals(u), step[2 * X.size :], point.disc_multipliers)
    else:
        qn.turn(u, step[2 * X.size :])
    return X, u


@kernel
def remember_move(pairs: qn.Pairs, old: Point, new: Point, step: RealArray) -> None:
    """Store the move between two points, and the fall of the Lagrangian's gradient along it."""
    change = old.gradient.copy()
    add_scaled(change, -1.0, new.gradient)
    first = 2 * new.X.size
    qn.record_move(step, change, reals(old.X), reals(new.X), new.power_multipliers)
    qn.record_move(step[first:], change[first:], reals(old.u), reals(new.u), new.disc_multipliers)
    qn.remember(pairs, step, tangent(new, change))


@kernel
def take_steps(
    net: Network, point: Point, movable: RealArray, pairs: qn.Pairs, renewals: RealArray
) -> tuple[Point, float, int, bool]:
    """Take the steps of `Climber.take_steps`.

    Return the point reached, its residual, the evaluations, and whether the ascent has stalled.
    """
    set_moduli(net, point.u)
    by_precoder = point.X  # Both only fix a type here; the first step renews them.
    by_phase = point.gradient
    evaluations = 0
    has_stalled = False
    for renews in renewals:
        if renews:
            by_precoder = qn.precoder_metric(net, point.aux, point.gradient)
            by_phase = qn.phase_metric(net, point.X, point.aux)
        step = qn.direction(tangent(point, point.gradient), pairs, by_precoder, by_phase)
        step = tangent(point, step)
        qn.limit_turn(step, len(by_phase))
        has_ascended = False
        for _ in range(tol.SHORTENINGS):
            slope = dot(step, point.gradient)
            if not slope > tol.LEAST_SLOPE * point.aux.nats:
                break
            X, u = retract(net, point, step)
            set_moduli(net, u)
            aux = auxiliaries(net, X, u)
            evaluations += 1
            if aux.nats >= point.aux.nats + tol.ARMIJO * slope:
                reached = point_at(net, X, u, aux, movable)
                remember_move(pairs, point, reached, step)
                point = reached
                has_ascended = True
                break
            rescale(step, 1 / 3)
        if not has_ascended:
            has_stalled = pairs.stored[0] == 0
            pairs.stored[0] = 0
            break
    projected = tangent(point, point.gradient)
    return point, np.sqrt(dot(projected, projected)), evaluations, has_stalled
