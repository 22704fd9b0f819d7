"""The steps of `reduced`, in NumPy. Its docstring explains the coordinates."""

from collections import deque
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from refimpl import tolerances as tol
from refimpl.arrays import LN2, ComplexArray, RealArray, herm, trace
from refimpl.ascent.gradients import phase_field, rate_gradient
from refimpl.ascent.quasi_newton import Pairs, direction, floored, remember
from refimpl.ascent.reduced import COHERENT, Frame, Local, held_weights, next_multipliers
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design
from refimpl.model.stacking import by_group, from_groups, per_ap
from refimpl.rjd.auxiliaries import auxiliaries, covariances


class ReferenceSpace:
    """The NumPy `Space`."""

    def __init__(self, channels: Channels, shape: tuple[int, ...], free: RealArray) -> None:
        amplitude, sigma = per_ap(np.sqrt(channels.p_max)), np.sqrt(channels.noise)
        self._channels, self._shape, self._free = channels, shape, free
        self._amplitude, self._sigma = amplitude, sigma[:, None, None]
        self._antennas = np.repeat(amplitude.ravel(), channels.Mb)
        self._pairs: Pairs = deque(maxlen=tol.MEMORY)

    def _design(self, X: ComplexArray, u: ComplexArray) -> Design:
        theta = self._channels.alpha * u.reshape(self._channels.R, self._channels.N)
        return Design(from_groups(X, self._shape) * self._amplitude, theta)

    def _F(self, theta: ComplexArray) -> ComplexArray:
        return (
            np.concatenate(effective_channels(self._channels, theta) / self._sigma) * self._antennas
        )

    def nats(self, X: ComplexArray, u: ComplexArray) -> float:
        """Return the rate."""
        return LN2 * auxiliaries(self._channels, self._design(X, u), COHERENT).rate

    def local(self, X: ComplexArray, u: ComplexArray) -> Local:
        """Describe the neighbourhood of a design."""
        ch, design = self._channels, self._design(X, u)
        V = covariances(ch, design, COHERENT)[2] / self._sigma**2 / held_weights(ch.weights)
        M = auxiliaries(ch, design, COHERENT).weighted(ch)[1]
        errors = ch.links.error_penalty(design.theta, M).diagonal().real * self._antennas**2
        return Local(self._F(design.theta), V, float(trace(M) @ ch.noise), errors)

    def evaluate(
        self, frame: Frame, B: ComplexArray, Y: ComplexArray, u: ComplexArray
    ) -> tuple[Any, ...]:
        """Return the augmented Lagrangian, its gradient by (B, Y, φ), X, and θ's field."""
        ch = self._channels
        F = self._F(self._design(Y, u).theta)
        spread = frame.inverse_price[:, None] * herm(F)
        system = frame.V_full + F @ spread
        residual = np.linalg.solve(system, B - F @ Y)
        design = self._design(X := Y + spread @ residual, u)
        nats, by_W, _ = rate_gradient(ch, design, COHERENT)
        prices = next_multipliers(frame, X)
        value = nats - np.sum((prices**2 - frame.multipliers**2) / (2 * frame.stiffness))
        by_X = (
            by_group(by_W * self._amplitude, COHERENT)[0] / 2
            - np.repeat(prices, ch.Mb)[:, None] * X
        )
        by_B = np.linalg.solve(system, herm(spread) @ by_X)
        by_Y = by_X - herm(F) @ by_B
        by_F = residual @ herm(frame.inverse_price[:, None] * by_Y) - by_B @ herm(X)
        following = (by_F * self._antennas).reshape(ch.K, ch.Mu, -1) / self._sigma
        field = phase_field(ch, design, auxiliaries(ch, design, COHERENT), COHERENT).ravel()
        field = ch.alpha * (field + ch.links.through_elements(following))
        parts = (
            by_B.ravel().view(float),
            by_Y.ravel().view(float),
            self._free * (u.conj() * field).imag,
        )
        return value, 2 * np.concatenate(parts), X, field

    def take_steps(
        self, frame: Frame, coupling: ComplexArray, X: ComplexArray, u: ComplexArray, count: int
    ) -> tuple[ComplexArray, ComplexArray, float, int]:
        """Return X and u after `count` steps, their gain in nats, and the evaluations."""
        ch, design = self._channels, self._design(X, u)
        B, Y = self._F(design.theta) @ X, X
        value, gradient, X, field = self.evaluate(frame, B, Y, u)
        sigma = np.repeat(self._sigma.ravel(), ch.Mu)
        diagonal = ch.links.phase_curvature(design.W, coupling / np.outer(sigma, sigma), COHERENT)
        curvature = floored(2 * (ch.alpha**2 * diagonal + np.abs(field)))
        is_own = np.kron(np.eye(ch.K), np.ones((ch.Mu, self._shape[-1]))) > 0
        shapes, first, evaluations = (B.shape, Y.shape), value, 1

        def split(vector: RealArray) -> tuple[ComplexArray, ComplexArray, RealArray]:
            b, y, turn = np.split(vector, np.cumsum([2 * np.prod(shape) for shape in shapes]))
            return b.view(complex).reshape(shapes[0]), y.view(complex).reshape(shapes[1]), turn

        def precondition(vector: RealArray) -> RealArray:
            b, y, turn = split(vector)
            b = np.where(is_own, block_diag(*frame.own) @ b, frame.V_full @ b) / 2
            y = frame.inverse_price[:, None] * y / 2
            return np.concatenate([b.ravel().view(float), y.ravel().view(float), turn / curvature])

        for _ in range(count):
            step = direction(gradient, self._pairs, precondition)
            step /= np.max(np.abs(split(step)[2]) / tol.LARGEST_TURN, initial=1.0)
            ascended = False
            for _ in range(tol.HALVINGS):
                if not step @ gradient > tol.ROUNDING * abs(value):
                    break
                b, y, turn = split(step)
                moved = (B + b, Y + y, u * np.exp(1j * turn))
                trial, evaluations = self.evaluate(frame, *moved), evaluations + 1
                if trial[0] >= value + tol.ARMIJO * (step @ gradient):
                    remember(self._pairs, step, gradient - trial[1])
                    (B, Y, u), (value, gradient, X, _), ascended = moved, trial, True
                    break
                step = step / 3
            if not ascended:
                self._pairs.clear()
                break
        return X, u, value - first, evaluations
