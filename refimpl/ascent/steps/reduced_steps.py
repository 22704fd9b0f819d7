"""The steps in reduced coordinates, in NumPy. `reduced_coordinates` explains them."""

from typing import NamedTuple

import numpy as np
import scipy

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, herm, trace
from refimpl.ascent.gradients import phase_field, rate_gradient
from refimpl.ascent.steps.lbfgs import direction, no_pairs, remember
from refimpl.ascent.steps.quasi_newton import floored
from refimpl.ascent.steps.reduced_coordinates import Frame, Local, held_weights, next_multipliers
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups
from refimpl.rjd.auxiliaries import auxiliaries, covariances


class Evaluation(NamedTuple):
    """The augmented Lagrangian at one (B, Y, u)."""

    value: float
    gradient: RealArray  # by B, by Y, and by the phase angles
    X: ComplexArray
    field: ComplexArray  # the derivative by conj u


def _priced(frame: Frame, by_antenna: ComplexArray) -> ComplexArray:
    """Multiply each column by its system's P^-1."""
    columns_of_a_system = by_antenna.shape[1] // len(frame.inverse_price)
    return np.repeat(frame.inverse_price.T, columns_of_a_system, axis=1) * by_antenna


def _by_system(frame: Frame, matrix: ComplexArray) -> ComplexArray:
    """Stack the columns of each system along a new first axis."""
    return matrix.reshape(len(matrix), len(frame.inverse_price), -1).swapaxes(0, 1)


def _joined(stack: ComplexArray) -> ComplexArray:
    """Undo `_by_system`."""
    return np.hstack(list(stack))


class ReferenceSpace:
    """The NumPy `Space`."""

    def __init__(self, problem: Problem, streams: int) -> None:
        channels = problem.channels
        self._problem = problem
        self._channels = channels
        self._shape = (channels.L, channels.K, channels.Mb, streams)
        self._amplitude = problem.power.amplitude
        self._antennas = problem.power.antenna_amplitudes
        self._sigma = np.sqrt(channels.noise)[:, None, None]
        self._is_served = np.kron(channels.serving, np.ones((channels.Mb, streams), bool))
        self._pairs = no_pairs()

    def _design(self, X: ComplexArray, u: ComplexArray) -> Design:
        theta = self._channels.alpha * u.reshape(self._channels.R, self._channels.N)
        return Design(from_groups(X, self._shape) * self._amplitude, theta)

    def _F(self, theta: ComplexArray) -> ComplexArray:
        return (
            np.concatenate(effective_channels(self._channels, theta) / self._sigma) * self._antennas
        )

    def local(self, X: ComplexArray, u: ComplexArray) -> Local:
        """Describe the neighbourhood of a design."""
        ch = self._channels
        design = self._design(X, u)
        V = covariances(self._problem, design)[2] / self._sigma**2 / held_weights(ch.weights)
        M = auxiliaries(self._problem, design).weighted(ch)[1]
        errors = ch.links.error_penalty(design.theta, M).diagonal().real * self._antennas**2
        return Local(self._F(design.theta), V, float(trace(M) @ ch.noise), errors)

    def evaluate(
        self, frame: Frame, B: ComplexArray, Y: ComplexArray, u: ComplexArray
    ) -> Evaluation:
        """Find the precoders of these coordinates, and evaluate the augmented Lagrangian there."""
        problem = self._problem
        ch = self._channels
        F = self._F(self._design(Y, u).theta)
        spread = frame.inverse_price[:, :, None] * herm(F)
        systems = frame.V_full + F @ spread
        residuals = np.linalg.solve(systems, _by_system(frame, B - F @ Y))
        X = Y + _joined(spread @ residuals)
        design = self._design(X, u)
        nats, by_W, _ = rate_gradient(problem, design)
        prices = next_multipliers(frame, X)
        value = nats - np.sum((prices**2 - frame.multipliers**2) / (2 * frame.stiffness))
        by_X = problem.by_group(by_W * self._amplitude)[0] / 2
        by_X -= problem.power.for_each_antenna(prices)[:, None] * X
        by_B = _joined(np.linalg.solve(systems, herm(spread) @ _by_system(frame, by_X)))
        by_Y = np.where(self._is_served, by_X - herm(F) @ by_B, 0)
        by_F = _joined(residuals) @ herm(_priced(frame, by_Y)) - by_B @ herm(X)
        following = (by_F * self._antennas).reshape(ch.K, ch.Mu, -1) / self._sigma
        field = phase_field(problem, design, auxiliaries(problem, design)).ravel()
        field = ch.alpha * (field + ch.links.through_elements(following))
        parts = (
            by_B.ravel().view(float),
            by_Y.ravel().view(float),
            problem.phases.movable * (u.conj() * field).imag,
        )
        return Evaluation(value, 2 * np.concatenate(parts), X, field)

    def take_steps(
        self, frame: Frame, coupling: ComplexArray, X: ComplexArray, u: ComplexArray, count: int
    ) -> tuple[ComplexArray, ComplexArray, float, int]:
        """Return X and u after `count` steps, their gain in nats, and the evaluations."""
        ch = self._channels
        design = self._design(X, u)
        B = self._F(design.theta) @ X
        Y = X
        value, gradient, X, field = self.evaluate(frame, B, Y, u)
        sigma = np.repeat(self._sigma.ravel(), ch.Mu)
        diagonal = ch.links.phase_curvature(design.W, coupling / np.outer(sigma, sigma), "coherent")
        curvature = floored(2 * (ch.alpha**2 * diagonal + np.abs(field)))
        is_own = np.kron(np.eye(ch.K), np.ones((ch.Mu, self._shape[-1]))) > 0
        shapes = (B.shape, Y.shape)
        first = value
        evaluations = 1

        def split(vector: RealArray) -> tuple[ComplexArray, ComplexArray, RealArray]:
            b, y, turn = np.split(vector, np.cumsum([2 * np.prod(shape) for shape in shapes]))
            return b.view(complex).reshape(shapes[0]), y.view(complex).reshape(shapes[1]), turn

        def precondition(vector: RealArray) -> RealArray:
            b, y, turn = split(vector)
            b = np.where(is_own, scipy.linalg.block_diag(*frame.own) @ b, frame.V_full @ b) / 2
            y = _priced(frame, y) / 2
            return np.concatenate([b.ravel().view(float), y.ravel().view(float), turn / curvature])

        for _ in range(count):
            step = direction(gradient, self._pairs, precondition)
            step /= np.max(np.abs(split(step)[2]) / tol.LARGEST_TURN, initial=1.0)
            ascended = False
            for _ in range(tol.SHORTENINGS):
                if not step @ gradient > tol.LEAST_SLOPE * abs(value):
                    break
                b, y, turn = split(step)
                moved = (B + b, Y + y, u * np.exp(1j * turn))
                trial = self.evaluate(frame, *moved)
                evaluations += 1
                if trial.value >= value + tol.ARMIJO * (step @ gradient):
                    remember(self._pairs, step, gradient - trial.gradient)
                    B, Y, u = moved
                    value, gradient, X, _ = trial
                    ascended = True
                    break
                step = step / 3
            if not ascended:
                self._pairs.clear()
                break
        return X, u, value - first, evaluations
