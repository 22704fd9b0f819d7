"""The search for coupled multipliers, compiled. `rjd.multipliers` explains the method.

The Lagrangian's minimiser solves a stack of systems, X = (A + Λ)^-1 C. A has the shape
(systems, n, n), and C and X have the shape (systems, n, columns).

A system's rows form *runs* of equal length, and each run counts towards one power limit.
`limit_of_run`, shape (systems, runs), says which. Λ gives each row the multiplier of its limit.
"""

import numpy as np

from refimpl.arrays import ComplexArray, IndexArray, RealArray
from refimpl.kernels.algebra import (
    add_scaled,
    conjugate,
    copy_into,
    dot,
    inverse_factor,
    part_powers,
    reals,
    rescale,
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

_FLIPS_PER_MULTIPLIER = 10  # `bounded_step` allows itself this many.


@kernel
def shifted(A: ComplexArray, limit_of_run: IndexArray, amounts: RealArray) -> ComplexArray:
    """Return each A with an amount for each limit added to its diagonal, as in A + Λ.

    NumPy counterpart: `rjd.multipliers.Systems.shifted`.
    """
    result = A.copy()
    systems, n, _ = A.shape
    run_length = n // limit_of_run.shape[1]
    for system in range(systems):
        for i in range(n):
            result[system, i, i] += amounts[limit_of_run[system, i // run_length]]
    return result


@kernel
def limit_powers(X: ComplexArray, limit_of_run: IndexArray, limits: int) -> RealArray:
    """Return the power that X uses under each limit.

    NumPy counterpart: `rjd.multipliers.Systems.powers`.
    """
    systems, runs = limit_of_run.shape
    run_powers = part_powers(X, limit_of_run.size)
    powers = np.zeros(limits)
    for system in range(systems):
        for run in range(runs):
            powers[limit_of_run[system, run]] += run_powers[system * runs + run]
    return powers


@kernel
def dual_point(
    A: ComplexArray, C: ComplexArray, limit_of_run: IndexArray, multipliers: RealArray
) -> tuple[ComplexArray, float, ComplexArray, float]:
    """Minimise the Lagrangian. Return X, the dual value, the factors, and the rounding to expect.

    Each factor U has (A + Λ)^-1 = conj(U) U^T. The value is −∞ if A + Λ is all but singular.
    NumPy counterpart: `rjd.multipliers.dual_point`.
    """
    factors = shifted(A, limit_of_run, multipliers)  # Each A + Λ gives way to its factor.
    X = np.empty(C.shape, np.complex128)
    value = 0.0
    least_pivot = 1.0
    for system in range(len(A)):
        U, pivot = inverse_factor(factors[system])
        if not pivot >= LEAST_PIVOT:  # The negation catches NaN too.
            return C, -np.inf, factors, 0.0
        least_pivot = min(least_pivot, pivot)

        half_solved = np.dot(U.T, C[system])
        value -= dot(reals(half_solved), reals(half_solved))
        np.dot(conjugate(U), half_solved, X[system])
        copy_into(reals(factors[system]), reals(U))

    for multiplier in multipliers:
        value -= multiplier
    return X, value, factors, ROUNDING / least_pivot


@kernel
def dual_curvature(
    factors: ComplexArray, X: ComplexArray, limit_of_run: IndexArray, limits: int
) -> tuple[RealArray, ComplexArray]:
    """Return −∂p_l/∂λ_m, shape (limits, limits), and the half-solved runs for `follow_step`.

    A half-solved run is U^T X with only that run's rows of X. Together they have the shape
    (systems · runs, n, columns). NumPy counterpart: `rjd.multipliers.dual_curvature`.
    """
    systems, n, columns = X.shape
    runs = limit_of_run.shape[1]
    run_length = n // runs
    half_solved = np.empty((systems * runs, n, columns), np.complex128)
    vectors = reals(half_solved).reshape(systems * runs, 2 * n * columns)
    curvature = np.zeros((limits, limits))
    for system in range(systems):
        first = system * runs
        for run in range(runs):
            rows = slice(run * run_length, (run + 1) * run_length)
            np.dot(factors[system][rows].T, X[system][rows], half_solved[first + run])

            l = limit_of_run[system, run]
            for other_run in range(run + 1):
                m = limit_of_run[system, other_run]
                curvature[l, m] += 2 * dot(vectors[first + run], vectors[first + other_run])
                curvature[m, l] = curvature[l, m]
    return curvature, half_solved


@kernel
def bounded_step(curvature: RealArray, residual: RealArray, multipliers: RealArray) -> RealArray:
    """Maximise residual·step − step·curvature·step / 2 subject to multipliers + step ≥ 0.

    This guesses which multipliers end at zero, solves for the others, and flips the first guess
    that proves wrong. NumPy counterpart: `rjd.multipliers.bounded_step`.
    """
    limits = len(residual)
    ends_at_zero = np.empty(limits)  # 1.0 for true, and 0.0 for false
    step = np.empty(limits)
    for l in range(limits):
        ends_at_zero[l] = curvature[l, l] <= 0 or (multipliers[l] == 0 and residual[l] <= 0)

    for _ in range(_FLIPS_PER_MULTIPLIER * limits):
        # Set up system · step = right-hand side, with the right-hand side in `step` itself.
        system = curvature.copy()
        for l in range(limits):
            if ends_at_zero[l]:
                step[l] = -multipliers[l]
                rescale(system[l], 0.0)
                system[l, l] = 1.0
            else:
                step[l] = residual[l]
                system[l, l] *= 1 + ROUNDING

        # Solve it by Gauss-Jordan elimination.
        for l in range(limits):
            for m in range(limits):
                if m != l:
                    factor = system[m, l] / system[l, l]
                    add_scaled(system[m], -factor, system[l])
                    step[m] -= factor * step[l]
        for l in range(limits):
            step[l] /= system[l, l]

        is_wrong = False
        for l in range(limits):
            if ends_at_zero[l]:
                is_wrong = residual[l] > dot(curvature[l], step)  # It would gain by rising.
            else:
                is_wrong = multipliers[l] + step[l] < 0
            if is_wrong:
                ends_at_zero[l] = 1 - ends_at_zero[l]
                break
        if not is_wrong:
            break

    for l in range(limits):
        step[l] = max(step[l], -multipliers[l])
    return step


@kernel
def follow_step(
    X: ComplexArray,
    factors: ComplexArray,
    half_solved: ComplexArray,
    limit_of_run: IndexArray,
    step: RealArray,
) -> None:
    """Move X, in place and to first order, with a step in the multipliers.

    NumPy counterpart: `rjd.multipliers._last_step`.
    """
    systems, runs = limit_of_run.shape
    for system in range(systems):
        weighted_runs = np.zeros(X[system].shape, np.complex128)
        for run in range(runs):
            run_step = step[limit_of_run[system, run]]
            add_scaled(reals(weighted_runs), run_step, reals(half_solved[system * runs + run]))
        fall_of_X = np.dot(conjugate(factors[system]), weighted_runs)
        add_scaled(reals(X[system]), -1.0, reals(fall_of_X))


@kernel
def newton_multipliers(
    A: ComplexArray, C: ComplexArray, limit_of_run: IndexArray, multipliers: RealArray
) -> tuple[ComplexArray, bool]:
    """Maximise the dual from `multipliers`, in place. Return X, and whether the search succeeded.

    NumPy counterpart: `rjd.multipliers.newton_multipliers`.
    """
    limits = len(multipliers)
    excess = np.empty(limits)  # of the power over each limit
    root_residual = np.empty(limits)  # The same for 1/√power, which is nearly linear in λ.
    X, value, factors, rounding = dual_point(A, C, limit_of_run, multipliers)
    if not value > -np.inf:
        return X, False

    for _ in range(NEWTON_STEPS):
        # A limit with a positive multiplier must be met exactly, and any other only kept.
        powers = limit_powers(X, limit_of_run, limits)
        violation = 0.0
        for l in range(limits):
            excess[l] = powers[l] - 1
            root_residual[l] = 2 * powers[l] * (np.sqrt(powers[l]) - 1)
            violation = max(violation, abs(excess[l]) if multipliers[l] > 0 else excess[l])
        if violation <= POWER_RESIDUAL:
            return X, True

        curvature, half_solved = dual_curvature(factors, X, limit_of_run, limits)
        step = bounded_step(curvature, root_residual, multipliers)
        if dot(step, excess) <= 0:  # That step would not ascend.
            step = bounded_step(curvature, excess, multipliers)

        is_tiny_step = True
        for l in range(limits):
            is_tiny_step = is_tiny_step and abs(step[l]) <= LAST_STEP * multipliers[l]
        if is_tiny_step or violation <= rounding:
            follow_step(X, factors, half_solved, limit_of_run, step)
            return X, True

        # Halve the step until the dual function falls by no more than rounding.
        least_value = value - (POWER_RESIDUAL + rounding) * abs(value)
        length = 1.0
        for _ in range(HALVINGS):
            trial = multipliers.copy()
            add_scaled(trial, length, step)
            X, value, factors, rounding = dual_point(A, C, limit_of_run, trial)
            if value >= least_value:
                break
            length /= 2
        if not value >= least_value:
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
    """Set `multipliers` to those that X would have, if it were optimal.

    At the optimum C − A X = Λ X, and X has norm 1 under each limit that binds.
    """
    gradient = np.empty(C.shape, np.complex128)  # A X − C
    for system in range(len(A)):
        np.dot(A[system], X[system], gradient[system])
    add_scaled(reals(gradient), -1.0, reals(C))

    squared_norms = limit_powers(gradient, limit_of_run, len(multipliers))
    for l in range(len(multipliers)):
        multipliers[l] = np.sqrt(squared_norms[l])


@kernel
def proximal_weights(A: ComplexArray, limit_of_run: IndexArray, limits: int) -> RealArray:
    """Return ε for each limit, from the largest mean of A's diagonal over one of its runs.

    NumPy counterpart: `rjd.multipliers._proximal_weights`.
    """
    systems, runs = limit_of_run.shape
    run_length = A.shape[1] // runs
    epsilon = np.zeros(limits)
    for system in range(systems):
        for run in range(runs):
            run_trace = 0.0
            for i in range(run * run_length, (run + 1) * run_length):
                run_trace += A[system, i, i].real
            l = limit_of_run[system, run]
            epsilon[l] = max(epsilon[l], PROXIMAL_WEIGHT * (run_trace / run_length))

    for l in range(limits):
        if epsilon[l] == 0:
            epsilon[l] = 1.0
    return epsilon


@kernel
def coupled_minimiser(
    A: ComplexArray,
    C: ComplexArray,
    X: ComplexArray,
    limit_of_run: IndexArray,
    multipliers: RealArray,
) -> ComplexArray:
    """Return the minimiser of P3, where X are the current precoders.

    Newton's method starts from the last `multipliers`, and then from those that X suggests.
    `multipliers` receives the optimal ones, or NaN if they do not identify the minimiser.
    NumPy counterpart: `rjd.multipliers.coupled_minimiser`.
    """
    for _ in range(2):
        solution, has_succeeded = newton_multipliers(A, C, limit_of_run, multipliers)
        if has_succeeded:
            return solution
        suggest_multipliers(A, C, X, limit_of_run, multipliers)
    for l in range(len(multipliers)):
        multipliers[l] = np.nan

    # Both starts failed. Solve in proximal rounds, each with the added term ε‖X − X_current‖².
    systems, n, _ = A.shape
    run_length = n // limit_of_run.shape[1]
    epsilon = proximal_weights(A, limit_of_run, len(multipliers))
    shifted_A = shifted(A, limit_of_run, epsilon)
    first_guess = np.empty(len(multipliers))
    for _ in range(PROXIMAL_ROUNDS):
        shifted_C = C.copy()
        for system in range(systems):
            for i in range(n):
                row_epsilon = epsilon[limit_of_run[system, i // run_length]]
                add_scaled(reals(shifted_C[system, i]), row_epsilon, reals(X[system, i]))

        suggest_multipliers(A, C, X, limit_of_run, first_guess)
        solution, has_succeeded = newton_multipliers(
            shifted_A, shifted_C, limit_of_run, first_guess
        )
        if not has_succeeded:
            break

        change = reals(X.copy())
        X = solution
        add_scaled(change, -1.0, reals(X))
        if dot(change, change) <= PROXIMAL_CHANGE**2 * dot(reals(X), reals(X)):
            break
    return X.copy()
