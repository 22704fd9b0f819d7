"""Dense algebra on matrices so small that a LAPACK call would cost more than the work.

Many of these work on real vectors. `reals` lets them work on complex arrays too, whose entries lie
in memory as a real part followed by an imaginary part.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.jit import kernel

_LONGEST_PLAIN_DOT = 24  # The dot product of longer vectors goes to BLAS.


@kernel
def reals(array: ComplexArray) -> RealArray:
    """View a contiguous complex array as one real vector, shape (2·size,)."""
    return array.reshape(array.size).view(np.float64)


@kernel
def real_rows(matrix: ComplexArray) -> RealArray:
    """View a contiguous complex matrix as a real one, twice as wide."""
    return reals(matrix).reshape(len(matrix), 2 * matrix.shape[1])


@kernel
def dot(a: RealArray, b: RealArray) -> float:
    """Return a·b. For the `reals` of two complex arrays, that is Re(a^H b)."""
    if len(a) > _LONGEST_PLAIN_DOT:
        return np.dot(a, b)
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def add_scaled(target: RealArray, factor: float, source: RealArray) -> None:
    """Add factor · source to target. A longer source is read only as far as target goes."""
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def copy_into(target: RealArray, source: RealArray) -> None:
    """Copy source into target. Numba takes seconds to compile the assignment to a slice."""
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def rescale(target: RealArray, factor: float) -> None:
    """Multiply target by factor, in place."""
    for i in range(len(target)):
        target[i] *= factor


@kernel
def conjugate(array: ComplexArray) -> ComplexArray:
    """Return the conjugate of a contiguous array."""
    result = array.copy()
    parts = reals(result)
    for i in range(array.size):
        parts[2 * i + 1] = -parts[2 * i + 1]
    return result


@kernel
def part_powers(X: ComplexArray, count: int) -> RealArray:
    """Cut X into `count` equal parts, such as the APs, and return their squared norms."""
    parts = reals(X).reshape(count, 2 * X.size // count)
    powers = np.empty(count)
    for part in range(count):
        powers[part] = dot(parts[part], parts[part])
    return powers


@kernel
def block_diagonal(blocks: ComplexArray) -> ComplexArray:
    """Return the matrix with these blocks, shape (count, m, m), on its diagonal."""
    count, m, _ = blocks.shape
    matrix = np.zeros((count * m, count * m), np.complex128)
    for block in range(count):
        for i in range(m):
            for j in range(m):
                matrix[block * m + i, block * m + j] = blocks[block, i, j]
    return matrix


@kernel
def tall_product(A: ComplexArray, B: ComplexArray) -> ComplexArray:
    """Return A @ B for a small B, as one real product on A's real and imaginary parts.

    BLAS has fast paths for thin real products that it lacks for complex ones.
    """
    # Each row of B meets a real part of A, and that row times j meets the imaginary part.
    expanded = np.empty((2 * len(B), B.shape[1]), np.complex128)
    for i in range(len(B)):
        for j in range(B.shape[1]):
            expanded[2 * i, j] = B[i, j]
            expanded[2 * i + 1, j] = complex(-B[i, j].imag, B[i, j].real)

    product = np.empty((len(A), B.shape[1]), np.complex128)
    np.dot(real_rows(A), real_rows(expanded), real_rows(product))
    return product


@kernel
def times_adjoint(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Return left right^H, for a small `right`."""
    adjoint = np.empty((right.shape[1], len(right)), np.complex128)
    for i in range(len(right)):
        for j in range(right.shape[1]):
            adjoint[j, i] = right[i, j].conjugate()
    return tall_product(left, adjoint)


@kernel
def invert_hermitian(A: ComplexArray) -> float:
    """Invert a tiny positive definite matrix in place, and return its log-determinant.

    This is Gauss-Jordan elimination, which needs no exchange of rows for such a matrix.
    """
    n = len(A)
    log_determinant = 0.0
    for k in range(n):
        pivot = A[k, k].real
        log_determinant += np.log(pivot)
        A[k, k] = 1.0
        for j in range(n):
            A[k, j] *= 1 / pivot

        for i in range(n):
            if i != k:
                factor = A[i, k]
                A[i, k] = 0.0
                for j in range(n):
                    A[i, j] -= factor * A[k, j]
    return log_determinant


@kernel
def inverse_factor(A: ComplexArray) -> tuple[ComplexArray, float]:
    """Return the upper triangular U with A^-1 = conj(U) U^T, overwriting the Hermitian A.

    Also return the least pivot relative to its diagonal entry, or 0 if A is not positive definite.
    Elimination on whole rows vectorises, and leaves the inverse of A's unit lower factor behind.
    """
    n = len(A)
    rows = real_rows(A)
    U = np.zeros((n, n), np.complex128)
    pivot_row = np.empty(2 * n)
    pivot_row_times_j = np.empty(2 * n)
    for k in range(n):
        U[k, k] = A[k, k].real  # U keeps A's diagonal until each pivot has been compared with it.

    least_pivot = 1.0
    for k in range(n):
        pivot = A[k, k].real
        if not pivot > 0:  # The negation catches NaN too.
            return U, 0.0
        least_pivot = min(least_pivot, pivot / U[k, k].real)

        # Row k is finished, and gives column k of U.
        scale = 1 / np.sqrt(pivot)
        A[k, k] = 1.0
        for j in range(k + 1):
            U[j, k] = A[k, j] * scale

        # Subtract a complex multiple of it from each later row, in real arithmetic.
        for j in range(n):
            entry = A[k, j]
            pivot_row[2 * j] = entry.real
            pivot_row[2 * j + 1] = entry.imag
            pivot_row_times_j[2 * j] = -entry.imag
            pivot_row_times_j[2 * j + 1] = entry.real
        reciprocal = 1 / pivot
        for i in range(k + 1, n):
            factor_real = A[i, k].real * reciprocal
            factor_imag = A[i, k].imag * reciprocal
            for j in range(2 * n):
                rows[i, j] -= factor_real * pivot_row[j] + factor_imag * pivot_row_times_j[j]
            A[i, k] = complex(-factor_real, -factor_imag)
    return U, least_pivot
