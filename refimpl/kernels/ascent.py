"""The steps of the quasi-Newton ascent, compiled. `ascent.steps.quasi_newton` explains the method.

Steps and gradients are real vectors. Their first 2·X.size entries belong to the precoders, and the
others to the phases. `movable` is 0 for each element that is held fixed, and 1 for the others.
"""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, RealArray
from refimpl.kernels import balls
from refimpl.kernels.algebra import add_scaled, dot, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, auxiliaries
from refimpl.kernels.free_modulus import set_moduli
from refimpl.kernels.gradients import rate_gradient
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.quasi_newton import (
    SHORTENING,
    Metric,
    Pairs,
    direction,
    limit_turn,
    phase_metric,
    precoder_metric,
    remember,
    turn,
)
from refimpl.tolerances import ARMIJO, LEAST_SLOPE, SHORTENINGS


class Position(NamedTuple):
    """A design and its constraints' multipliers, which are positive where a constraint binds."""

    X: ComplexArray
    u: ComplexArray
    power_multipliers: RealArray  # one for each power limit
    disc_multipliers: RealArray  # one for each element if the modulus is free, and else none


class Point(NamedTuple):
    """A position, with the rate and its gradient there.

    NumPy counterpart: `ascent.steps.quasi_newton.Point`.
    """

    position: Position
    aux: Auxiliaries
    gradient: RealArray


@kernel
def position_at(
    X: ComplexArray, u: ComplexArray, gradient: RealArray, limits: int, has_free_modulus: bool
) -> Position:
    """Return a design with the multipliers that its gradient gives the constraints."""
    discs = len(u) if has_free_modulus else 0
    power_multipliers = balls.lagrange_multipliers(reals(X), gradient, limits)
    disc_multipliers = balls.lagrange_multipliers(reals(u), gradient[2 * X.size :], discs)
    return Position(X, u, power_multipliers, disc_multipliers)


@kernel
def evaluate(network: Network, X: ComplexArray, u: ComplexArray, movable: RealArray) -> Point:
    """Return the point at a design."""
    set_moduli(network, u)
    aux = auxiliaries(network, X, u)
    gradient = rate_gradient(network, X, u, aux, movable)
    position = position_at(X, u, gradient, network.limits, network.has_free_modulus)
    return Point(position, aux, gradient)


@kernel
def tangent(position: Position, vector: RealArray) -> RealArray:
    """Return a vector without the parts that would leave a constraint that binds.

    NumPy counterpart: `ascent.steps.quasi_newton.Point.tangent`.
    """
    result = vector.copy()
    phase_start = 2 * position.X.size
    balls.make_tangent(result, reals(position.X), position.power_multipliers)
    balls.make_tangent(result[phase_start:], reals(position.u), position.disc_multipliers)
    return result


@kernel
def retract(
    position: Position, step: RealArray, has_free_modulus: bool
) -> tuple[ComplexArray, ComplexArray]:
    """Return X and u after a step, back in the feasible set.

    NumPy counterpart: `ascent.steps.quasi_newton.Point.retract`.
    """
    X = position.X.copy()
    u = position.u.copy()
    phase_start = 2 * X.size
    balls.retract(reals(X), step, position.power_multipliers)
    if has_free_modulus:
        balls.retract(reals(u), step[phase_start:], position.disc_multipliers)
    else:
        turn(u, step[phase_start:])
    return X, u


@kernel
def record_move(old: Position, new: Position, s: RealArray, y: RealArray) -> None:
    """Turn the step s into the true move, and add the constraints' curvature to y, in place.

    NumPy counterpart: `ascent.steps.quasi_newton.Point.curvature_pair`.
    """
    phase_start = 2 * new.X.size
    balls.record_move(s, y, reals(old.X), reals(new.X), new.power_multipliers)
    balls.record_move(
        s[phase_start:], y[phase_start:], reals(old.u), reals(new.u), new.disc_multipliers
    )


@kernel
def take_steps(
    network: Network, point: Point, movable: RealArray, pairs: Pairs, renewals: BoolArray
) -> tuple[Point, float, int, bool]:
    """Take a step for each entry of `renewals`, which says whether it gets a new metric.

    Return the point reached, the norm of its gradient along the constraints, the number of
    evaluations, and whether the ascent has stalled. The gradient of `point` is overwritten.
    NumPy counterpart: `ascent.steps.quasi_newton.ReferenceClimber.take_steps`.
    """
    position, aux, gradient = point
    has_free_modulus = network.has_free_modulus
    set_moduli(network, position.u)
    is_by_user = network.has_clusters and len(position.X) == 1
    antennas = network.cluster_antennas
    # This only fixes a type, since the first step renews it.
    metric = Metric(position.X, gradient, position.X.shape, is_by_user, antennas)

    evaluations = 0
    has_stalled = False
    for renews_metric in renewals:
        if renews_metric:
            by_precoder = precoder_metric(network, aux, gradient)
            by_phase = phase_metric(network, position.X, aux)
            metric = Metric(by_precoder, by_phase, position.X.shape, is_by_user, antennas)
        step = tangent(position, direction(tangent(position, gradient), pairs, metric))
        limit_turn(step, len(metric.by_phase))

        # Shorten the step until the rate rises enough by Armijo's rule.
        has_ascended = False
        for _ in range(SHORTENINGS):
            promised_gain = dot(step, gradient)
            if not promised_gain > LEAST_SLOPE * aux.nats:
                break
            X, u = retract(position, step, has_free_modulus)
            if has_free_modulus:
                set_moduli(network, u)
            trial = auxiliaries(network, X, u)
            evaluations += 1
            if trial.nats >= aux.nats + ARMIJO * promised_gain:
                has_ascended = True
                break
            rescale(step, SHORTENING)
        if not has_ascended:  # Clear the memory. If it was empty already, nothing is left to try.
            has_stalled = pairs.stored[0] == 0
            pairs.stored[0] = 0
            break

        # Move there, and remember how far the gradient fell on the way.
        aux = trial
        gradient_fall = gradient
        gradient = rate_gradient(network, X, u, aux, movable)
        add_scaled(gradient_fall, -1.0, gradient)
        new_position = position_at(X, u, gradient, network.limits, has_free_modulus)
        record_move(position, new_position, step, gradient_fall)
        remember(pairs, step, tangent(new_position, gradient_fall))
        position = new_position

    projected = tangent(position, gradient)
    residual = np.sqrt(dot(projected, projected))
    return Point(position, aux, gradient), residual, evaluations, has_stalled
