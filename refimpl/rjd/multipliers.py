"""Coherent P3, in which the APs are coupled: Newton's method on the L multipliers.

Every power limit is 1 here, and C and X have shape (L, Mb, columns).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, energy


class DualPoint(NamedTuple):
    """The Lagrangian's minimiser X = (A + Λ)^-1 C at given multipliers."""

    multipliers: RealArray
    X: ComplexArray
    value: float
    factor: ComplexArray
    rounding: float  # relative accuracy that the conditioning allows


def dual_point(A: ComplexArray, C: ComplexArray, multipliers: RealArray) -> DualPoint | None:
    """Minimise the Lagrangian of eq. (20); return None where A + Λ is all but singular."""
    shifted = A + np.diag(np.repeat(multipliers, C.shape[1]))
    try:
        factor = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return None
    pivot = np.min(factor.diagonal().real ** 2 / shifted.diagonal().real)
    if not pivot >= tol.LEAST_PIVOT:
        return None
    X = cho_solve((factor, True), C.reshape(len(A), -1), check_finite=False).reshape(C.shape)
    value = -np.vdot(C, X).real - multipliers.sum()
    return DualPoint(multipliers, X, value, factor, tol.ROUNDING / pivot)


def dual_curvature(point: DualPoint) -> RealArray:
    """Return −∂p_l/∂λ_m = 2 Re tr(X_l^H [(A + Λ)^-1]_lm X_m)."""
    L, Mb, columns = point.X.shape
    separate = np.einsum("lm,lbj->lbmj", np.eye(L), point.X).reshape(L * Mb, L * columns)
    response = cho_solve((point.factor, True), separate, check_finite=False)
    return 2 * np.einsum("lbj,lbmj->lm", point.X.conj(), response.reshape(L, Mb, L, columns)).real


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


def newton_multipliers(A: ComplexArray, C: ComplexArray, X: ComplexArray) -> DualPoint | None:
    """Maximise the dual from the multipliers that `X` suggests; return None on failure."""
    pull = C - (A @ X.reshape(len(A), -1)).reshape(X.shape)
    point = dual_point(A, C, np.sqrt(energy(pull, (1, 2))))
    for _ in range(tol.NEWTON_STEPS):
        if point is None:
            return None
        power = energy(point.X, (1, 2))
        excess = np.where(point.multipliers > 0, np.abs(power - 1), power - 1)
        if excess.max() <= tol.POWER_RESIDUAL:
            return point
        curvature = dual_curvature(point)
        if excess.max() <= point.rounding:
            return _followed(point, bounded_step(curvature, power - 1, point.multipliers))
        # 1/√p is nearly linear in λ, so Newton's step on it is longer and better, when it ascends.
        step = bounded_step(curvature, 2 * power * (np.sqrt(power) - 1), point.multipliers)
        if step @ (power - 1) <= 0:
            step = bounded_step(curvature, power - 1, point.multipliers)
        # A + Λ may round so short a step away, and new solves would then cycle.
        if np.all(np.abs(step) <= tol.LAST_STEP * point.multipliers):
            return _followed(point, step)
        point = _backtrack(A, C, point, step)
    return None


def _followed(point: DualPoint, step: RealArray) -> DualPoint:
    """Take a last step to first order, where a new solve would only bring new rounding.

    Scaling the APs to their limits instead would undo the nulls of a design at high SNR.
    """
    pushed = (step[:, None, None] * point.X).reshape(len(point.factor), -1)
    moved = cho_solve((point.factor, True), pushed, check_finite=False).reshape(point.X.shape)
    return point._replace(X=point.X - moved, multipliers=point.multipliers + step)


def _backtrack(
    A: ComplexArray, C: ComplexArray, point: DualPoint, step: RealArray
) -> DualPoint | None:
    floor = point.value - (tol.POWER_RESIDUAL + point.rounding) * abs(point.value)
    for halvings in range(tol.HALVINGS):
        trial = dual_point(A, C, point.multipliers + step / 2**halvings)
        if trial is not None and trial.value >= floor:
            return trial
    return None


def coupled_minimiser(
    A: ComplexArray, C: ComplexArray, X: ComplexArray
) -> tuple[ComplexArray, RealArray]:
    """Return a minimiser and its multipliers.

    If A + Λ is singular at the optimum, the minimiser is not unique and the multipliers do not
    identify a feasible one. Rounds with the added term ε‖X − X_current‖² then do. Each round is
    strictly convex and descends, and their limit solves P3 itself.
    """
    point = newton_multipliers(A, C, X)
    if point is not None:
        return point.X, point.multipliers
    L, Mb, _ = C.shape
    diagonal = A.diagonal().real.reshape(L, Mb).mean(axis=1)
    weight = np.where(diagonal > 0, tol.PROXIMAL_WEIGHT * diagonal, 1.0)
    shifted, multipliers = A + np.diag(np.repeat(weight, Mb)), np.zeros(L)
    for _ in range(tol.PROXIMAL_ROUNDS):
        point = newton_multipliers(shifted, C + weight[:, None, None] * X, X)
        if point is None:
            break
        change, X, multipliers = energy(point.X - X), point.X, point.multipliers
        if change <= tol.PROXIMAL_CHANGE**2 * energy(X):
            break
    return X, multipliers
