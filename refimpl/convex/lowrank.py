"""The relaxation of P5 in low rank, V = P P^H, solved by ASO's update on the rows of the factor P.

`certificates` explains the relaxation and its bound.
"""

from collections.abc import Callable

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, complex_normal
from refimpl.convex.certificates import (
    Relaxation,
    certified_bound,
    dual_estimate,
    gap_scale,
    lifted_cost,
    unit_rows,
)
from refimpl.rjd.phases import PhaseProblem
from refimpl.tolerances import CERTIFIED_GAP, OVER_RELAXATION

# The signature of `row_sweeps`, which the compiled back end has too.
RowSweeps = Callable[[ComplexArray, ComplexArray, float, int], ComplexArray]

FIRST_RANK = 4  # of a complex factor; a real one starts with twice as many columns
ROUNDS = 60  # of sweeps, each followed by a certificate
SWEEPS_PER_ROUND = 1000
FIRST_LEAST_GAIN = 1e-8  # of a sweep, at which the first round ends
TIGHTENING = 100  # by which each round divides that gain
NEAR_ZERO = 1e-3  # the share of `gap_scale` below which a bound counts as near zero
NEW_COLUMN_SIZE = 0.1  # the root mean square of the entries of a column that is added


def row_sweeps(
    C: ComplexArray, factor: ComplexArray, least_gain: float, sweeps: int
) -> ComplexArray:
    """Return the factor after `sweeps` sweeps over its rows, or one that gains under `least_gain`.

    C must have a zero diagonal. With the others fixed, the best row n points along C[n] · P, as in
    eq. (40). Each update goes beyond that row, by the factor OVER_RELAXATION.
    """
    factor = factor.copy()
    for _ in range(sweeps):
        gain = 0.0
        for n in range(len(C)):
            best_direction = C[n] @ factor
            strength = np.linalg.norm(best_direction)
            if strength > 0:
                move = best_direction / strength - factor[n]
                gain += strength * np.vdot(move, move).real
                row = factor[n] + OVER_RELAXATION * move
                factor[n] = row / np.linalg.norm(row)
        if gain <= least_gain:
            break
    return factor


def lowrank_relaxation(
    problem: PhaseProblem,
    rng: np.random.Generator,
    sweeps: RowSweeps = row_sweeps,
    bits: int | None = None,
) -> Relaxation:
    """Sweep until the certified gap closes, and raise the rank whenever a round fails to halve it.

    The status is "certified" if the gap has closed, and "gap open" if ROUNDS were not enough.
    """
    C = lifted_cost(problem, bits)
    coupling = C - np.diag(C.diagonal())
    norm = np.linalg.norm(coupling)
    if norm != 0:
        coupling = coupling / norm

    factor = _random_factor(C, rng)
    least_gain = FIRST_LEAST_GAIN
    previous_gap = np.inf
    for _ in range(ROUNDS):
        factor = sweeps(coupling, factor, least_gain, SWEEPS_PER_ROUND)
        y = dual_estimate(C, factor)
        value = float(y.sum())
        bound = certified_bound(C, y)
        gap = bound - value
        if gap <= _closed_gap(problem, bound):
            return Relaxation(factor, value, bound, "certified")

        if gap > previous_gap / 2 and _may_need_more_rank(factor):
            factor = _with_another_column(factor, C, y)
        least_gain /= TIGHTENING
        previous_gap = gap
    return Relaxation(factor, value, bound, "gap open")


def _random_factor(C: ComplexArray, rng: np.random.Generator) -> ComplexArray:
    """Return a random factor of the first rank, which is real if C is."""
    n = len(C)
    if np.isrealobj(C):
        return unit_rows(complex_normal(rng, (n, min(2 * FIRST_RANK, n))).real)
    return unit_rows(complex_normal(rng, (n, min(FIRST_RANK, n))))


def _closed_gap(problem: PhaseProblem, bound: float) -> float:
    """Return the largest gap that counts as closed.

    It is small against both `gap_scale` and the bound itself, unless the bound is near zero.
    """
    scale = gap_scale(problem, bound)
    return CERTIFIED_GAP * np.clip(abs(bound), NEAR_ZERO * scale, scale)


def _may_need_more_rank(factor: ComplexArray) -> bool:
    """Say whether the rank r is within what an optimum may need: r² ≤ n, or r² ≤ 2n if real."""
    n, rank = factor.shape
    if np.isrealobj(factor):
        return rank**2 <= 2 * n
    return rank**2 <= n


def _with_another_column(factor: ComplexArray, C: ComplexArray, y: RealArray) -> ComplexArray:
    """Add the top eigenvector of C − diag y, which is the direction that keeps the gap open."""
    top_eigenvector = np.linalg.eigh(C - np.diag(y)).eigenvectors[:, -1:]
    column = NEW_COLUMN_SIZE * np.sqrt(len(C)) * top_eigenvector
    return unit_rows(np.hstack([factor, column]))
