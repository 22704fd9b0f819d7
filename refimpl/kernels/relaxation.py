"""P5 on its own, compiled: ASO on a given Z, and the low-rank relaxation's sweeps."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels import phases
from refimpl.kernels.bcd import phase_levels
from refimpl.kernels.jit import kernel
from refimpl.kernels.phases import row_product
from refimpl.solvers.phases import PhaseProblem
from refimpl.solvers.tolerances import OVER_RELAXATION


def planes(matrix: ComplexArray) -> RealArray:
    """Return the real and imaginary parts as one contiguous array."""
    return np.array([matrix.real, matrix.imag], order="C")


def aso(
    problem: PhaseProblem, theta: ComplexArray, bits: int | None, tolerance: float, sweeps: int
) -> ComplexArray:
    """Run Algorithm 2."""
    alpha = problem.alpha
    if alpha == 0:
        return theta
    Z, omega = planes(problem.Z), problem.omega / alpha
    return alpha * phases.aso(Z, omega, theta / alpha, phase_levels(bits), tolerance, sweeps)


@kernel
def sweep_rows(C: RealArray, P: RealArray, least_gain: float, sweeps: int) -> None:
    """Update P, stored as planes of its transpose, in place."""
    _, rank, size = P.shape
    pull = np.empty((2, rank))
    for _ in range(sweeps):
        gain = 0.0
        for n in range(size):
            norm = 0.0
            for j in range(rank):
                entry = row_product(C, n, P, j)
                pull[0, j], pull[1, j] = entry.real, entry.imag
                norm += entry.real**2 + entry.imag**2
            if norm > 0:
                norm, length = np.sqrt(norm), 0.0
                for j in range(rank):
                    for part in range(2):
                        move = pull[part, j] / norm - P[part, j, n]
                        gain += norm * move * move
                        pull[part, j] = P[part, j, n] + OVER_RELAXATION * move
                        length += pull[part, j] ** 2
                scale = 1 / np.sqrt(length)
                for j in range(rank):
                    P[0, j, n], P[1, j, n] = pull[0, j] * scale, pull[1, j] * scale
        if gain <= least_gain:
            break


def row_sweeps(
    C: ComplexArray, factor: ComplexArray, least_gain: float, sweeps: int
) -> ComplexArray:
    """Update the rows in turn until a sweep could gain less than `least_gain`; diag C is zero."""
    P = planes(factor.T)
    sweep_rows(planes(C), P, least_gain, sweeps)
    return (P[0] + 1j * P[1]).T
