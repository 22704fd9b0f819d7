"""Sample means with empirical standard errors, accumulated batch by batch."""

from typing import Any

import numpy as np

from refimpl.arrays import ComplexArray, RealArray


class Moments:
    """Running mean and standard error of real samples, which lie along the first axis."""

    def __init__(self) -> None:
        self.count, self._origin, self._sum, self._squares = (
            0,
            np.zeros(()),
            np.zeros(()),
            np.zeros(()),
        )

    def add(self, samples: RealArray) -> None:
        """Take in a batch."""
        if self.count == 0:
            self._origin = samples[0].copy()  # sums about a sample do not cancel
        centred = samples - self._origin
        self.count += len(samples)
        self._sum = self._sum + centred.sum(axis=0)
        self._squares = self._squares + np.einsum("s...,s...->...", centred, centred)

    @property
    def mean(self) -> RealArray:
        """The sample mean."""
        return self._origin + self._sum / self.count

    @property
    def error(self) -> RealArray:
        """The standard error of the mean."""
        spread = np.maximum(self._squares - self._sum**2 / self.count, 0)
        return np.sqrt(spread / (self.count * (self.count - 1)))

    def z_scores(self, expected: Any, floor: Any = 0.0) -> RealArray:
        """Return |mean − expected| / error, leaving out entries whose error is at most `floor`."""
        varies = self.error > floor
        return np.abs(self.mean - expected)[varies] / self.error[varies]


def hermitian_parts(matrices: ComplexArray) -> RealArray:
    """Return a Hermitian matrix's independent real numbers, as one real matrix."""
    return np.triu(matrices.real) + np.tril(matrices.imag, -1)
