"""The search for coupled multipliers, compiled. `rjd.multipliers` explains the method.

A is (systems, n, n), and C and X are (systems, n, columns).
`limit_of_run`, shape (systems, runs), names the limit of each run of rows.
"""

import numpy as np

from refimpl.arrays import ComplexArray, IndexArray, RealArray
from refimpl.kernels.algebra import (
    add_scaled,
    bounded_step,
    conjugate,
    copy_into,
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
def shift(A: ComplexArray, limit_of_run: IndexArray, amounts: RealArray) -> ComplexArray:
    """Return each A with its rows' amounts added to the diagonal."""
    shifted = A.copy()
    systems, n, _ = A.shape
    rows = n // limit_of_run.shape[1]
    for b in range(systems):
        for i in range(n):
            shifted[b, i, i] += amounts[limit_of_run[b, i // rows]]
    return shifted


@kernel
def ap_powers(X: ComplexArray, count: int) -> RealArray:
    """Cut X into `count` equal parts, such as the APs, and return their squared norms."""
    parts = reals(X).reshape(count, 2 * X.size // count)
    power = np.empty(count)
    for l in range(count):
        power[l] = dot(parts[l], parts[l])
    return power


@kernel
def limit_powers(X: ComplexArray, limit_of_run: IndexArray, limits: int) -> RealArray:
    """Return the power under each limit."""
    of_runs = ap_powers(X, limit_of_run.size)
    power = np.zeros(limits)
    for b in range(len(limit_of_run)):
        for run in range(limit_of_run.shape[1]):
            power[limit_of_run[b, run]] += of_runs[b * limit_of_run.shape[1] + run]
    return power


@kernel
def dual_point(
    A: ComplexArray, C: ComplexArray, limit_of_run: IndexArray, multipliers: RealArray
) -> tuple[ComplexArray, float, ComplexArray, float]:
    """Return X, the dual value (−∞ if A + Λ is all but singular), factors^-T and the rounding."""
    factors = shift(A, limit_of_run, multipliers)  # Each gives way to its inverse factor.
    X = np.empty(C.shape, np.complex128)
    value = 0.0
    least_pivot = 1.0
    for b in range(len(A)):
        inverse, pivot = inverse_factor(factors[b])
        if not pivot >= LEAST_PIVOT:
            return C, -np.inf, factors, 0.0
        least_pivot = min(least_pivot, pivot)
        half = np.dot(inverse.T, C[b])
        value -= dot(reals(half), reals(half))
        np.dot(conjugate(inverse), half, X[b])
        copy_into(reals(factors[b]), reals(inverse))
    for multiplier in multipliers:
        value -= multiplier
    return X, value, factors, ROUNDING / least_pivot


@kernel
def dual_curvature(
    factors: ComplexArray, X: ComplexArray, limit_of_run: IndexArray, limits: int
) -> tuple[RealArray, ComplexArray]:
    """Return −∂p_l/∂λ_m, and each run's rows of X after the forward half of the solve."""
    systems, n, columns = X.shape
    runs = limit_of_run.shape[1]
    rows = n // runs
    separate = np.empty((systems * runs, n, columns), np.complex128)
    flat = reals(separate).reshape(systems * runs, 2 * n * columns)
    curvature = np.zeros((limits, limits))
    for b in range(systems):
        first = b * runs
        for run in range(runs):
            own = slice(run * rows, (run + 1) * rows)
            np.dot(factors[b][own].T, X[b][own], separate[first + run])
            l = limit_of_run[b, run]
            for other in range(run + 1):
                m = limit_of_run[b, other]
                curvature[l, m] += 2 * dot(flat[first + run], flat[first + other])
                curvature[m, l] = curvature[l, m]
    return curvature, separate


@kernel
def follow_step(
    X: ComplexArray,
    factors: ComplexArray,
    separate: ComplexArray,
    limit_of_run: IndexArray,
    step: RealArray,
) -> None:
    """Move X, in place and to first order, with a step in the multipliers."""
    systems, runs = limit_of_run.shape
    for b in range(systems):
        half = np.zeros(X[b].shape, np.complex128)
        for run in range(runs):
            add_scaled(reals(half), step[limit_of_run[b, run]], reals(separate[b * runs + run]))
        add_scaled(reals(X[b]), -1.0, reals(np.dot(conjugate(factors[b]), half)))


@kernel
def newton_multipliers(
    A: ComplexArray, C: ComplexArray, limit_of_run: IndexArray, multipliers: RealArray
) -> tuple[ComplexArray, bool]:
    """Maximise the dual from `multipliers`, in place; return X and whether the search succeeded."""
    limits = len(multipliers)
    excess = np.empty(limits)
    residual = np.empty(limits)
    X, value, factors, rounding = dual_point(A, C, limit_of_run, multipliers)
    for _ in range(NEWTON_STEPS if value > -np.inf else 0):
        power = limit_powers(X, limit_of_run, limits)
        worst = 0.0
        for l in range(limits):
            excess[l] = power[l] - 1
            residual[l] = 2 * power[l] * (np.sqrt(power[l]) - 1)
            worst = max(worst, abs(excess[l]) if multipliers[l] > 0 else excess[l])
        if worst <= POWER_RESIDUAL:
            return X, True
        curvature, separate = dual_curvature(factors, X, limit_of_run, limits)
        step = bounded_step(curvature, residual, multipliers)
        if dot(step, excess) <= 0:
            step = bounded_step(curvature, excess, multipliers)
        is_last = True
        for l in range(limits):
            is_last = is_last and abs(step[l]) <= LAST_STEP * multipliers[l]
        if is_last or worst <= rounding:
            follow_step(X, factors, separate, limit_of_run, step)
            return X, True
        floor = value - (POWER_RESIDUAL + rounding) * abs(value)
        length = 1.0
        for _ in range(HALVINGS):
            trial = multipliers.copy()
            add_scaled(trial, length, step)
            X, value, factors, rounding = dual_point(A, C, limit_of_run, trial)
            if value >= floor:
                break
            length /= 2
        if not value >= floor:
            break
        add_scaled(multipliers, length, step)
    return X, False


@kernel
def suggest_multipliers(
    A: ComplexArray,
    C: ComplexArray,
    X: ComplexArray,
    limit_of_run: IndexArray,
    multipliers: RealArray,
) -> None:
    """Set the multipliers at which X would be optimal, if it were."""
    pull = np.empty(C.shape, np.complex128)
    for b in range(len(A)):
        np.dot(A[b], X[b], pull[b])
    add_scaled(reals(pull), -1.0, reals(C))
    powers = limit_powers(pull, limit_of_run, len(multipliers))
    for l in range(len(multipliers)):
        multipliers[l] = np.sqrt(powers[l])


@kernel
def proximal_weights(A: ComplexArray, limit_of_run: IndexArray, limits: int) -> RealArray:
    """Return ε for each limit, from the largest mean of A's diagonal over one of its runs."""
    systems, runs = limit_of_run.shape
    rows = A.shape[1] // runs
    weights = np.zeros(limits)
    for b in range(systems):
        for run in range(runs):
            total = 0.0
            for i in range(run * rows, (run + 1) * rows):
                total += A[b, i, i].real
            l = limit_of_run[b, run]
            weights[l] = max(weights[l], PROXIMAL_WEIGHT * (total / rows))
    for l in range(limits):
        if weights[l] == 0:
            weights[l] = 1.0
    return weights


@kernel
def coupled_minimiser(
    A: ComplexArray,
    C: ComplexArray,
    X: ComplexArray,
    limit_of_run: IndexArray,
    multipliers: RealArray,
) -> ComplexArray:
    """Solve P3 from the last multipliers, else afresh, else by proximal rounds.

    `multipliers` receives the optimal ones, or NaN if they do not identify the minimiser.
    """
    for _ in range(2):
        solution, found = newton_multipliers(A, C, limit_of_run, multipliers)
        if found:
            return solution
        suggest_multipliers(A, C, X, limit_of_run, multipliers)
    for l in range(len(multipliers)):
        multipliers[l] = np.nan

    systems, n, _ = A.shape
    rows = n // limit_of_run.shape[1]
    weights = proximal_weights(A, limit_of_run, len(multipliers))
    shifted = shift(A, limit_of_run, weights)
    first = np.empty(len(multipliers))
    for _ in range(PROXIMAL_ROUNDS):
        pulled = C.copy()
        for b in range(systems):
            for i in range(n):
                weight = weights[limit_of_run[b, i // rows]]
                add_scaled(reals(pulled[b, i]), weight, reals(X[b, i]))
        suggest_multipliers(A, C, X, limit_of_run, first)
        solution, found = newton_multipliers(shifted, pulled, limit_of_run, first)
        if not found:
            break
        change = reals(X.copy())
        X = solution
        add_scaled(change, -1.0, reals(X))
        if dot(change, change) <= PROXIMAL_CHANGE**2 * dot(reals(X), reals(X)):
            break
    return X.copy()
