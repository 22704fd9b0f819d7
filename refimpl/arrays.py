"""Array types, and the few operations that every module needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# These names tell the reader what an array holds; NumPy's stubs cannot follow it through algebra.
ComplexArray = NDArray[Any]
RealArray = NDArray[Any]
BoolArray = NDArray[Any]
IndexArray = NDArray[Any]

LN2 = float(np.log(2.0))


def herm(matrices: ComplexArray) -> ComplexArray:
    """Return the conjugate transpose over the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def trace(matrices: ComplexArray) -> RealArray:
    """Return the real part of the trace over the last two axes."""
    return np.einsum("...ii->...", matrices).real


def energy(array: ComplexArray, axis: int | tuple[int, ...] | None = None) -> RealArray:
    """Return the sum of squared moduli over `axis`."""
    return (array.real**2 + array.imag**2).sum(axis=axis)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    """Draw independent circular Gaussians of unit variance."""
    return rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0] * np.sqrt(0.5)


def draw_errors(
    variance: RealArray, shape: tuple[int, ...], samples: int, rng: np.random.Generator
) -> ComplexArray:
    """Draw errors for one link type, eq. (3). Each variance covers one block of `shape`."""
    deviation = np.sqrt(variance).reshape(variance.shape + (1,) * (len(shape) - variance.ndim))
    return complex_normal(rng, (samples, *shape)) * deviation
