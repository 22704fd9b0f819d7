"""Coherent P3, compiled. `rjd.multipliers` explains the method. C and X are (L·Mb, K·d)."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import (
    add_scaled,
    bounded_step,
    conjugate,
    dot,
    inverse_factor,
    reals,
)
from refimpl.kernels.jit import kernel
from refimpl.tolerances import (
    HALVINGS,
    LAST_STEP,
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
    inverse, pivot = inverse_factor(shift(A, multipliers))
    if not pivot >= LEAST_PIVOT:
        return C, -np.inf, inverse, 0.0
    half = np.dot(inverse.T, C)
    value = -dot(reals(half), reals(half))
    X = np.dot(conjugate(inverse), half)
    for multiplier in multipliers:
        value -= multiplier
    return X, value, inverse, ROUNDING / pivot


@kernel
def dual_curvature(
    inverse: ComplexArray, X: ComplexArray, L: int
) -> tuple[RealArray, ComplexArray]:
    """Return −∂p_l/∂λ_m, and each AP's rows of X after the forward half of the solve."""
    Mb = len(X) // L
    separate, curvature = np.empty((L, len(X), X.shape[1]), np.complex128), np.empty((L, L))
    rows = reals(separate).reshape(L, 2 * X.size)
    for l in range(L):
        np.dot(inverse[l * Mb : (l + 1) * Mb].T, X[l * Mb : (l + 1) * Mb], separate[l])
        for m in range(l + 1):
            curvature[l, m] = curvature[m, l] = 2 * dot(rows[l], rows[m])
    return curvature, separate


@kernel
def follow_step(
    X: ComplexArray, inverse: ComplexArray, separate: ComplexArray, step: RealArray
) -> None:
    """Move X, in place and to first order, with a step in the multipliers."""
    half = np.zeros(X.shape, np.complex128)
    for l in range(len(step)):
        add_scaled(reals(half), step[l], reals(separate[l]))
    add_scaled(reals(X), -1.0, reals(np.dot(conjugate(inverse), half)))


@kernel
def newton_multipliers(
    A: ComplexArray, C: ComplexArray, multipliers: RealArray
) -> tuple[ComplexArray, bool]:
    """Maximise the dual from `multipliers`, in place; return X and whether the search succeeded."""
    L = len(multipliers)
    excess, residual = np.empty(L), np.empty(L)
    X, value, inverse, rounding = dual_point(A, C, multipliers)
    for _ in range(NEWTON_STEPS if value > -np.inf else 0):
        power, worst = ap_powers(X, L), 0.0
        for l in range(L):
            excess[l], residual[l] = power[l] - 1, 2 * power[l] * (np.sqrt(power[l]) - 1)
            worst = max(worst, abs(excess[l]) if multipliers[l] > 0 else excess[l])
        if worst <= POWER_RESIDUAL:
            return X, True
        curvature, separate = dual_curvature(inverse, X, L)
        step = bounded_step(curvature, residual, multipliers)
        if dot(step, excess) <= 0:
            step = bounded_step(curvature, excess, multipliers)
        is_last = True
        for l in range(L):
            is_last = is_last and abs(step[l]) <= LAST_STEP * multipliers[l]
        if is_last or worst <= rounding:
            follow_step(X, inverse, separate, step)
            return X, True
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
        add_scaled(multipliers, length, step)
    return X, False


@kernel
def suggest_multipliers(
    A: ComplexArray, C: ComplexArray, X: ComplexArray, multipliers: RealArray
) -> None:
    """Set the multipliers at which X would be optimal, if it were."""
    pull = np.dot(A, X)
    add_scaled(reals(pull), -1.0, reals(C))
    for l, power in enumerate(ap_powers(pull, len(multipliers))):
        multipliers[l] = np.sqrt(power)


@kernel
def coupled_minimiser(
    A: ComplexArray, C: ComplexArray, X: ComplexArray, multipliers: RealArray
) -> ComplexArray:
    """Solve P3 from the last multipliers, else afresh, else by proximal rounds.

    `multipliers` receives the optimal ones, or NaN if they do not identify the minimiser.
    """
    for _ in range(2):
        solution, found = newton_multipliers(A, C, multipliers)
        if found:
            return solution
        suggest_multipliers(A, C, X, multipliers)
    L, Mb = len(multipliers), len(A) // len(multipliers)
    weight, first = np.empty(L), np.empty(L)
    for l in range(L):
        total, multipliers[l] = 0.0, np.nan
        for i in range(l * Mb, (l + 1) * Mb):
            total += A[i, i].real
        weight[l] = PROXIMAL_WEIGHT * (total / Mb) if total > 0 else 1.0
    shifted = shift(A, weight)
    for _ in range(PROXIMAL_ROUNDS):
        pulled = C.copy()
        for i in range(len(A)):
            add_scaled(reals(pulled[i]), weight[i // Mb], reals(X[i]))
        suggest_multipliers(A, C, X, first)
        solution, found = newton_multipliers(shifted, pulled, first)
        if not found:
            break
        change, X = reals(X.copy()), solution
        add_scaled(change, -1.0, reals(X))
        if dot(change, change) <= PROXIMAL_CHANGE**2 * dot(reals(X), reals(X)):
            break
    return X.copy()
