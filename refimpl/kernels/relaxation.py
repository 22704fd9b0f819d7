"""P5 on its own, compiled: ASO on a given Z, and the low-rank relaxation's sweeps."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels import phases
from refimpl.kernels.bcd import phase_levels
from refimpl.kernels.jit import entry, kernel
from refimpl.kernels.phases import add_column
from refimpl.rjd.phases import PhaseProblem
from refimpl.tolerances import OVER_RELAXATION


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
    z = np.zeros(len(omega))
    levels = phase_levels(bits)
    u = entry(phases.aso)(Z, omega, z, False, theta / alpha, levels, float(tolerance), sweeps)
    return alpha * u


@kernel
def sweep_rows(C: RealArray, P: ComplexArray, least_gain: float, sweeps: int) -> None:
    """Update the rows of P in place, keeping C P up to date."""
    size, rank = P.shape
    pull, row = np.zeros((2, rank, size)), np.empty(rank, np.complex128)
    for n in range(size):
        for j in range(rank):
            add_column(pull, j, C, n, P[n, j])
    for _ in range(sweeps):
        gain = 0.0
        for n in range(size):
            norm, length = 0.0, 0.0
            for j in range(rank):
                norm += pull[0, j, n] ** 2 + pull[1, j, n] ** 2
            if norm > 0:
                norm = np.sqrt(norm)
                for j in range(rank):
                    move = complex(pull[0, j, n], pull[1, j, n]) * (1 / norm) - P[n, j]
                    gain += norm * (move.real**2 + move.imag**2)
                    row[j] = P[n, j] + OVER_RELAXATION * move
                    length += row[j].real ** 2 + row[j].imag ** 2
                for j in range(rank):
                    new = row[j] * (1 / np.sqrt(length))
                    add_column(pull, j, C, n, new - P[n, j])
                    P[n, j] = new
        if gain <= least_gain:
            break


@kernel
def sweep_real_rows(C: RealArray, P: RealArray, least_gain: float, sweeps: int) -> None:
    """Do the same for a real problem."""
    size, rank = P.shape
    pull, row = np.dot(P.T, C), np.empty(rank)
    for _ in range(sweeps):
        gain = 0.0
        for n in range(size):
            norm, length = 0.0, 0.0
            for j in range(rank):
                norm += pull[j, n] ** 2
            if norm > 0:
                norm = np.sqrt(norm)
                for j in range(rank):
                    move = pull[j, n] / norm - P[n, j]
                    gain += norm * move**2
                    row[j] = P[n, j] + OVER_RELAXATION * move
                    length += row[j] ** 2
                for j in range(rank):
                    change = row[j] / np.sqrt(length) - P[n, j]
                    P[n, j] += change
                    for m in range(size):
                        pull[j, m] += change * C[n, m]
        if gain <= least_gain:
            break


def row_sweeps(
    C: ComplexArray, factor: ComplexArray, least_gain: float, sweeps: int
) -> ComplexArray:
    """Update the rows in turn until a sweep could gain less than `least_gain`; diag C is zero."""
    factor = np.array(factor, order="C")
    if np.isrealobj(C):
        entry(sweep_real_rows)(np.ascontiguousarray(C), factor, least_gain, sweeps)
    else:
        entry(sweep_rows)(planes(C), factor, least_gain, sweeps)
    return factor
