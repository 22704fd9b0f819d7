"""The quasi-Newton steps in reduced coordinates, in NumPy.

`reduced_coordinates` explains the method and its symbols. Steps and gradients are real vectors.
They hold the real and imaginary parts of B, then those of Y, and then the angles of the phases.
"""

from typing import NamedTuple

import numpy as np
import scipy

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, herm, trace
from refimpl.ascent.gradients import phase_field, rate_gradient
from refimpl.ascent.steps import lbfgs
from refimpl.ascent.steps.quasi_newton import floored, within_largest_turn
from refimpl.ascent.steps.reduced_coordinates import Frame, Local, held_weights, next_multipliers
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups
from refimpl.rjd.auxiliaries import auxiliaries, covariances


class Coordinates(NamedTuple):
    """A design in reduced coordinates."""

    B: ComplexArray  # (K·Mu, K·d): what the users should receive
    Y: ComplexArray  # (L·Mb, K·d): the free part of the precoders
    u: ComplexArray  # (RN,): θ / α

    def split(self, vector: RealArray) -> tuple[ComplexArray, ComplexArray, RealArray]:
        """Return a vector's parts for B and for Y, in their shapes, and its part for the angles."""
        end_of_B = 2 * self.B.size
        end_of_Y = end_of_B + 2 * self.Y.size
        for_B = vector[:end_of_B].view(complex).reshape(self.B.shape)
        for_Y = vector[end_of_B:end_of_Y].view(complex).reshape(self.Y.shape)
        return for_B, for_Y, vector[end_of_Y:]

    def moved(self, step: RealArray) -> "Coordinates":
        """Return the coordinates after a step."""
        for_B, for_Y, turns = self.split(step)
        return Coordinates(self.B + for_B, self.Y + for_Y, self.u * np.exp(1j * turns))


def _as_vector(for_B: ComplexArray, for_Y: ComplexArray, for_angles: RealArray) -> RealArray:
    """Undo `Coordinates.split`."""
    return np.concatenate([for_B.ravel().view(float), for_Y.ravel().view(float), for_angles])


class Evaluation(NamedTuple):
    """The augmented Lagrangian at some coordinates, and the precoders X that they stand for."""

    coordinates: Coordinates
    X: ComplexArray
    value: float  # in nats
    gradient: RealArray
    field: ComplexArray  # the derivative by conj(u)


class _LineSearch(NamedTuple):
    """The point that a line search accepted, if any, and the step that led there."""

    point: Evaluation | None
    step: RealArray
    evaluations: int


