"""The linear systems V + F P^-1 F^H of the reduced coordinates, compiled.

All the columns share one system, or with clusters each user's columns have their own.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent.steps.reduced_coordinates import Frame
from refimpl.kernels.algebra import add_scaled, conjugate, inverse_factor, real_rows, reals
from refimpl.kernels.jit import kernel


@kernel
def priced(by_antenna: ComplexArray, inverse_price: RealArray) -> ComplexArray:
    """Multiply each column by its system's P^-1."""
    result = by_antenna.copy()
    rows = real_rows(result)
    width = rows.shape[1] // len(inverse_price)
    for system in range(len(inverse_price)):
        for i in range(len(rows)):
            for j in range(system * width, (system + 1) * width):
                rows[i, j] *= inverse_price[system, i]
    return result


@kernel
def couple(couplings: ComplexArray, source: ComplexArray, target: ComplexArray) -> None:
    """Multiply each column by the inverse of its system, and write that into `target`."""
    systems, n, _ = couplings.shape
    if systems == 1:
        np.dot(couplings[0], source, target)
        return
    width = source.shape[1] // systems
    for j in range(source.shape[1]):
        for i in range(n):
            total = 0j
            for other in range(n):
                total += couplings[j // width, i, other] * source[other, j]
            target[i, j] = total


@kernel
def sending_rows(F: ComplexArray, inverse_price: RealArray) -> tuple[ComplexArray, ComplexArray]:
    """Return F^T and P^-1 F^H for one system, on the antennas whose P^-1 is not zero."""
    own = np.empty(F.shape, np.complex128)
    spread = np.empty(F.shape, np.complex128)
    count = 0
    for antenna in range(len(F)):
        factor = inverse_price[antenna]
        if factor != 0:
            for i in range(F.shape[1]):
                entry = F[antenna, i]
                own[count, i] = entry
                spread[count, i] = complex(factor * entry.real, -factor * entry.imag)
            count += 1
    return own[:count], spread[:count]


@kernel
def follow(
    F: ComplexArray, frame: Frame, B: ComplexArray, Y: ComplexArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return the X of the coordinates (B, Y), the negated residual, and the systems' inverses.

    F is transposed here, with the shape (L·Mb, K·Mu).
    """
    systems = len(frame.inverse_price)
    couplings = np.empty((systems, len(B), len(B)), np.complex128)
    for system in range(systems):
        own, spread = sending_rows(F, frame.inverse_price[system])
        matrix = np.dot(own.T, spread)
        add_scaled(reals(matrix), 1.0, reals(frame.V_full))
        factor, _ = inverse_factor(matrix)
        np.dot(conjugate(factor), factor.T, couplings[system])

    miss = np.dot(F.T, Y)
    add_scaled(reals(miss), -1.0, reals(B))
    excess = np.empty(B.shape, np.complex128)
    couple(couplings, miss, excess)

    if systems == 1 and len(spread) == len(F):  # The one P^-1 F^H is at hand already.
        correction = np.dot(spread, excess)
    else:
        correction = priced(np.dot(conjugate(F), excess), frame.inverse_price)
    X = Y.copy().reshape(1, Y.shape[0], Y.shape[1])
    add_scaled(reals(X), -1.0, reals(correction))
    return X, excess, couplings
