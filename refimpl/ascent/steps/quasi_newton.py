"""The steps of the quasi-Newton ascent on the rate itself, in NumPy. `ascent.plain` runs them.

L-BFGS moves along the feasible set. Its first guess of the inverse Hessian, the preconditioner, is
the curvature that a step of Algorithm 3 uses: (A + λI)^-1 for the precoders and a diagonal for the
phases. Its memory then learns the coupling between the two blocks, which is what makes Algorithm 3
slow.

Steps and gradients are real vectors. They hold the coordinates of the precoders, and then those of
the phases. `model.power_limits` and `model.phase_sets` say what these coordinates are.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy

from refimpl import tolerances as tol
from refimpl.arrays import BoolArray, ComplexArray, RealArray, trace
from refimpl.ascent.gradients import Gradient, error_diagonal, phase_field, rate_gradient
from refimpl.ascent.steps import lbfgs
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.precoder import diagonal_blocks, precoder_problem

Objective = Callable[[Problem, Design], Gradient]


class Point:
    """A feasible design, with the objective, its gradient, and the constraints that bind there.

    A constraint binds if its multiplier is positive.
    """

    def __init__(self, problem: Problem, design: Design, objective: Objective = rate_gradient):
        self.problem = problem
        self.design = design
        self.objective = objective

        nats, by_W, by_phase = objective(problem, design)
        by_precoder = problem.power.gradient(by_W)
        self.nats = nats
        self.gradient = np.append(by_precoder, by_phase)
        self.power_multipliers = problem.power.multipliers(design.W, by_precoder)
        self.phase_multipliers = problem.phases.multipliers(design.theta, by_phase)

    def split(self, vector: RealArray) -> tuple[RealArray, RealArray]:
        """Return a vector's part for the precoders, and its part for the phases."""
        precoder_coordinates = 2 * self.design.W.size
        return vector[:precoder_coordinates], vector[precoder_coordinates:]

    def tangent(self, vector: RealArray) -> RealArray:
        """Return a vector without the parts that would leave a constraint that binds."""
        W, theta = self.design
        for_W, for_theta = self.split(vector)
        return np.append(
            self.problem.power.tangent(W, for_W, self.power_multipliers),
            self.problem.phases.tangent(theta, for_theta, self.phase_multipliers),
        )

    @cached_property
    def projected(self) -> RealArray:
        """The gradient along the constraints."""
        return self.tangent(self.gradient)

    @property
    def residual(self) -> float:
        """The norm of the gradient along the constraints."""
        return float(np.linalg.norm(self.projected))

    def retract(self, step: RealArray) -> "Point":
        """Take a step, return to the feasible set, and evaluate the objective there."""
        for_W, for_theta = self.split(step)
        W = self.problem.power.retract(self.design.W, for_W, self.power_multipliers)
        theta = self.problem.phases.retract(self.design.theta, for_theta, self.phase_multipliers)
        return Point(self.problem, Design(W, theta), self.objective)

    def curvature_pair(self, old: "Point", step: RealArray) -> tuple[RealArray, RealArray]:
        """Return the move s from `old` to here, and the fall y of the Lagrangian's gradient.

        The constraints are curved, and each adds its *bend* to the fall of the plain gradient.
        """
        for_W, for_theta = self.split(step)
        move_W, bend_W = self.problem.power.secant(
            old.design.W, self.design.W, for_W, self.power_multipliers
        )
        move_theta, bend_theta = self.problem.phases.secant(
            old.design.theta, self.design.theta, for_theta, self.phase_multipliers
        )
        s = np.append(move_W, move_theta)
        y = self.tangent(old.gradient - self.gradient + np.append(bend_W, bend_theta))
        return s, y


# The preconditioner


def preconditioner(point: Point) -> lbfgs.Preconditioner:
    """Return the function that applies the first guess of the inverse Hessian at `point`."""
    problem = point.problem
    power = problem.power
    clusters = problem.coupled_clusters
    aux = auxiliaries(problem, point.design)
    precoder_curvature = _precoder_curvature(point, aux)
    phase_curvature = _phase_curvature(problem, point.design, aux)

    def precondition(vector: RealArray) -> RealArray:
        for_W, for_theta = point.split(vector)
        X = problem.by_group(power.from_vector(for_W, problem.channels.K))
        if clusters is None:
            solved = np.linalg.solve(precoder_curvature, X)
        else:
            solved = clusters.solve(precoder_curvature, X)
        precoder_step = power.as_vector(from_groups(solved, point.design.W.shape))
        return np.append(precoder_step, for_theta / phase_curvature)

    return precondition


