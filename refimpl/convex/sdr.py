"""The relaxation of P5 in CVXPY."""

import cvxpy as cp
import numpy as np

from refimpl.arrays import ComplexArray
from refimpl.convex.certificates import (
    Relaxation,
    certified_bound,
    dual_estimate,
    lifted_cost,
    round_relaxation,
    unit_rows,
)
from refimpl.convex.precoder import solve_conic
from refimpl.rjd.phases import PhaseProblem


def conic_relaxation(
    problem: PhaseProblem, accuracy: float = 1e-6, bits: int | None = None, solver: str = "SCS"
) -> Relaxation:
    """Solve the relaxation in CVXPY. The value and the bound are recomputed, never the solver's."""
    C = lifted_cost(problem, bits)
    diagonal = C.diagonal().real
    coupling = C - np.diag(diagonal)  # the diagonal only adds a constant
    scale = np.linalg.norm(coupling) / np.sqrt(len(C))
    if scale == 0:
        return Relaxation(np.ones((len(C), 1), C.dtype), diagonal.sum(), diagonal.sum(), "constant")
    is_real = np.isrealobj(C)
    V = cp.Variable(C.shape, symmetric=is_real, hermitian=not is_real)
    real = (lambda expression: expression) if is_real else cp.real
    unit_diagonal = real(cp.diag(V)) == 1
    objective = cp.Maximize(real(cp.sum(cp.multiply(coupling.conj() / scale, V))))
    settings = {"eps": accuracy} if solver == "SCS" else {}
    status = solve_conic(cp.Problem(objective, [V >> 0, unit_diagonal]), solver, **settings)
    eigenvalues, basis = np.linalg.eigh(V.value)
    factor = unit_rows(basis * np.sqrt(np.maximum(eigenvalues, 0)))
    y = dual_estimate(C, factor)
    # Any y gives a true bound, so a wrong dual from the solver could only lose to the estimate.
    candidates = (y, diagonal + scale * np.real(unit_diagonal.dual_value).ravel())
    bound = min(certified_bound(C, candidate) for candidate in candidates)
    return Relaxation(factor, float(y.sum()), bound, status)


def sdr_phase_step(
    problem: PhaseProblem, theta: ComplexArray, bits: int | None, rng: np.random.Generator
) -> ComplexArray:
    """Stand in for ASO in Algorithm 3, keeping the old phases when every draw is worse."""
    return round_relaxation(problem, conic_relaxation(problem, bits=bits), theta, bits, rng)
