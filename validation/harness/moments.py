"""Sample means with empirical standard errors, accumulated batch by batch."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray


class Moments:
    """The running mean and standard error of real samples, entry by entry.

    The sums are taken about the first sample. About zero, they would cancel in the variance
    wherever the mean is far larger than the spread.
    """

    def __init__(self) -> None:
        self.count = 0
        self._origin = np.zeros(())
        self._sum = np.zeros(())
        self._sum_of_squares = np.zeros(())

    def add(self, samples: RealArray) -> None:
        """Take in a batch of shape (samples, ...)."""
        if self.count == 0:
            self._origin = samples[0].copy()
        centred = samples - self._origin
        self.count += len(samples)
        self._sum = self._sum + centred.sum(axis=0)
        self._sum_of_squares = self._sum_of_squares + np.einsum("s...,s...->...", centred, centred)

    @property
    def mean(self) -> RealArray:
        """The sample mean, which has the shape of one sample."""
        return self._origin + self._sum / self.count

    @property
    def error(self) -> RealArray:
        """The standard error of the mean, which has the shape of one sample."""
        squared_deviations = np.maximum(self._sum_of_squares - self._sum**2 / self.count, 0)
        return np.sqrt(squared_deviations / (self.count * (self.count - 1)))

    def z_scores(self, expected: RealArray | float, floor: RealArray | float = 0.0) -> RealArray:
        """Return |mean − expected| / error, leaving out entries whose error is at most `floor`."""
        varies = self.error > floor
        deviations = np.abs(self.mean - expected)
        return deviations[varies] / self.error[varies]


def hermitian_parts(matrices: ComplexArray) -> RealArray:
    """Return the independent real numbers of Hermitian matrices, as real matrices of that shape.

    The real parts lie on and above the diagonal, and the imaginary parts below it.
    """
    return np.triu(matrices.real) + np.tril(matrices.imag, -1)
