"""The kernels for cascaded channels. None forms Z, so memory stays linear in the array's size."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import (
    add_scaled,
    best_element,
    conjugate,
    dot,
    real_rows,
    reals,
    tall_product,
)
from refimpl.kernels.jit import kernel


@kernel
def add_element(total: RealArray, factor: complex, row: RealArray) -> None:
    """Add factor · row to total. Both hold complex numbers as interleaved parts."""
    a, b = factor.real, factor.imag
    for i in range(len(row) // 2):
        real, imag = row[2 * i], row[2 * i + 1]
        total[2 * i] += a * real - b * imag
        total[2 * i + 1] += a * imag + b * real


@kernel
def add_reflections(F: ComplexArray, J: ComplexArray, u: ComplexArray) -> None:
    """Add Σ_n u_n J_n to F."""
    reflected = np.empty(F.size, np.complex128)
    np.dot(u, J, reflected)
    add_scaled(reals(F), 1.0, reals(reflected))


@kernel
def through_elements(J: ComplexArray, by_antenna: ComplexArray) -> ComplexArray:
    """Turn the conjugate of a gradient by F into a gradient by u."""
    field = np.empty(len(J), np.complex128)
    np.dot(J, by_antenna.reshape(by_antenna.size), field)
    for n in range(len(J)):
        field[n] = field[n].conjugate()
    return field


@kernel
def z_factors(
    J: ComplexArray, X: ComplexArray, weight: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """Return rows with Z_nm = left_n^H right_m, for Z_nm = tr(J_n^H weight J_m Q).

    Each J_n is stored transposed. With few streams, the thinner J_n X stands on both sides.
    """
    (groups, m, columns), size, n = X.shape, len(J), len(weight)
    if groups == 1 and columns < m:
        left, blocks = np.empty((size, columns, n), np.complex128), J.reshape(size, m, n)
        for e in range(size):
            np.dot(X[0].T, blocks[e], left[e])
        right = tall_product(left.reshape(size * columns, n), weight.T.copy())
        return left.reshape(size, columns * n), right.reshape(size, columns * n)
    T = tall_product(J.reshape(size * groups * m, n), weight.T.copy()).reshape(size, groups, m * n)
    part, mixed = np.empty((m, size * n), np.complex128), np.empty((m, size * n), np.complex128)
    rows, flat, flat_mixed = (
        reals(T).reshape(size, groups, 2 * m * n),
        real_rows(part),
        real_rows(mixed),
    )
    Q, X_conj = np.empty((m, m), np.complex128), conjugate(X)
    for g in range(groups):
        for e in range(size):
            for a in range(m):
                for i in range(2 * n):
                    flat[a, 2 * n * e + i] = rows[e, g, 2 * n * a + i]
        np.dot(X_conj[g], X[g].T, Q)
        np.dot(Q, part, mixed)
        for e in range(size):
            for a in range(m):
                for i in range(2 * n):
                    rows[e, g, 2 * n * a + i] = flat_mixed[a, 2 * n * e + i]
    return J, T.reshape(J.shape)


@kernel
def element_curvature(J: ComplexArray, T: ComplexArray) -> RealArray:
    """Return Z's diagonal."""
    diagonal = np.empty(len(J))
    for n in range(len(J)):
        diagonal[n] = dot(reals(J[n]), reals(T[n]))
    return diagonal


@kernel
def sweep_elements(
    J: ComplexArray,
    T: ComplexArray,
    omega: ComplexArray,
    z: RealArray,
    is_free: bool,
    u: ComplexArray,
    levels: int,
    tolerance: float,
    sweeps: int,
) -> ComplexArray:
    """Run Algorithm 2 on the factors of Z. The other arguments are those of `phases.aso`."""
    u, diagonal, total = u.copy(), element_curvature(J, T), np.dot(u, T)
    value = 2 * dot(reals(u), reals(omega)) - dot(reals(np.dot(u, J)), reals(total))
    if is_free:
        for n in range(len(u)):
            value -= z[n] * abs(u[n]) ** 2
    for _ in range(sweeps):
        gain = 0.0
        for n in range(len(u)):
            mu = omega[n] - np.vdot(J[n], total) + diagonal[n] * u[n]
            new, more = best_element(mu, u[n], diagonal[n] + z[n], is_free, levels)
            if new != u[n]:
                gain += more
                add_element(reals(total), new - u[n], reals(T[n]))
                u[n] = new
        value += gain
        if gain <= tolerance * abs(value):
            break
    return u
