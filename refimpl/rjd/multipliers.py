"""P3 where Algorithm 1 does not apply: Newton's method on the multipliers of all the limits.

P3 is then a stack of linear systems, X_b = (A_b + Λ_b)^-1 C_b, which share those multipliers.
Coherent APs make one system, or one for each user if there are clusters.
Noncoherent APs make one each. Every power limit is 1 here.
"""

from typing import NamedTuple

import numpy as np
import scipy

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, IndexArray, RealArray, energy


class Systems(NamedTuple):
    """The stack. A system's rows form runs of equal length, each under a limit of its own."""

    A: ComplexArray  # (systems, n, n)
    C: ComplexArray  # (systems, n, columns), as is X
    limit_of_run: IndexArray  # (systems, runs)
    limits: int

    def by_run(self, X: ComplexArray) -> ComplexArray:
        """Return X with the shape (systems, runs, rows of a run, columns)."""
        return X.reshape(*self.limit_of_run.shape, -1, X.shape[-1])

    def for_each_row(self, values: RealArray) -> RealArray:
        """Give each row its limit's value, shape (systems, n)."""
        rows_of_a_run = self.A.shape[1] // self.limit_of_run.shape[1]
        return np.repeat(values[self.limit_of_run], rows_of_a_run, axis=1)

    def powers(self, X: ComplexArray) -> RealArray:
        """Return the power under each limit."""
        of_runs = energy(self.by_run(X), (2, 3))
        return np.bincount(self.limit_of_run.ravel(), of_runs.ravel(), self.limits)

    def shifted(self, amounts: RealArray) -> ComplexArray:
        """Return each A with its rows' amounts added to the diagonal."""
        return self.A + self.for_each_row(amounts)[:, :, None] * np.eye(self.A.shape[1])


class DualPoint(NamedTuple):
    """The Lagrangian's minimiser X = (A + Λ)^-1 C at given multipliers."""

    multipliers: RealArray
    X: ComplexArray
    value: float
    factors: ComplexArray  # of Cholesky, one for each system
    rounding: float  # relative accuracy that the conditioning allows


def _solve_each(factors: ComplexArray, right_sides: ComplexArray) -> ComplexArray:
    pairs = zip(factors, right_sides, strict=True)
    solve = scipy.linalg.cho_solve
    return np.array([solve((factor, True), side, check_finite=False) for factor, side in pairs])


def dual_point(systems: Systems, multipliers: RealArray) -> DualPoint | None:
    """Minimise the Lagrangian of eq. (20); return None where A + Λ is all but singular."""
    shifted = systems.shifted(multipliers)
    try:
        factors = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return None
    pivot = np.min(factors.diagonal(0, 1, 2).real ** 2 / shifted.diagonal(0, 1, 2).real)
    if not pivot >= tol.LEAST_PIVOT:
        return None
    X = _solve_each(factors, systems.C)
    value = -float(np.vdot(systems.C, X).real) - multipliers.sum()
    return DualPoint(multipliers, X, value, factors, tol.ROUNDING / pivot)


def dual_curvature(systems: Systems, point: DualPoint) -> RealArray:
    """Return −∂p_l/∂λ_m, the sum over the systems of 2 Re tr(X_l^H [(A + Λ)^-1]_lm X_m)."""
    curvature = np.zeros((systems.limits, systems.limits))
    each_system = zip(systems.by_run(point.X), point.factors, systems.limit_of_run, strict=True)
    for X, factor, limits in each_system:
        runs, rows, columns = X.shape
        separate = np.einsum("lm,lbj->lbmj", np.eye(runs), X).reshape(runs * rows, runs * columns)
        response = scipy.linalg.cho_solve((factor, True), separate, check_finite=False)
        response = response.reshape(runs, rows, runs, columns)
        curvature[np.ix_(limits, limits)] += 2 * np.einsum("lbj,lbmj->lm", X.conj(), response).real
    return curvature


