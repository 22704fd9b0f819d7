"""Coherent P3, compiled. `solvers.multipliers` explains the method. C and X are (L·Mb, K·d)."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import (
    add_scaled,
    bounded_step,
    cholesky,
    conjugate,
    dot,
    reals,
    transposed_inverse,
)
from refimpl.kernels.jit import kernel
from refimpl.solvers.tolerances import (
    HALVINGS,
    LEAST_PIVOT,
    NEWTON_STEPS,
    POWER_RESIDUAL,
    PROXIMAL_CHANGE,
    PROXIMAL_ROUNDS,
    PROXIMAL_WEIGHT,
    ROUNDING,
)


@kernel
def shift(A: ComplexArray, amounts: RealArray) -> ComplexArray:
    """Return A + blockdiag(amounts_l I)."""
    shifted = A.copy()
    for i in range(len(A)):
        shifted[i, i] += amounts[i * len(amounts) // len(A)]
    return shifted


@kernel
def ap_powers(X: ComplexArray, L: int) -> RealArray:
    """Return each AP's squared norm."""
    by_ap, power = reals(X).reshape(L, 2 * X.size // L), np.empty(L)
    for l in range(L):
        power[l] = dot(by_ap[l], by_ap[l])
    return power


@kernel
def dual_point(
    A: ComplexArray, C: ComplexArray, multipliers: RealArray
) -> tuple[ComplexArray, float, ComplexArray, float]:
    """Return X, the dual value (−∞ if A + Λ is all but singular), factor^-T and the rounding."""
    factor, X = shift(A, multipliers), C.copy()
    pivot = cholesky(factor)
    if not pivot >= LEAST_PIVOT:
        return X, -np.inf, factor, 0.0
    inverse = transposed_inverse(factor)
    half = np.dot(inverse.T, C)
    value = -dot(reals(half), reals(half))
    np.dot(conjugate(inverse), half, X)
    for multiplier in multipliers:
        value -= multiplier
    return X, value, inverse, ROUNDING / pivot


@kernel
def dual_curvature(inverse: ComplexArray, X: ComplexArray, L: int) -> RealArray:
    """Return −∂p_l/∂λ_m."""
    Mb = len(X) // L
    separate, curvature = np.empty((L, len(X), X.shape[1]), np.complex128), np.empty((L, L))
    for l in range(L):
        np.dot(inverse[l * Mb : (l + 1) * Mb].T, X[l * Mb : (l + 1) * Mb], separate[l])
        for m in range(l + 1):
            curvature[l, m] = curvature[m, l] = 2 * dot(reals(separate[l]), reals(separate[m]))
    return curvature


@kernel
def newton_multipliers(
    A: ComplexArray, C: ComplexArray, X: ComplexArray, L: int
) -> tuple[ComplexArray, bool]:
    """Maximise the dual; return the Lagrangian's minimiser and whether the search succeeded."""
    pull = np.dot(A, X)
    add_scaled(reals(pull), -1.0, reals(C))
    multipliers, excess, residual = ap_powers(pull, L), np.empty(L), np.empty(L)
    for l in range(L):
        multipliers[l] = np.sqrt(multipliers[l])
    X, value, inverse, rounding = dual_point(A, C, multipliers)
    for _ in range(NEWTON_STEPS if value > -np.inf else 0):
        power, worst = ap_powers(X, L), 0.0
        for l in range(L):
            excess[l], residual[l] = power[l] - 1, 2 * power[l] * (np.sqrt(power[l]) - 1)
            worst = max(worst, abs(excess[l]) if multipliers[l] > 0 else excess[l])
        if worst <= max(POWER_RESIDUAL, rounding):
            return X, True
        curvature = dual_curvature(inverse, X, L)
        step = bounded_step(curvature, residual, multipliers)
        if dot(step, excess) <= 0:
            step = bounded_step(curvature, excess, multipliers)
        floor, length = value - (POWER_RESIDUAL + rounding) * abs(value), 1.0
        for _ in range(HALVINGS):
            trial = multipliers.copy()
            add_scaled(trial, length, step)
            X, value, inverse, rounding = dual_point(A, C, trial)
            if value >= floor:
                break
            length /= 2
        if not value >= floor:
            break
        multipliers = trial
    return X, False


def coupled_minimiser(A: ComplexArray, C: ComplexArray, X: ComplexArray, L: int) -> ComplexArray:
    """Return a minimiser, by proximal rounds where it is not unique."""
    solution, found = newton_multipliers(A, C, X, L)
    if found:
        return solution
    diagonal = A.diagonal().real.reshape(L, -1).mean(axis=1)
    weight = np.where(diagonal > 0, PROXIMAL_WEIGHT * diagonal, 1.0)
    shifted, row_weight = shift(A, weight), np.repeat(weight, len(A) // L)[:, None]
    for _ in range(PROXIMAL_ROUNDS):
        solution, found = newton_multipliers(shifted, C + row_weight * X, X, L)
        if not found:
            break
        change, X = np.linalg.norm(solution - X), solution
        if change <= PROXIMAL_CHANGE * np.linalg.norm(X):
            break
    return X
