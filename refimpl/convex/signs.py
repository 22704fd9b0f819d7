"""P5 with 1 or 2 bits, as a real quadratic form in signs.

With x and x′ for vectors of signs, the allowed phases are

    one bit     θ = α x
    two bits    θ = α ((1 + j) x + (1 − j) x′) / 2

The vector s holds all the x, then any x′, and a last sign that stands for the constant 1. The
objective of P5 is then s^T C s, for a real matrix C.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray

SIGN_BITS = (1, 2)  # the resolutions that have this form

# For each resolution, the coefficients of an element's signs in θ_n / α.
_COEFFICIENTS = {
    1: np.array([1 + 0j]),
    2: np.array([1 + 1j, 1 - 1j]) / 2,
}


def signs_of(values: RealArray) -> RealArray:
    """Return −1 for each negative value, and +1 for the others. Unlike `np.sign`, it has no 0."""
    return np.where(values < 0, -1.0, 1.0)


def sign_cost(C: ComplexArray, bits: int) -> RealArray:
    """Return the real matrix, of order bits·RN + 1, from the complex one of order RN + 1."""
    elements = len(C) - 1
    entry_of_sign = np.append(np.tile(np.arange(elements), bits), elements)
    coefficients = np.append(np.repeat(_COEFFICIENTS[bits], elements), 1)
    cost = coefficients.conj()[:, None] * C[np.ix_(entry_of_sign, entry_of_sign)] * coefficients
    return np.ascontiguousarray(cost.real)


def to_phases(values: RealArray, bits: int) -> ComplexArray:
    """Return θ / α from the signs of `values` along the last axis, relative to the last one."""
    signs = signs_of(values)
    relative_signs = signs[..., :-1] * signs[..., -1:]
    *leading_axes, count = relative_signs.shape
    return _COEFFICIENTS[bits] @ relative_signs.reshape(*leading_axes, bits, count // bits)


def to_signs(theta: ComplexArray, bits: int) -> RealArray:
    """Return the vector s for phases on the grid. This undoes `to_phases`."""
    projections = (_COEFFICIENTS[bits].conj()[:, None] * theta).real
    return np.append(signs_of(projections), 1.0)