def bounded_step(curvature: RealArray, residual: RealArray, multipliers: RealArray) -> RealArray:
    """Maximise residual·step − step·curvature·step / 2 subject to multipliers + step ≥ 0.

    Murty's rule, flipping the first violated bound, ends for any positive definite curvature.
    """
    held = (curvature.diagonal() <= 0) | ((multipliers == 0) & (residual <= 0))
    step = -multipliers
    for _ in range(10 * len(step)):
        step, free = np.where(held, -multipliers, 0.0), ~held
        block = curvature[np.ix_(free, free)]
        block = block + tol.ROUNDING * np.diag(block.diagonal())
        step[free] = np.linalg.solve(block, (residual - curvature @ step)[free])
        wrong = np.where(held, residual - curvature @ step > 0, multipliers + step < 0)
        if not wrong.any():
            break
        held[np.argmax(wrong)] ^= True
    return np.maximum(step, -multipliers)


def newton_multipliers(systems: Systems, X: ComplexArray) -> DualPoint | None:
    """Maximise the dual from the multipliers that `X` suggests; return None on failure."""
    pull = systems.C - systems.A @ X
    point = dual_point(systems, np.sqrt(systems.powers(pull)))
    for _ in range(tol.NEWTON_STEPS):
        if point is None:
            return None
        power = systems.powers(point.X)
        excess = np.where(point.multipliers > 0, np.abs(power - 1), power - 1)
        if excess.max() <= tol.POWER_RESIDUAL:
            return point
        curvature = dual_curvature(systems, point)
        if excess.max() <= point.rounding:
            return _followed(systems, point, bounded_step(curvature, power - 1, point.multipliers))
        # 1/√p is nearly linear in λ, so Newton's step on it is longer and better, when it ascends.
        step = bounded_step(curvature, 2 * power * (np.sqrt(power) - 1), point.multipliers)
        if step @ (power - 1) <= 0:
            step = bounded_step(curvature, power - 1, point.multipliers)
        # A + Λ may round so short a step away, and new solves would then cycle.
        if np.all(np.abs(step) <= tol.LAST_STEP * point.multipliers):
            return _followed(systems, point, step)
        point = _backtrack(systems, point, step)
    return None


def _followed(systems: Systems, point: DualPoint, step: RealArray) -> DualPoint:
    """Take a last step to first order, where a new solve would only bring new rounding.

    Scaling the APs to their limits instead would undo the nulls of a design at high SNR.
    """
    moved = _solve_each(point.factors, systems.for_each_row(step)[:, :, None] * point.X)
    return point._replace(X=point.X - moved, multipliers=point.multipliers + step)


def _backtrack(systems: Systems, point: DualPoint, step: RealArray) -> DualPoint | None:
    floor = point.value - (tol.POWER_RESIDUAL + point.rounding) * abs(point.value)
    for halvings in range(tol.HALVINGS):
        trial = dual_point(systems, point.multipliers + step / 2**halvings)
        if trial is not None and trial.value >= floor:
            return trial
    return None


def coupled_minimiser(systems: Systems, X: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Return a minimiser and its multipliers.

    If A + Λ is singular at the optimum, the minimiser is not unique and the multipliers do not
    identify a feasible one. Rounds with the added term ε‖X − X_current‖² then do. Each round is
    strictly convex and descends, and their limit solves P3 itself.
    """
    point = newton_multipliers(systems, X)
    if point is not None:
        return point.X, point.multipliers
    weights = _proximal_weights(systems)
    shifted = systems._replace(A=systems.shifted(weights))
    multipliers = np.zeros(systems.limits)
    for _ in range(tol.PROXIMAL_ROUNDS):
        pulled = systems.C + systems.for_each_row(weights)[:, :, None] * X
        point = newton_multipliers(shifted._replace(C=pulled), X)
        if point is None:
            break
        change = energy(point.X - X)
        X = point.X
        multipliers = point.multipliers
        if change <= tol.PROXIMAL_CHANGE**2 * energy(X):
            break
    return X, multipliers


def _proximal_weights(systems: Systems) -> RealArray:
    """Return ε for each limit, from the largest mean of A's diagonal over one of its runs."""
    diagonal = systems.A.diagonal(0, 1, 2).real
    means = diagonal.reshape(*systems.limit_of_run.shape, -1).mean(axis=2)
    largest = np.zeros(systems.limits)
    np.maximum.at(largest, systems.limit_of_run, means)
    return np.where(largest > 0, tol.PROXIMAL_WEIGHT * largest, 1.0)
