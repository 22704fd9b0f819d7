"""Dense algebra on matrices so small that a LAPACK call would cost more than the work."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.jit import kernel


@kernel
def reals(array: ComplexArray) -> RealArray:
    """View a contiguous complex array as one real vector."""
    return array.reshape(array.size).view(np.float64)


@kernel
def dot(a: RealArray, b: RealArray) -> float:
    """Return a·b."""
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
def invert_hermitian(A: ComplexArray) -> tuple[float, float]:
    """Invert a positive definite matrix in place, by Gauss-Jordan elimination.

    Return its log-determinant, which is NaN if it is not positive definite, and its least pivot.
    """
    n = len(A)
    log_det, least = 0.0, np.inf
    for k in range(n):
        pivot = A[k, k].real
        log_det += np.log(pivot)
        least = min(least, pivot)
        A[k, k] = 1.0
        for j in range(n):
            A[k, j] = complex(A[k, j].real / pivot, A[k, j].imag / pivot)
        for i in range(n):
            if i != k:
                factor = A[i, k]
                A[i, k] = 0.0
                for j in range(n):
                    A[i, j] -= factor * A[k, j]
    return log_det, least


@kernel
def cholesky(A: ComplexArray) -> float:
    """Overwrite A's lower triangle with its Cholesky factor.

    Return the least pivot relative to its diagonal entry, or 0 if A is not positive definite.
    """
    least = 1.0
    for i in range(len(A)):
        for j in range(i + 1):
            total = A[i, j]
            for k in range(j):
                total -= A[i, k] * A[j, k].conjugate()
            if j < i:
                A[i, j] = total * (1 / A[j, j].real)
            elif total.real > 0:
                least = min(least, total.real / A[i, i].real)
                A[i, i] = np.sqrt(total.real)
            else:
                return 0.0
    return least


@kernel
def transposed_inverse(factor: ComplexArray) -> ComplexArray:
    """Return the transposed inverse of a lower triangular matrix with a real diagonal."""
    result = np.zeros(factor.shape, np.complex128)
    for i in range(len(factor)):
        scale = 1 / factor[i, i].real
        for j in range(i):
            total = 0j
            for k in range(j, i):
                total -= factor[i, np.uint64(k)] * result[j, np.uint64(k)]  # no wrap-around test
            result[j, i] = total * scale
        result[i, i] = scale
    return result


@kernel
def real_form(B: ComplexArray) -> RealArray:
    """Return the real matrix that multiplies A's interleaved parts into those of A @ B.

    BLAS has fast paths for thin real products that it lacks for complex ones.
    """
    result = np.empty((len(B), 2, B.shape[1]), np.complex128)
    for i in range(len(B)):
        for j in range(B.shape[1]):
            result[i, 0, j], result[i, 1, j] = B[i, j], complex(-B[i, j].imag, B[i, j].real)
    return reals(result).reshape(2 * len(B), 2 * B.shape[1])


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
