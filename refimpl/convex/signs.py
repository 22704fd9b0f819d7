"""P5 with 1 or 2 bits, as a real quadratic form in signs.

One bit is θ = αx. Two bits are θ = α((1 + j)x + (1 − j)x′) / 2, with the x′ after all the x. With
a last sign that stands for the constant 1, P5's objective is s^T C s.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray

SIGN_BITS = (1, 2)
_WEIGHTS = {1: np.array([1 + 0j]), 2: np.array([1 + 1j, 1 - 1j]) / 2}


def sign_cost(C: ComplexArray, bits: int) -> RealArray:
    """Return the real matrix, of order bits·RN + 1, from the complex one of order RN + 1."""
    n = len(C) - 1
    index = np.append(np.tile(np.arange(n), bits), n)
    weights = np.append(np.repeat(_WEIGHTS[bits], n), 1)
    return np.ascontiguousarray((weights.conj()[:, None] * C[np.ix_(index, index)] * weights).real)


def to_phases(values: RealArray, bits: int) -> ComplexArray:
    """Return θ / α from the signs of `values` along the last axis, relative to the last one."""
    signs = np.where(values < 0, -1.0, 1.0)
    parts = (signs[..., :-1] * signs[..., -1:]).reshape(
        *signs.shape[:-1], bits, (signs.shape[-1] - 1) // bits
    )
    return _WEIGHTS[bits] @ parts


def to_signs(theta: ComplexArray, bits: int) -> RealArray:
    """Undo `to_phases`."""
    parts = (_WEIGHTS[bits].conj()[:, None] * theta).real
    return np.append(np.where(parts < 0, -1.0, 1.0), 1.0)
