"""The steps of the quasi-Newton ascent on the rate itself, in NumPy. `plain` runs them.

L-BFGS moves along the feasible set. Its first guess of the inverse Hessian is the curvature that
a BCD step uses: (A + λI)^-1 for the precoders and a diagonal for the phases. The pairs then learn
the coupling between the two blocks, which is what makes BCD crawl.

A vector holds the coordinates of the precoders, then those of the phases. The feasible set's
two classes say what these are.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy

from refimpl import tolerances as tol
from refimpl.arrays import RealArray, trace
from refimpl.ascent.gradients import Gradient, error_diagonal, phase_field, rate_gradient
from refimpl.ascent.steps.lbfgs import Pairs, Preconditioner, direction, no_pairs, remember
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.precoder import diagonal_blocks, precoder_problem

Objective = Callable[[Problem, Design], Gradient]


class Point:
    """A feasible design, with the objective, its gradient, and the constraints that bind there."""

    def __init__(self, problem: Problem, design: Design, objective: Objective = rate_gradient):
        self.problem = problem
        self.design = design
        self.objective = objective
        self.nats, by_W, by_phase = objective(problem, design)
        by_precoder = problem.power.gradient(by_W)
        self.gradient = np.append(by_precoder, by_phase)
        self.power_multipliers = problem.power.multipliers(design.W, by_precoder)
        self.phase_multipliers = problem.phases.multipliers(design.theta, by_phase)

    def split(self, vector: RealArray) -> tuple[RealArray, RealArray]:
        """Return a vector's part for the precoders, and its part for the phases."""
        size = 2 * self.design.W.size
        return vector[:size], vector[size:]

    def tangent(self, vector: RealArray) -> RealArray:
        """Remove what would leave a constraint that binds."""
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
        """Take a step and return to the feasible set."""
        for_W, for_theta = self.split(step)
        W = self.problem.power.retract(self.design.W, for_W, self.power_multipliers)
        theta = self.problem.phases.retract(self.design.theta, for_theta, self.phase_multipliers)
        return Point(self.problem, Design(W, theta), self.objective)

    def curvature_pair(self, old: "Point", step: RealArray) -> tuple[RealArray, RealArray]:
        """Return the move s from `old` to here, and the fall y of the Lagrangian's gradient."""
        power, phases = self.problem.feasible
        for_W, for_theta = self.split(step)
        s_W, bend_W = power.secant(old.design.W, self.design.W, for_W, self.power_multipliers)
        s_theta, bend_theta = phases.secant(
            old.design.theta, self.design.theta, for_theta, self.phase_multipliers
        )
        y = old.gradient - self.gradient + np.append(bend_W, bend_theta)
        return np.append(s_W, s_theta), self.tangent(y)


def floored(curvature: RealArray) -> RealArray:
    """Raise the elements' curvatures by a share of their mean."""
    curvature = curvature + tol.CURVATURE_FLOOR * curvature.sum() / max(len(curvature), 1)
    return np.where(curvature > 0, curvature, 1.0)


def _phase_curvature(problem: Problem, design: Design, aux: Auxiliaries) -> RealArray:
    """Return the curvature along each coordinate of the phases."""
    channels = problem.channels
    alpha = channels.alpha
    _, M = aux.weighted(channels)
    all_users_M = scipy.linalg.block_diag(*M)
    diagonal = channels.links.phase_curvature(design.W, all_users_M, problem.transmission)
    field = np.abs(phase_field(problem, design, aux)).ravel()
    curvature = floored(2 * (tol.CURVATURE_SHARE * alpha**2 * diagonal + alpha * field))
    if problem.phases.has_free_modulus:
        curvature += 2 * alpha**2 * error_diagonal(problem, design.W, aux)
    return np.repeat(curvature, problem.phases.coordinates)


def preconditioner(point: Point) -> Preconditioner:
    """Return the first guess of the inverse Hessian at `point`."""
    problem = point.problem
    power = problem.power
    W, theta = point.design
    aux = auxiliaries(problem, point.design)
    A = 2 * precoder_problem(problem, theta, aux).A
    A *= np.outer(power.antenna_amplitudes, power.antenna_amplitudes)

    # The size of the gradient under each limit stands in for that limit's multiplier.
    by_precoder, _ = point.split(point.gradient)
    shift = np.linalg.norm(by_precoder.reshape(power.count, -1), axis=1)
    shift += tol.LEAST_SHIFT * trace(diagonal_blocks(A, power.count))
    A += np.diag(power.for_each_antenna(np.where(shift > 0, shift, 1.0)))
    blocks = diagonal_blocks(A, problem.groups)
    clusters = problem.coupled_clusters
    curvature = _phase_curvature(problem, point.design, aux)

    def apply(vector: RealArray) -> RealArray:
        for_W, for_theta = point.split(vector)
        X = problem.by_group(power.from_vector(for_W, problem.channels.K))
        solved = clusters.solve(blocks, X) if clusters else np.linalg.solve(blocks, X)
        return np.append(power.as_vector(from_groups(solved, W.shape)), for_theta / curvature)

    return apply


class LineSearch(NamedTuple):
    """The point that a line search accepted, if any, and the step that led there."""

    point: Point | None
    step: RealArray
    evaluations: int


def line_search(point: Point, step: RealArray) -> LineSearch:
    """Shorten a step until the objective rises."""
    _, turns = point.split(step)
    step = step / np.max(np.abs(turns) / tol.LARGEST_TURN, initial=1.0)
    evaluations = 0
    while evaluations < tol.SHORTENINGS and step @ point.gradient > tol.LEAST_SLOPE * point.nats:
        trial = point.retract(step)
        evaluations += 1
        if trial.nats >= point.nats + tol.ARMIJO * (step @ point.gradient):
            return LineSearch(trial, step, evaluations)
        step /= 3
    return LineSearch(None, step, evaluations)


class ReferenceClimber:
    """The NumPy `prepared.Climber`."""

    def __init__(self, point: Point, pairs: Pairs | None = None) -> None:
        self.evaluations = 1
        self._point = point
        self._pairs = no_pairs() if pairs is None else pairs
        self._precoder_pairs = no_pairs()

    @property
    def design(self) -> Design:
        """The design that has been reached."""
        return self._point.design

    @property
    def nats(self) -> float:
        """The objective there."""
        return self._point.nats

    @property
    def residual(self) -> float:
        """The norm of its gradient along the constraints."""
        return self._point.residual

    def take_steps(self, renewals: RealArray) -> bool:
        """Take a step for each entry, and say whether the ascent has stalled."""
        for renews in renewals:
            point = self._point
            if renews:
                precondition = preconditioner(point)
            step = point.tangent(direction(point.projected, self._pairs, precondition))
            found = line_search(point, step)
            self.evaluations += found.evaluations
            if found.point is None:
                has_stalled = not self._pairs
                self._pairs.clear()
                return has_stalled
            remember(self._pairs, *found.point.curvature_pair(point, found.step))
            self._point = found.point
        return False

    def precoders_alone(self) -> Self:
        """Return a climber from this design that holds the phases."""
        point = Point(self._point.problem.precoders_alone(), self.design, self._point.objective)
        return type(self)(point, self._precoder_pairs)

    def take_over(self, other: Self) -> None:
        """Go on from the precoders that `other` has reached."""
        self._point = Point(self._point.problem, other.design, self._point.objective)
        self.evaluations += other.evaluations