def _precoder_curvature(point: Point, aux: Auxiliaries) -> ComplexArray:
    """Return 2(A + Λ) in units of the power limits, with one block for each group of antennas."""
    problem = point.problem
    power = problem.power
    curvature = 2 * precoder_problem(problem, point.design.theta, aux).A
    curvature *= np.outer(power.antenna_amplitudes, power.antenna_amplitudes)

    # The size of the gradient under each limit stands in for that limit's multiplier.
    by_precoder, _ = point.split(point.gradient)
    shift = np.linalg.norm(by_precoder.reshape(power.count, -1), axis=1)
    shift += tol.LEAST_SHIFT * trace(diagonal_blocks(curvature, power.count))
    curvature += np.diag(power.for_each_antenna(np.where(shift > 0, shift, 1.0)))
    return diagonal_blocks(curvature, problem.groups)


def _phase_curvature(problem: Problem, design: Design, aux: Auxiliaries) -> RealArray:
    """Return the curvature along each coordinate of the phases.

    It has one part from the diagonal of Z, and one from the bend of the circle |θ_n| = α.
    """
    channels = problem.channels
    alpha = channels.alpha
    all_users_M = scipy.linalg.block_diag(*aux.weighted(channels).M)
    Z_diagonal = channels.links.phase_curvature(design.W, all_users_M, problem.transmission)
    field_strength = np.abs(phase_field(problem, design, aux)).ravel()

    curvature = floored(2 * (tol.CURVATURE_SHARE * alpha**2 * Z_diagonal + alpha * field_strength))
    if problem.phases.has_free_modulus:
        curvature += 2 * alpha**2 * error_diagonal(problem, design.W, aux)
    return np.repeat(curvature, problem.phases.coordinates)


def floored(curvature: RealArray) -> RealArray:
    """Raise the elements' curvatures by a share of their mean, so that weak ones do not spin."""
    elements = max(len(curvature), 1)
    curvature = curvature + tol.CURVATURE_FLOOR * curvature.sum() / elements
    return np.where(curvature > 0, curvature, 1.0)


# The line search


class LineSearch(NamedTuple):
    """The point that a line search accepted, if any, and the step that led there."""

    point: Point | None
    step: RealArray
    evaluations: int


def line_search(point: Point, step: RealArray) -> LineSearch:
    """Shorten a step until the objective rises enough by Armijo's rule.

    It gives up after SHORTENINGS trials, or once the step promises no more than rounding.
    """
    _, turns = point.split(step)
    step = within_largest_turn(step, turns)
    evaluations = 0
    for _ in range(tol.SHORTENINGS):
        promised_gain = step @ point.gradient
        if not promised_gain > tol.LEAST_SLOPE * point.nats:
            break
        trial = point.retract(step)
        evaluations += 1
        if trial.nats >= point.nats + tol.ARMIJO * promised_gain:
            return LineSearch(trial, step, evaluations)
        step /= lbfgs.SHORTENING_FACTOR
    return LineSearch(None, step, evaluations)


def within_largest_turn(step: RealArray, turns: RealArray) -> RealArray:
    """Return a step, shortened so that none of its `turns` of the phases exceeds LARGEST_TURN."""
    return step / np.max(np.abs(turns) / tol.LARGEST_TURN, initial=1.0)


class ReferenceClimber:
    """A quasi-Newton ascent in progress, in NumPy. `prepared.Climber` describes its methods."""

    def __init__(self, point: Point, pairs: lbfgs.Pairs | None = None) -> None:
        self.evaluations = 1
        self._point = point
        self._pairs = lbfgs.no_pairs() if pairs is None else pairs
        self._precoder_pairs = lbfgs.no_pairs()

    @property
    def design(self) -> Design:
        """The design that has been reached."""
        return self._point.design

    @property
    def nats(self) -> float:
        """The objective at that design."""
        return self._point.nats

    @property
    def residual(self) -> float:
        """The norm of the objective's gradient along the constraints."""
        return self._point.residual

    def take_steps(self, renewals: BoolArray) -> bool:
        """Take one step for each entry of `renewals`, and say whether the ascent has stalled."""
        for renews_preconditioner in renewals:
            point = self._point
            if renews_preconditioner:
                precondition = preconditioner(point)
            step = point.tangent(lbfgs.direction(point.projected, self._pairs, precondition))
            search = line_search(point, step)
            self.evaluations += search.evaluations

            if search.point is None:
                has_stalled = len(self._pairs) == 0
                self._pairs.clear()
                return has_stalled

            s, y = search.point.curvature_pair(point, search.step)
            lbfgs.remember(self._pairs, s, y)
            self._point = search.point
        return False

    def precoders_alone(self) -> Self:
        """Return a climber that starts from this design and holds the phases fixed."""
        point = Point(self._point.problem.precoders_alone(), self.design, self._point.objective)
        return type(self)(point, self._precoder_pairs)

    def take_over(self, other: Self) -> None:
        """Go on from the precoders that `other` has reached."""
        self._point = Point(self._point.problem, other.design, self._point.objective)
        self.evaluations += other.evaluations
