"""Preconditioned quasi-Newton ascent on the rate itself.

L-BFGS runs on the power limits and the unit circles. Its first guess of the inverse Hessian is the
curvature that a BCD step uses: (A + λI)^-1 for the precoders and a diagonal for the phases. The
pairs then learn the coupling between the two blocks, which is what makes BCD crawl.

A vector holds the real and imaginary parts of W / √p_max, AP after AP, then the phase angles.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from refimpl import tolerances as tol
from refimpl.arrays import LN2, ComplexArray, RealArray, energy, trace
from refimpl.ascent.gradients import Gradient, phase_field, rate_gradient
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.model.stacking import by_group, from_groups, per_ap
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.bcd import Options, Run
from refimpl.rjd.precoder import diagonal_blocks, precoder_problem

Preconditioner = Callable[[RealArray], RealArray]
Objective = Callable[[Channels, Design, str], Gradient]
Pairs = deque[tuple[RealArray, RealArray]]


class Balls:
    """Rows of real numbers, each of norm at most 1, with the gradient by them."""

    def __init__(self, x: RealArray, gradient: RealArray) -> None:
        power, outward = energy(x, 1), (x * gradient).sum(axis=1)
        self.x, self.multipliers = (
            x,
            np.where((power > 1 - tol.TIGHT) & (outward > 0), outward, 0.0),
        )

    def rows(self, vector: RealArray) -> RealArray:
        """View the start of a vector as rows like ours."""
        return vector[: self.x.size].reshape(self.x.shape)

    def make_tangent(self, vector: RealArray) -> None:
        """Remove, in place, what would change the norm of a row that is held at its limit."""
        radial = (self.rows(vector) * self.x).sum(axis=1) * (self.multipliers > 0)
        self.rows(vector)[:] -= radial[:, None] * self.x

    def moved(self, step: RealArray) -> ComplexArray:
        """Return the rows after a step, back within their limits, as complex numbers."""
        x = self.x + self.rows(step)
        norm = np.linalg.norm(x, axis=1)
        x /= np.where(self.multipliers > 0, norm, np.maximum(norm, 1))[:, None]
        return x.view(np.complex128)


class Point:
    """A feasible design with its objective and gradient. Phases that are not `free` stay put."""

    PARTS = 1  # coordinates of each element

    def __init__(
        self,
        channels: Channels,
        design: Design,
        transmission: str,
        free: RealArray,
        objective: Objective = rate_gradient,
    ):
        self.channels, self.design = channels, design
        self.transmission, self.free, self.objective = transmission, free, objective
        self.root = per_ap(np.sqrt(channels.p_max))
        self.nats, by_W, by_phase = objective(channels, design, transmission)
        by_phase = by_phase.ravel() * np.repeat(free, self.PARTS)
        self.gradient = np.append(as_rows(by_W * self.root), by_phase)
        self.aps = Balls(as_rows(design.W / self.root), as_rows(by_W * self.root))
        self.limits = {0: self.aps}  # by their place in a vector

    def tangent(self, vector: RealArray) -> RealArray:
        """Remove what would change the power of an AP that is held at its limit."""
        vector = vector.copy()
        for first, balls in self.limits.items():
            balls.make_tangent(vector[first:])
        return vector

    @cached_property
    def projected(self) -> RealArray:
        """The gradient along the limits."""
        return self.tangent(self.gradient)

    @property
    def residual(self) -> float:
        """The norm of that."""
        return float(np.linalg.norm(self.projected))

    def moved_phases(self, step: RealArray) -> ComplexArray:
        """Return θ after its part of a step."""
        return self.design.theta * np.exp(1j * step).reshape(self.design.theta.shape)

    def retract(self, step: RealArray) -> "Point":
        """Take a step and return to the feasible set."""
        W = self.aps.moved(step).reshape(self.design.W.shape) * self.root
        design = Design(W, self.moved_phases(step[self.aps.x.size :]))
        return type(self)(self.channels, design, self.transmission, self.free, self.objective)

    def phase_metric(self, aux: Auxiliaries) -> RealArray:
        """Return the curvature along each of θ's coordinates."""
        ch, given = self.channels, (self.design, aux, self.transmission)
        weight = block_diag(*aux.weighted(ch)[1])
        diagonal = ch.links.phase_curvature(self.design.W, weight, self.transmission)
        field = np.abs(phase_field(ch, *given)).ravel()
        return floored(2 * (tol.CURVATURE_SHARE * ch.alpha**2 * diagonal + ch.alpha * field))


def floored(curvature: RealArray) -> RealArray:
    """Raise the elements' curvatures by a share of their mean."""
    curvature = curvature + tol.CURVATURE_FLOOR * curvature.sum() / max(len(curvature), 1)
    return np.where(curvature > 0, curvature, 1.0)


