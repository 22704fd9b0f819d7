"""The linear systems V + F P^-1 F^H of the reduced coordinates, compiled.

`ascent.steps.reduced_coordinates` explains them. All the columns of X share one system, or with
clusters each user's columns have their own. `inverse_price`, shape (systems, L·Mb), holds the
diagonal of each P^-1. The channels come as F^T, shape (L·Mb, K·Mu).
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent.steps.reduced_coordinates import Frame
from refimpl.kernels.algebra import add_scaled, conjugate, inverse_factor, real_rows, reals
from refimpl.kernels.jit import kernel


@kernel
def over_prices(matrix: ComplexArray, inverse_price: RealArray) -> ComplexArray:
    """Return a matrix of shape (L·Mb, K·d) with each column multiplied by its system's P^-1.

    NumPy counterpart: `ascent.steps.reduced_steps._over_prices`.
    """
    result = matrix.copy()
    rows = real_rows(result)
    width = rows.shape[1] // len(inverse_price)  # of a system's columns, in real numbers
    for system in range(len(inverse_price)):
        for antenna in range(len(rows)):
            for j in range(system * width, (system + 1) * width):
                rows[antenna, j] *= inverse_price[system, antenna]
    return result


@kernel
def solve_systems(
    inverse_systems: ComplexArray, source: ComplexArray, target: ComplexArray
) -> None:
    """Multiply each column of `source` by the inverse of its system, and write it into `target`.

    Both have the shape (K·Mu, K·d).
    """
    systems, n, _ = inverse_systems.shape
    if systems == 1:
        np.dot(inverse_systems[0], source, target)
        return

    columns_of_a_system = source.shape[1] // systems
    for column in range(source.shape[1]):
        system = column // columns_of_a_system
        for i in range(n):
            total = 0j
            for j in range(n):
                total += inverse_systems[system, i, j] * source[j, column]
            target[i, column] = total


@kernel
def sending_rows(
    F_transposed: ComplexArray, inverse_price: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """Return F^T and the beams P^-1 F^H of one system, on the antennas whose P^-1 is not zero."""
    channel_rows = np.empty(F_transposed.shape, np.complex128)
    beams = np.empty(F_transposed.shape, np.complex128)
    count = 0
    for antenna in range(len(F_transposed)):
        factor = inverse_price[antenna]
        if factor != 0:
            for i in range(F_transposed.shape[1]):
                entry = F_transposed[antenna, i]
                channel_rows[count, i] = entry
                beams[count, i] = complex(factor * entry.real, -factor * entry.imag)
            count += 1
    return channel_rows[:count], beams[:count]


@kernel
def precoders_of(
    F_transposed: ComplexArray, frame: Frame, B: ComplexArray, Y: ComplexArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return X = Y − P^-1 F^H (V + F P^-1 F^H)^-1 (F Y − B), shape (1, L·Mb, K·d).

    For the gradient, also return the solved miss (V + F P^-1 F^H)^-1 (F Y − B), and the systems'
    inverses, shape (systems, K·Mu, K·Mu).
    NumPy counterpart: the first step of `ascent.steps.reduced_steps.ReferenceSpace.evaluate`.
    """
    systems = len(frame.inverse_price)
    inverse_systems = np.empty((systems, len(B), len(B)), np.complex128)
    for system in range(systems):
        channel_rows, beams = sending_rows(F_transposed, frame.inverse_price[system])
        matrix = np.dot(channel_rows.T, beams)
        add_scaled(reals(matrix), 1.0, reals(frame.V_full))
        U, _ = inverse_factor(matrix)
        np.dot(conjugate(U), U.T, inverse_systems[system])

    miss = np.dot(F_transposed.T, Y)
    add_scaled(reals(miss), -1.0, reals(B))
    solved_miss = np.empty(B.shape, np.complex128)
    solve_systems(inverse_systems, miss, solved_miss)

    if systems == 1 and len(beams) == len(F_transposed):  # The one P^-1 F^H is at hand already.
        correction = np.dot(beams, solved_miss)
    else:
        correction = over_prices(np.dot(conjugate(F_transposed), solved_miss), frame.inverse_price)
    X = Y.copy().reshape(1, Y.shape[0], Y.shape[1])
    add_scaled(reals(X), -1.0, reals(correction))
    return X, solved_miss, inverse_systems
