"""Dense algebra on matrices so small that a LAPACK call would cost more than the work."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.jit import inlined_kernel, kernel


@kernel
def reals(array: ComplexArray) -> RealArray:
    """View a contiguous complex array as one real vector."""
    return array.reshape(array.size).view(np.float64)


@kernel
def real_rows(matrix: ComplexArray) -> RealArray:
    """View a contiguous complex matrix as a real one, twice as wide."""
    return reals(matrix).reshape(len(matrix), 2 * matrix.shape[1])


@kernel
def dot(a: RealArray, b: RealArray) -> float:
    """Return a·b."""
    if len(a) > 24:
        return np.dot(a, b)
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def add_scaled(target: RealArray, factor: float, source: RealArray) -> None:
    """Add factor · source to target."""
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def copy_into(target: RealArray, source: RealArray) -> None:
    """Copy source into target. Numba takes seconds to compile the assignment to a slice."""
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def rescale(target: RealArray, factor: float) -> None:
    """Multiply target by factor."""
    for i in range(len(target)):
        target[i] *= factor


@kernel
def conjugate(array: ComplexArray) -> ComplexArray:
    """Return the conjugate of a contiguous array."""
    result = array.copy()
    flat = reals(result)
    for i in range(array.size):
        flat[2 * i + 1] = -flat[2 * i + 1]
    return result


@kernel
def invert_hermitian(A: ComplexArray) -> float:
    """Invert a tiny positive definite matrix in place, and return its log-determinant."""
    n, log_det = len(A), 0.0
    for k in range(n):
        pivot = A[k, k].real
        log_det += np.log(pivot)
        A[k, k] = 1.0
        for j in range(n):
            A[k, j] *= 1 / pivot
        for i in range(n):
            if i != k:
                factor = A[i, k]
                A[i, k] = 0.0
                for j in range(n):
                    A[i, j] -= factor * A[k, j]
    return log_det


@kernel
def inverse_factor(A: ComplexArray) -> tuple[ComplexArray, float]:
    """Return the upper triangular U with A^-1 = conj(U) U^T, overwriting A.

    Also return the least pivot relative to its diagonal entry, or 0 if A is not positive definite.
    Elimination on whole rows vectorises, and leaves the inverse of A's unit lower factor behind.
    """
    n, rows = len(A), real_rows(A)
    U, pivot_row, turned = np.zeros((n, n), np.complex128), np.empty(2 * n), np.empty(2 * n)
    for k in range(n):
        U[k, k] = A[k, k].real
    least = 1.0
    for k in range(n):
        pivot = A[k, k].real
        if not pivot > 0:
            return U, 0.0
        least, scale, A[k, k] = min(least, pivot / U[k, k].real), 1 / np.sqrt(pivot), 1.0
        for j in range(k + 1):
            U[j, k] = A[k, j] * scale
        for j in range(n):
            pivot_row[2 * j], pivot_row[2 * j + 1] = A[k, j].real, A[k, j].imag
            turned[2 * j], turned[2 * j + 1] = -A[k, j].imag, A[k, j].real
        reciprocal = 1 / pivot
        for i in range(k + 1, n):
            real, imag = A[i, k].real * reciprocal, A[i, k].imag * reciprocal
            for j in range(2 * n):
                rows[i, j] -= real * pivot_row[j] + imag * turned[j]
            A[i, k] = complex(-real, -imag)
    return U, least


@kernel
def tall_product(A: ComplexArray, B: ComplexArray) -> ComplexArray:
    """Return A @ B for a small B, as one real product on A's interleaved parts.

    BLAS has fast paths for thin real products that it lacks for complex ones.
    """
    expanded = np.empty((2 * len(B), B.shape[1]), np.complex128)
    for i in range(len(B)):
        for j in range(B.shape[1]):
            expanded[2 * i, j] = B[i, j]
            expanded[2 * i + 1, j] = complex(-B[i, j].imag, B[i, j].real)
    product = np.empty((len(A), B.shape[1]), np.complex128)
    np.dot(real_rows(A), real_rows(expanded), real_rows(product))
    return product


@kernel
def bounded_step(curvature: RealArray, residual: RealArray, multipliers: RealArray) -> RealArray:
    """Maximise residual·step − step·curvature·step / 2 subject to multipliers + step ≥ 0."""
    L = len(residual)
    held, step = np.empty(L), np.empty(L)
    for l in range(L):
        held[l] = curvature[l, l] <= 0 or (multipliers[l] == 0 and residual[l] <= 0)
    for _ in range(10 * L):
        system = curvature.copy()
        for l in range(L):
            step[l] = -multipliers[l] if held[l] else residual[l]
            if held[l]:
                rescale(system[l], 0.0)
            system[l, l] = 1.0 if held[l] else system[l, l] * (1 + 2e-15)
        for l in range(L):
            for m in range(L):
                if m != l:
                    factor = system[m, l] / system[l, l]
                    add_scaled(system[m], -factor, system[l])
                    step[m] -= factor * step[l]
        for l in range(L):
            step[l] /= system[l, l]
        for l in range(L):
            if residual[l] > dot(curvature[l], step) if held[l] else multipliers[l] + step[l] < 0:
                held[l] = 1 - held[l]
                break
        else:
            break
    for l in range(L):
        step[l] = max(step[l], -multipliers[l])
    return step


@inlined_kernel
def best_phase(mu: complex, levels: int) -> complex:
    """Return the allowed unit number nearest to mu, eq. (40); `levels` is 0 when continuous."""
    if levels:
        step = 2 * np.pi / levels
        angle = step * np.rint(np.arctan2(mu.imag, mu.real) / step)
        return complex(np.cos(angle), np.sin(angle))
    squared = mu.real * mu.real + mu.imag * mu.imag
    if not 1e-290 < squared < 1e290:
        angle = np.arctan2(mu.imag, mu.real)
        return complex(np.cos(angle), np.sin(angle))
    modulus = np.sqrt(squared)
    return complex(mu.real / modulus, mu.imag / modulus)


@kernel
def block_diagonal(blocks: ComplexArray) -> ComplexArray:
    """Return the matrix with these square blocks on its diagonal."""
    count, m, _ = blocks.shape
    dense = np.zeros((count * m, count * m), np.complex128)
    for g in range(count):
        for i in range(m):
            for j in range(m):
                dense[g * m + i, g * m + j] = blocks[g, i, j]
    return dense


@inlined_kernel
def best_element(
    mu: complex, old: complex, curvature: float, is_free: bool, levels: int
) -> tuple[complex, float]:
    """Maximise 2 Re(u* mu) − curvature |u|², on the circle or in the disc; add the gain."""
    if is_free and max(curvature, abs(mu)) > 0:
        new = mu / max(curvature, abs(mu))
        cost = curvature * (abs(new) ** 2 - abs(old) ** 2)
        return new, 2 * ((new - old).conjugate() * mu).real - cost
    new = best_phase(mu, levels) if mu != 0 else old
    return new, 2 * ((new - old).conjugate() * mu).real
