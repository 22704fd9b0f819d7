"""Preconditioned quasi-Newton ascent on the rate itself.

L-BFGS runs on the power limits and the unit circles. Its first guess of the inverse Hessian is the
curvature that a BCD step uses: (A + λI)^-1 for the precoders and a diagonal for the phases. The
pairs then learn the coupling between the two blocks, which is what makes BCD crawl.

A vector holds the real and imaginary parts of W / √p_max, AP after AP, then the phase angles.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from refimpl.arrays import LN2, RealArray, energy, trace
from refimpl.model.channels import Channels, stack_by_user
from refimpl.model.design import Design, ap_blocks, per_ap
from refimpl.model.uncertainty import incident_power
from refimpl.solvers import tolerances as tol
from refimpl.solvers.auxiliaries import auxiliaries
from refimpl.solvers.bcd import Options, Run
from refimpl.solvers.gradients import phase_field, rate_gradient
from refimpl.solvers.precoder import diagonal_blocks, precoder_problem

Preconditioner = Callable[[RealArray], RealArray]


class Point:
    """A feasible design with its rate and gradient. Phases that are not `free` stay put."""

    def __init__(self, channels: Channels, design: Design, transmission: str, free: RealArray):
        self.channels, self.design = channels, design
        self.transmission, self.free = transmission, free
        self.root = per_ap(np.sqrt(channels.p_max))
        self.nats, by_W, by_phase = rate_gradient(channels, design, transmission)
        self.x = _rows(design.W / self.root)
        self.gradient = np.append(_rows(by_W * self.root), by_phase.ravel() * free)
        power, outward = energy(self.x, 1), (self.x * self.by_ap(self.gradient)).sum(axis=1)
        self.multipliers = np.where((power > 1 - tol.TIGHT) & (outward > 0), outward, 0.0)

    def by_ap(self, vector: RealArray) -> RealArray:
        """View a vector's precoder part as one row per AP."""
        return vector[: self.x.size].reshape(self.x.shape)

    def tangent(self, vector: RealArray) -> RealArray:
        """Remove what would change the power of an AP that is held at its limit."""
        vector = vector.copy()
        radial = (self.by_ap(vector) * self.x).sum(axis=1) * (self.multipliers > 0)
        self.by_ap(vector)[:] -= radial[:, None] * self.x
        return vector

    def retract(self, step: RealArray) -> "Point":
        """Take a step and return to the feasible set."""
        x = self.x + self.by_ap(step)
        norm = np.linalg.norm(x, axis=1)
        x /= np.where(self.multipliers > 0, norm, np.maximum(norm, 1))[:, None]
        W, theta = self.design
        turn = np.exp(1j * step[x.size :]).reshape(theta.shape)
        design = Design(x.view(np.complex128).reshape(W.shape) * self.root, theta * turn)
        return Point(self.channels, design, self.transmission, self.free)


def _rows(W: RealArray) -> RealArray:
    return np.ascontiguousarray(W).reshape(len(W), -1).view(np.float64)


def preconditioner(point: Point) -> Preconditioner:
    """Return the first guess of the inverse Hessian at `point`."""
    ch, (W, theta), transmission = point.channels, point.design, point.transmission
    aux = auxiliaries(ch, point.design, transmission)
    scale = np.repeat(np.sqrt(ch.p_max), ch.Mb)
    A = 2 * precoder_problem(ch, theta, aux, transmission).A * np.outer(scale, scale)
    blocks = diagonal_blocks(A, ch.L)
    if transmission == "noncoherent":
        A = np.einsum("lm,lab->lamb", np.eye(ch.L), blocks).reshape(A.shape)
    shift = np.linalg.norm(point.by_ap(point.gradient), axis=1) + tol.LEAST_PIVOT * trace(blocks)
    A += np.diag(np.repeat(np.where(shift > 0, shift, 1.0), ch.Mb))

    G = stack_by_user(ch.G)
    receive = ((G @ aux.weighted(ch)[1]) * G.conj()).sum(axis=(0, 2)).real
    diagonal = receive * incident_power(ch, W, transmission).ravel()  # of Z
    field = np.abs(phase_field(ch, point.design, aux, transmission)).ravel()
    curvature = 2 * (tol.CURVATURE_SHARE * ch.alpha**2 * diagonal + ch.alpha * field)
    curvature += tol.CURVATURE_FLOOR * curvature.sum() / max(len(curvature), 1)
    curvature[curvature == 0] = 1.0

    def apply(vector: RealArray) -> RealArray:
        columns = stack_by_user(point.by_ap(vector).view(np.complex128).reshape(W.shape))
        solved = ap_blocks(np.linalg.solve(A, columns), ch.L)
        return np.append(_rows(solved), vector[point.x.size :] / curvature)

    return apply


def direction(
    gradient: RealArray, pairs: deque[tuple[RealArray, RealArray]], precondition: Preconditioner
) -> RealArray:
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
    step = step / np.max(np.abs(step[point.x.size :]) / tol.LARGEST_TURN, initial=1.0)
    evaluations = 0
    while evaluations < tol.HALVINGS and step @ point.gradient > tol.ROUNDING * point.nats:
        trial, evaluations = point.retract(step), evaluations + 1
        if trial.nats >= point.nats + tol.ARMIJO * (step @ point.gradient):
            point.by_ap(step)[:] = trial.x - point.x
            return trial, step, evaluations
        step /= 3
    return None, step, evaluations


def ascend(channels: Channels, start: Design, options: Options, free: RealArray) -> Run:
    """Ascend in the precoders and in the phases where `free` is true; `options.bits` is ignored.

    An iteration is STEPS_PER_ITERATION steps. The run stops when one gains less than `tol` and the
    relative projected gradient is below `tol` too, or when no step gains more than rounding.
    """
    point = Point(channels, start, options.transmission, free)
    pairs: deque[tuple[RealArray, RealArray]] = deque(maxlen=tol.MEMORY)
    history, evaluations, converged = [point.nats / LN2], 1, False
    while len(history) <= options.max_iter and not converged:
        for count in range(tol.STEPS_PER_ITERATION):
            if count == 0 or (len(history) == 1 and count in (1, 2, 4)):
                precondition = preconditioner(point)
            step = point.tangent(direction(point.tangent(point.gradient), pairs, precondition))
            trial, s, used = line_search(point, step)
            evaluations += used
            if trial is None:
                converged = not pairs
                pairs.clear()
                break
            y = point.gradient - trial.gradient
            trial.by_ap(y)[:] += trial.multipliers[:, None] * trial.by_ap(
                s
            )  # the limit's curvature
            point, y = trial, trial.tangent(y)
            if s @ y > 1e-10 * np.sqrt((s @ s) * (y @ y)):
                pairs.append((s, y))
        history.append(point.nats / LN2)
        flat = np.linalg.norm(point.tangent(point.gradient)) <= options.tol * point.nats
        converged |= bool(flat and history[-1] - history[-2] < options.tol)
    return Run(point.design, np.array(history), converged, evaluations)