def as_rows(W: ComplexArray) -> RealArray:
    """Return the real and imaginary parts, in one row for each entry of the first axis."""
    return np.ascontiguousarray(W).reshape(len(W), -1).view(np.float64)


def preconditioner(point: Point) -> Preconditioner:
    """Return the first guess of the inverse Hessian at `point`."""
    ch, (W, theta), transmission = point.channels, point.design, point.transmission
    aux = auxiliaries(ch, point.design, transmission)
    scale = np.repeat(np.sqrt(ch.p_max), ch.Mb)
    A = 2 * precoder_problem(ch, theta, aux, transmission).A * np.outer(scale, scale)
    shift = np.linalg.norm(point.aps.rows(point.gradient), axis=1)
    shift += tol.LEAST_PIVOT * trace(diagonal_blocks(A, ch.L))
    A += np.diag(np.repeat(np.where(shift > 0, shift, 1.0), ch.Mb))
    A, curvature = diagonal_blocks(A, len(by_group(W, transmission))), point.phase_metric(aux)

    def apply(vector: RealArray) -> RealArray:
        X = by_group(point.aps.rows(vector).view(np.complex128).reshape(W.shape), transmission)
        solved = from_groups(np.linalg.solve(A, X), W.shape)
        return np.append(as_rows(solved), vector[point.aps.x.size :] / curvature)

    return apply


def remember(pairs: Pairs, s: RealArray, y: RealArray) -> None:
    """Store a step and its change of gradient, if the curvature along it is positive."""
    if s @ y > 1e-10 * np.sqrt((s @ s) * (y @ y)):
        pairs.append((s, y))


def direction(gradient: RealArray, pairs: Pairs, precondition: Preconditioner) -> RealArray:
    """Apply the L-BFGS inverse Hessian, by the two-loop recursion."""
    factors = []
    for s, y in reversed(pairs):
        factors.append(s @ gradient / (s @ y))
        gradient = gradient - factors[-1] * y
    step = precondition(gradient)
    if pairs:
        s, y = pairs[-1]
        step *= s @ y / (y @ precondition(y))
    for (s, y), factor in zip(pairs, reversed(factors), strict=True):
        step += (factor - y @ step / (s @ y)) * s
    return step


def line_search(point: Point, step: RealArray) -> tuple[Point | None, RealArray, int]:
    """Shorten a step until the rate rises; return the new point, the step and the evaluations."""
    step = step / np.max(np.abs(step[point.aps.x.size :]) / tol.LARGEST_TURN, initial=1.0)
    evaluations = 0
    while evaluations < tol.HALVINGS and step @ point.gradient > tol.ROUNDING * point.nats:
        trial, evaluations = point.retract(step), evaluations + 1
        if trial.nats >= point.nats + tol.ARMIJO * (step @ point.gradient):
            for first, balls in point.limits.items():
                balls.rows(step[first:])[:] = trial.limits[first].x - balls.x
            return trial, step, evaluations
        step /= 3
    return None, step, evaluations


def iterations(point: Point, options: Options) -> Iterator[tuple[Point, int, bool]]:
    """Yield the point after each iteration, the evaluations so far, and whether it has converged.

    An iteration is STEPS_PER_ITERATION steps. The run stops when one gains less than `tol` and the
    relative projected gradient is below `tol` too, or when no step gains more than rounding.
    """
    pairs: Pairs = deque(maxlen=tol.MEMORY)
    evaluations, converged = 1, False
    for iteration in range(options.max_iter):
        before = point.nats
        for count in range(tol.STEPS_PER_ITERATION):
            if count == 0 or (iteration == 0 and count in (1, 2, 4)):
                precondition = preconditioner(point)
            step = point.tangent(direction(point.projected, pairs, precondition))
            trial, s, used = line_search(point, step)
            evaluations += used
            if trial is None:
                converged = not pairs
                pairs.clear()
                break
            y = point.gradient - trial.gradient
            for first, balls in trial.limits.items():  # the limits' curvature
                balls.rows(y[first:])[:] += balls.multipliers[:, None] * balls.rows(s[first:])
            point = trial
            remember(pairs, s, trial.tangent(y))
        flat = point.residual <= options.tol * point.nats
        converged |= bool(flat and point.nats - before < options.tol * LN2)
        yield point, evaluations, converged
        if converged:
            return


def run_from(point: Point, options: Options) -> Run:
    """Iterate until the run stops."""
    history, last = [point.nats / LN2], (point, 1, False)
    for last in iterations(point, options):
        history.append(last[0].nats / LN2)
    return Run(last[0].design, np.array(history), last[2], last[1])
