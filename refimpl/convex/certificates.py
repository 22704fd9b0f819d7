"""The semidefinite relaxation of P5: its cost, its certified bound and its rounding.

With θ = αu and v = [u; 1], P5 maximises v^H C v over vectors v with entries of modulus 1. The
relaxation replaces v v^H by any V ⪰ 0 with a unit diagonal, and maximises tr(CV). V is always held
as a *factor* P with rows of norm 1, V = P P^H, so it is exactly feasible.

With 1 or 2 bits the same holds for the real problem of `signs`, whose relaxation is tighter.
"""

from typing import NamedTuple

import numpy as np
import scipy

from refimpl.arrays import ComplexArray, RealArray, complex_normal, trace
from refimpl.convex.signs import SIGN_BITS, sign_cost, to_phases
from refimpl.model.design import on_circle
from refimpl.rjd.phases import PhaseProblem

RANDOMISATIONS = 100  # draws, by which a relaxation is rounded to phases
RANK_THRESHOLD = 1e-3  # the share of V's largest eigenvalue above which another counts
LEAST_GAP_SCALE = 1e-8  # as a share of the bound itself


class Relaxation(NamedTuple):
    """A feasible V, its value and a certified bound. The relaxation's optimum lies between them."""

    factor: ComplexArray  # P, with a row for each entry of v
    value: float  # tr(CV)
    upper_bound: float
    status: str

    @property
    def rank(self) -> int:
        """The numerical rank of V."""
        eigenvalues = np.linalg.svd(self.factor, compute_uv=False) ** 2
        return int(np.sum(eigenvalues > RANK_THRESHOLD * eigenvalues[0]))


def lifted_cost(problem: PhaseProblem, bits: int | None = None) -> ComplexArray:
    """Return C = [[−α²Z, αω], [αω^H, 0]], or for 1 or 2 bits the real matrix of their signs."""
    n = len(problem.omega)
    alpha = problem.alpha
    C = np.zeros((n + 1, n + 1), dtype=np.complex128)
    C[:n, :n] = -(alpha**2) * problem.Z
    C[:n, n] = alpha * problem.omega
    C[n, :n] = C[:n, n].conj()
    if bits in SIGN_BITS:
        return sign_cost(C, bits)
    return C


def unit_rows(factor: ComplexArray) -> ComplexArray:
    """Scale each row to norm 1."""
    return factor / np.linalg.norm(factor, axis=1, keepdims=True)


def dual_estimate(C: ComplexArray, factor: ComplexArray) -> RealArray:
    """Return y = Re diag(CV). Its sum is tr(CV), and it is dual optimal when V is optimal."""
    return ((C @ factor) * factor.conj()).sum(axis=1).real


def certified_bound(C: ComplexArray, y: RealArray) -> float:
    """Return Σy + n·λ_max(C − diag y), which bounds P5 from above for any real y.

    It does so because v^H C v = Σy + v^H (C − diag y) v, and ‖v‖² = n. Such a y is called a
    *certificate*.
    """
    n = len(C)
    (largest_eigenvalue,) = scipy.linalg.eigvalsh(
        C - np.diag(y), subset_by_index=[n - 1, n - 1], check_finite=False
    )
    return float(y.sum() + n * largest_eigenvalue)


def bound_at(problem: PhaseProblem, theta: ComplexArray) -> float:
    """Return the bound from V = v v^H. It meets θ's value if θ solves the relaxation too."""
    C = lifted_cost(problem)
    v = np.append(on_circle(theta, 1.0), 1)
    return certified_bound(C, dual_estimate(C, v[:, None]))


def gap_scale(problem: PhaseProblem, upper_bound: float) -> float:
    """Return the bound less the mean value of random phases, −α² tr Z.

    Gaps are shares of this. Unlike the value itself, it vanishes only for a constant objective.
    The number that is returned is positive even then.
    """
    above_the_mean = upper_bound + problem.alpha**2 * float(trace(problem.Z))
    scale = max(above_the_mean, LEAST_GAP_SCALE * abs(upper_bound))
    return 1.0 if scale == 0 else scale


def randomised_phases(
    factor: ComplexArray, alpha: float, bits: int | None, count: int, rng: np.random.Generator
) -> ComplexArray:
    """Draw v ~ CN(0, V) `count` times, and return each as allowed phases, shape (count, RN).

    The phases are taken relative to v's last entry, which stands for the constant 1.
    """
    shape = (count, factor.shape[1])
    if bits in SIGN_BITS and np.isrealobj(factor):
        real_draws = rng.standard_normal(shape) @ factor.T
        return alpha * to_phases(real_draws, bits)
    draws = complex_normal(rng, shape) @ factor.T
    return on_circle(draws[:, :-1] * draws[:, -1:].conj(), alpha, bits)


def round_relaxation(
    problem: PhaseProblem,
    relaxation: Relaxation,
    start: ComplexArray | None,
    bits: int | None,
    rng: np.random.Generator,
    count: int = RANDOMISATIONS,
) -> ComplexArray:
    """Return the best of `count` randomised phases, or `start` when every draw is worse."""
    candidates = randomised_phases(relaxation.factor, problem.alpha, bits, count, rng)
    if start is not None:
        candidates = np.vstack([start, candidates])
    return candidates[np.argmax(problem.value(candidates))]
