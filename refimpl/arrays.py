"""Array types, and the few operations that every module needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# These names tell the reader what an array holds; NumPy's stubs cannot follow it through algebra.
ComplexArray = NDArray[Any]
RealArray = NDArray[Any]
BoolArray = NDArray[Any]
IndexArray = NDArray[Any]

LN2 = float(np.log(2.0))  # A rate in nats, divided by this, is in bits.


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
    real_and_imaginary = rng.standard_normal((*shape, 2))
    return real_and_imaginary.view(np.complex128)[..., 0] * np.sqrt(0.5)


def draw_errors(
    variance: RealArray, shape: tuple[int, ...], samples: int, rng: np.random.Generator
) -> ComplexArray:
    """Draw the CSI errors of eq. (3) for links of this shape. The result is (samples, *shape).

    `variance` has the leading axes of `shape`, so each of its entries covers one whole link.
    """
    axes_of_one_link = tuple(range(variance.ndim, len(shape)))
    deviation = np.expand_dims(np.sqrt(variance), axes_of_one_link)
    return complex_normal(rng, (samples, *shape)) * deviation