class ReferenceSpace:
    """The NumPy back end of `reduced_coordinates.Space`."""

    def __init__(self, problem: Problem, streams: int) -> None:
        channels = problem.channels
        self._problem = problem
        self._channels = channels
        self._W_shape = (channels.L, channels.K, channels.Mb, streams)
        self._antenna_amplitudes = problem.power.antenna_amplitudes
        self._noise_amplitudes = np.sqrt(channels.noise)[:, None, None]
        self._pairs = lbfgs.no_pairs()

        # The entries of X that the clusters allow, and those of B that are a user's own signal.
        self._is_served = np.kron(channels.serving, np.ones((channels.Mb, streams), bool))
        self._is_signal = np.kron(np.eye(channels.K), np.ones((channels.Mu, streams))) > 0

    def local(self, X: ComplexArray, u: ComplexArray) -> Local:
        """Describe the neighbourhood of a design."""
        channels = self._channels
        design = self._design(X, u)
        V = covariances(self._problem, design).V / self._noise_amplitudes**2
        M = auxiliaries(self._problem, design).weighted(channels).M
        error_penalty = channels.links.error_penalty(design.theta, M)
        return Local(
            F=self._scaled_channels(u),
            V=V / held_weights(channels.weights),
            noise_price=float(trace(M) @ channels.noise),
            error_price=error_penalty.diagonal().real * self._antenna_amplitudes**2,
        )

    def take_steps(
        self, frame: Frame, coupling: ComplexArray, X: ComplexArray, u: ComplexArray, count: int
    ) -> tuple[ComplexArray, ComplexArray, float, int]:
        """Return X and u after `count` steps, their gain in nats, and the evaluations.

        A line search that fails ends the steps and clears the memory.
        """
        start = self.evaluate(frame, Coordinates(B=self._scaled_channels(u) @ X, Y=X, u=u))
        precondition = self._preconditioner(frame, coupling, self._design(X, u).W, start)

        point = start
        evaluations = 1
        for _ in range(count):
            step = lbfgs.direction(point.gradient, self._pairs, precondition)
            search = self._line_search(frame, point, step)
            evaluations += search.evaluations
            if search.point is None:
                self._pairs.clear()
                break
            lbfgs.remember(self._pairs, search.step, point.gradient - search.point.gradient)
            point = search.point
        return point.X, point.coordinates.u, point.value - start.value, evaluations

    def evaluate(self, frame: Frame, coordinates: Coordinates) -> Evaluation:
        """Find the precoders of these coordinates, and evaluate the augmented Lagrangian there."""
        problem = self._problem
        channels = self._channels
        B, Y, u = coordinates

        # X = Y + P^-1 F^H (V + F P^-1 F^H)^-1 (B − F Y), with a first axis for the systems.
        F = self._scaled_channels(u)
        beams = frame.inverse_price[:, :, None] * herm(F)
        systems = frame.V_full + F @ beams
        corrections = np.linalg.solve(systems, _split_by_system(frame, B - F @ Y))
        X = Y + _join_systems(beams @ corrections)

        # The augmented Lagrangian, and its derivative by conj(X).
        design = self._design(X, u)
        nats, by_W, _ = rate_gradient(problem, design)
        prices = next_multipliers(frame, X)
        penalty = np.sum((prices**2 - frame.multipliers**2) / (2 * frame.stiffness))
        by_X = problem.by_group(by_W * problem.power.amplitude)[0] / 2
        by_X -= problem.power.for_each_antenna(prices)[:, None] * X

        # The chain rule leads from X to the three things that it depends on.
        by_B = _join_systems(np.linalg.solve(systems, herm(beams) @ _split_by_system(frame, by_X)))
        by_Y = np.where(self._is_served, by_X - herm(F) @ by_B, 0)
        by_F = _join_systems(corrections) @ herm(_over_prices(frame, by_Y)) - by_B @ herm(X)

        # The phases change the rate directly, and through the precoders that follow F.
        by_F = (by_F * self._antenna_amplitudes).reshape(channels.K, channels.Mu, -1)
        indirect_field = channels.links.through_elements(by_F / self._noise_amplitudes)
        direct_field = phase_field(problem, design, auxiliaries(problem, design)).ravel()
        field = channels.alpha * (direct_field + indirect_field)
        by_angles = problem.phases.movable * (u.conj() * field).imag

        gradient = 2 * _as_vector(by_B, by_Y, by_angles)
        return Evaluation(coordinates, X, nats - penalty, gradient, field)

    def _preconditioner(
        self, frame: Frame, coupling: ComplexArray, W: ComplexArray, start: Evaluation
    ) -> lbfgs.Preconditioner:
        """Return the first guess of the inverse Hessian, for all the steps in a frame.

        It takes the users' signals, their interference, Y and each phase to be independent.
        """
        channels = self._channels
        sigma = np.repeat(self._noise_amplitudes.ravel(), channels.Mu)
        diagonal = channels.links.phase_curvature(W, coupling / np.outer(sigma, sigma), "coherent")
        phase_curvature = floored(2 * (channels.alpha**2 * diagonal + np.abs(start.field)))

        def precondition(vector: RealArray) -> RealArray:
            for_B, for_Y, for_angles = start.coordinates.split(vector)
            for_signals = scipy.linalg.block_diag(*frame.signal_metric) @ for_B
            for_interference = frame.V_full @ for_B
            return _as_vector(
                np.where(self._is_signal, for_signals, for_interference) / 2,
                _over_prices(frame, for_Y) / 2,
                for_angles / phase_curvature,
            )

        return precondition

    def _line_search(self, frame: Frame, point: Evaluation, step: RealArray) -> _LineSearch:
        """Shorten a step until the augmented Lagrangian rises enough by Armijo's rule."""
        _, _, turns = point.coordinates.split(step)
        step = within_largest_turn(step, turns)
        evaluations = 0
        for _ in range(tol.SHORTENINGS):
            promised_gain = step @ point.gradient
            if not promised_gain > tol.LEAST_SLOPE * abs(point.value):
                break
            trial = self.evaluate(frame, point.coordinates.moved(step))
            evaluations += 1
            if trial.value >= point.value + tol.ARMIJO * promised_gain:
                return _LineSearch(trial, step, evaluations)
            step /= lbfgs.SHORTENING_FACTOR
        return _LineSearch(None, step, evaluations)

    def _theta(self, u: ComplexArray) -> ComplexArray:
        return self._channels.alpha * u.reshape(self._channels.R, self._channels.N)

    def _design(self, X: ComplexArray, u: ComplexArray) -> Design:
        """Return a design in the problem's own units."""
        W = from_groups(X, self._W_shape) * self._problem.power.amplitude
        return Design(W, self._theta(u))

    def _scaled_channels(self, u: ComplexArray) -> ComplexArray:
        """Return F in units of the noise and the power limits, shape (K·Mu, L·Mb)."""
        F = effective_channels(self._channels, self._theta(u))
        return np.concatenate(F / self._noise_amplitudes) * self._antenna_amplitudes


def _over_prices(frame: Frame, matrix: ComplexArray) -> ComplexArray:
    """Multiply each column of a matrix of X's shape by the P^-1 of that column's system."""
    columns_of_a_system = matrix.shape[1] // len(frame.inverse_price)
    return np.repeat(frame.inverse_price.T, columns_of_a_system, axis=1) * matrix


def _split_by_system(frame: Frame, matrix: ComplexArray) -> ComplexArray:
    """Stack the columns of each system along a new first axis."""
    systems = len(frame.inverse_price)
    return matrix.reshape(len(matrix), systems, -1).swapaxes(0, 1)


def _join_systems(stack: ComplexArray) -> ComplexArray:
    """Undo `_split_by_system`."""
    return np.hstack(list(stack))
