"""The semidefinite relaxation of P5: its cost, its certified bound and its rounding.

With θ = αu and v = [u; 1], P5 maximises v^H C v. The relaxation maximises tr(CV) over V ⪰ 0 with
unit diagonal. V is always held as a factor P with unit rows, V = P P^H, so it is exactly feasible.
With 1 or 2 bits the same holds for the real problem of `signs`, whose relaxation is tighter.
"""

from typing import NamedTuple

import numpy as np
import scipy

from refimpl.arrays import ComplexArray, RealArray, complex_normal, herm, trace
from refimpl.convex.signs import SIGN_BITS, sign_cost, to_phases
from refimpl.model.design import on_circle
from refimpl.rjd.phases import PhaseProblem

RANDOMISATIONS = 100
RANK_THRESHOLD = 1e-3  # of V's largest eigenvalue


class Relaxation(NamedTuple):
    """A feasible V, its value and a certified bound. The relaxation's optimum lies between them."""

    factor: ComplexArray
    value: float
    upper_bound: float
    status: str

    @property
    def rank(self) -> int:
        """The numerical rank of V."""
        eigenvalues = np.linalg.svd(self.factor, compute_uv=False) ** 2
        return int(np.sum(eigenvalues > RANK_THRESHOLD * eigenvalues[0]))


def lifted_cost(problem: PhaseProblem, bits: int | None = None) -> ComplexArray:
    """Return C = [[−α²Z, αω], [αω^H, 0]]; for 1 or 2 bits, the real matrix of their signs."""
    n, alpha = len(problem.omega), problem.alpha
    C = np.zeros((n + 1, n + 1), dtype=np.complex128)
    C[:n, :n], C[:n, n] = -(alpha**2) * problem.Z, alpha * problem.omega
    C[n, :n] = C[:n, n].conj()
    return sign_cost(C, bits) if bits in SIGN_BITS else C


def unit_rows(factor: ComplexArray) -> ComplexArray:
    """Scale each row to norm 1."""
    return factor / np.linalg.norm(factor, axis=1, keepdims=True)


def dual_estimate(C: ComplexArray, factor: ComplexArray) -> RealArray:
    """Return y = Re diag(CV). Its sum is tr(CV), and it is dual optimal when V is optimal."""
    return ((C @ factor) * factor.conj()).sum(axis=1).real


def certified_bound(C: ComplexArray, y: RealArray) -> float:
    """Return Σy + n·λ_max(C − diag y), which bounds P5 from above for any real y."""
    n = len(C)
    last = [n - 1, n - 1]
    largest = scipy.linalg.eigvalsh(C - np.diag(y), subset_by_index=last, check_finite=False)[0]
    return float(y.sum() + n * largest)


def bound_at(problem: PhaseProblem, theta: ComplexArray) -> float:
    """Return the bound from V = v v^H. It meets θ's value if θ solves the relaxation too."""
    C = lifted_cost(problem)
    return certified_bound(C, dual_estimate(C, np.append(on_circle(theta, 1.0), 1)[:, None]))


def gap_scale(problem: PhaseProblem, upper_bound: float) -> float:
    """Return the bound less the mean value of random phases, −α² tr Z.

    Gaps are shares of this. Unlike the value itself, it is zero only for a constant objective.
    """
    span = upper_bound + problem.alpha**2 * float(trace(problem.Z))
    return max(span, 1e-8 * abs(upper_bound)) or 1.0


def randomised_phases(
    factor: ComplexArray, alpha: float, bits: int | None, count: int, rng: np.random.Generator
) -> ComplexArray:
    """Draw v ~ CN(0, V) `count` times, and return each as allowed phases, shape (count, RN)."""
    if bits in SIGN_BITS and np.isrealobj(factor):
        return alpha * to_phases(rng.standard_normal((count, factor.shape[1])) @ factor.T, bits)
    v = complex_normal(rng, (count, factor.shape[1])) @ factor.T
    return on_circle(v[:, :-1] * herm(v[None, :, -1]), alpha, bits)


def round_relaxation(
    problem: PhaseProblem,
    relaxation: Relaxation,
    start: ComplexArray | None,
    bits: int | None,
    rng: np.random.Generator,
    count: int = RANDOMISATIONS,
) -> ComplexArray:
    """Return the best randomised phases, or `start` when every draw is worse."""
    draws = randomised_phases(relaxation.factor, problem.alpha, bits, count, rng)
    candidates = draws if start is None else np.vstack([start, draws])
    return candidates[np.argmax(problem.value(candidates))]
