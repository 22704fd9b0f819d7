"""The relaxation of P5 in low rank: ASO's update on the rows of P, where V = P P^H."""

from collections.abc import Callable

import numpy as np

from refimpl.arrays import ComplexArray, complex_normal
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

RowSweeps = Callable[[ComplexArray, ComplexArray, float, int], ComplexArray]

FIRST_RANK = 4
ROUNDS = 60
SWEEPS_PER_ROUND = 1000


def row_sweeps(
    C: ComplexArray, factor: ComplexArray, least_gain: float, sweeps: int
) -> ComplexArray:
    """Update the rows in turn until a sweep could gain less than `least_gain`; diag C is zero."""
    factor = factor.copy()
    for _ in range(sweeps):
        gain = 0.0
        for n in range(len(C)):
            pull = C[n] @ factor
            if (norm := np.linalg.norm(pull)) > 0:
                move = pull / norm - factor[n]
                gain += norm * np.vdot(move, move).real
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
    """Sweep, and raise the rank whenever the certified gap stops shrinking, until it closes.

    The gap closes against both `gap_scale` and the bound itself, unless the bound is near zero.
    """
    C = lifted_cost(problem, bits)
    coupling = C - np.diag(C.diagonal())
    size = np.linalg.norm(coupling) or 1.0
    is_real = np.isrealobj(C)
    factor = complex_normal(rng, (len(C), min(FIRST_RANK * (1 + is_real), len(C))))
    factor = unit_rows(factor.real if is_real else factor)
    least_gain, last_gap = 1e-8, np.inf
    for _ in range(ROUNDS):
        factor = sweeps(coupling / size, factor, least_gain, SWEEPS_PER_ROUND)
        y = dual_estimate(C, factor)
        value, bound = float(y.sum()), certified_bound(C, y)
        scale, gap = gap_scale(problem, bound), bound - value
        if gap <= CERTIFIED_GAP * np.clip(abs(bound), 1e-3 * scale, scale):
            return Relaxation(factor, value, bound, "certified")
        if gap > last_gap / 2 and factor.shape[1] ** 2 <= len(C) * (
            1 + is_real
        ):  # an optimum's rank
            escape = np.linalg.eigh(C - np.diag(y))[1][:, -1:]
            factor = unit_rows(np.hstack([factor, 0.1 * np.sqrt(len(C)) * escape]))
        least_gain, last_gap = least_gain / 100, gap
    return Relaxation(factor, value, bound, "gap open")
