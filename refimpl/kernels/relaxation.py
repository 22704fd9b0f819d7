"""P5 on its own, compiled: Algorithm 2 on a given Z, and the sweeps of the low-rank relaxation.

`convex.lowrank` explains the relaxation. It maximises tr(P^H C P) over a factor P whose rows have
norm 1. Row n of C P is the *pull* on row n of P, and the best such row points along its pull.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels import phases
from refimpl.kernels.elements import phase_levels
from refimpl.kernels.jit import entry, kernel
from refimpl.kernels.phases import IMAG, REAL, add_column
from refimpl.rjd.phases import PhaseProblem
from refimpl.tolerances import OVER_RELAXATION


def planes(matrix: ComplexArray) -> RealArray:
    """Return a matrix's real and imaginary parts as one contiguous array, shape (2, ...)."""
    return np.array([matrix.real, matrix.imag], order="C")


def aso(
    problem: PhaseProblem, theta: ComplexArray, bits: int | None, tolerance: float, sweeps: int
) -> ComplexArray:
    """Run Algorithm 2 from `theta`, shape (RN,), and return the new phases.

    NumPy counterpart: `rjd.phases.aso`.
    """
    alpha = problem.alpha
    if alpha == 0:
        return theta

    # In terms of u = θ / α, the objective divided by α² has the same Z, and ω / α.
    omega = problem.omega / alpha
    no_error_diagonal = np.zeros(len(omega))
    has_free_modulus = False
    u = entry(phases.aso)(
        planes(problem.Z),
        omega,
        no_error_diagonal,
        has_free_modulus,
        theta / alpha,
        phase_levels(bits),
        float(tolerance),
        sweeps,
    )
    return alpha * u


@kernel
def sweep_complex_rows(C: RealArray, P: ComplexArray, least_gain: float, sweeps: int) -> None:
    """Update the rows of P, shape (size, rank), in place. C comes as its `planes`."""
    size, rank = P.shape
    pull = np.zeros((2, rank, size))  # the planes of (C P)^T, which is kept up to date
    row = np.empty(rank, np.complex128)
    for n in range(size):
        for j in range(rank):
            add_column(pull, j, C, n, P[n, j])

    for _ in range(sweeps):
        gain = 0.0
        for n in range(size):
            squared_pull = 0.0
            for j in range(rank):
                squared_pull += pull[REAL, j, n] ** 2 + pull[IMAG, j, n] ** 2
            if squared_pull > 0:
                # Move towards the best row, and beyond it.
                pull_norm = np.sqrt(squared_pull)
                squared_length = 0.0
                for j in range(rank):
                    best = complex(pull[REAL, j, n], pull[IMAG, j, n]) * (1 / pull_norm)
                    move = best - P[n, j]
                    gain += pull_norm * (move.real**2 + move.imag**2)
                    row[j] = P[n, j] + OVER_RELAXATION * move
                    squared_length += row[j].real ** 2 + row[j].imag ** 2

                # Scale the row back to norm 1.
                for j in range(rank):
                    new_entry = row[j] * (1 / np.sqrt(squared_length))
                    add_column(pull, j, C, n, new_entry - P[n, j])
                    P[n, j] = new_entry
        if gain <= least_gain:
            break


@kernel
def sweep_real_rows(C: RealArray, P: RealArray, least_gain: float, sweeps: int) -> None:
    """Update the rows of a real P, shape (size, rank), in place, for a real C."""
    size, rank = P.shape
    pull = np.dot(P.T, C)  # (C P)^T, which is kept up to date
    row = np.empty(rank)
    for _ in range(sweeps):
        gain = 0.0
        for n in range(size):
            squared_pull = 0.0
            for j in range(rank):
                squared_pull += pull[j, n] ** 2
            if squared_pull > 0:
                # Move towards the best row, and beyond it.
                pull_norm = np.sqrt(squared_pull)
                squared_length = 0.0
                for j in range(rank):
                    move = pull[j, n] / pull_norm - P[n, j]
                    gain += pull_norm * move**2
                    row[j] = P[n, j] + OVER_RELAXATION * move
                    squared_length += row[j] ** 2

                # Scale the row back to norm 1.
                for j in range(rank):
                    change = row[j] / np.sqrt(squared_length) - P[n, j]
                    P[n, j] += change
                    for m in range(size):
                        pull[j, m] += change * C[n, m]
        if gain <= least_gain:
            break


def row_sweeps(
    C: ComplexArray, factor: ComplexArray, least_gain: float, sweeps: int
) -> ComplexArray:
    """Return the factor with its rows updated in turn, until a sweep could gain little more.

    That is no more than `least_gain`. The diagonal of C must be zero.
    NumPy counterpart: `convex.lowrank.row_sweeps`.
    """
    P = np.array(factor, order="C")
    if np.isrealobj(C):
        entry(sweep_real_rows)(np.ascontiguousarray(C), P, least_gain, sweeps)
    else:
        entry(sweep_complex_rows)(planes(C), P, least_gain, sweeps)
    return P
