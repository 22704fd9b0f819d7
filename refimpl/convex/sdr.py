"""The semidefinite relaxation (SDR) of P5 in CVXPY. `certificates` explains it."""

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
    """Solve the relaxation in CVXPY. The value and the bound are recomputed, never the solver's.

    Only SCS is given the `accuracy`.
    """
    C = lifted_cost(problem, bits)
    n = len(C)

    # V has a unit diagonal, so the diagonal of C only adds a constant.
    diagonal = C.diagonal().real
    coupling = C - np.diag(diagonal)
    scale = np.linalg.norm(coupling) / np.sqrt(n)
    if scale == 0:
        constant = diagonal.sum()
        return Relaxation(np.ones((n, 1), C.dtype), constant, constant, "constant")

    is_real = np.isrealobj(C)
    V = cp.Variable(C.shape, symmetric=is_real, hermitian=not is_real)
    V_diagonal = cp.diag(V)
    scaled_value = cp.sum(cp.multiply(coupling.conj() / scale, V))
    if not is_real:
        V_diagonal = cp.real(V_diagonal)
        scaled_value = cp.real(scaled_value)
    unit_diagonal = V_diagonal == 1
    relaxed_problem = cp.Problem(cp.Maximize(scaled_value), [V >> 0, unit_diagonal])
    settings = {"eps": accuracy} if solver == "SCS" else {}
    status = solve_conic(relaxed_problem, solver, **settings)

    # Any y gives a true bound, so a wrong dual from the solver could only lose to our estimate.
    factor = _feasible_factor(V.value)
    estimated_y = dual_estimate(C, factor)
    solvers_y = diagonal + scale * np.real(unit_diagonal.dual_value).ravel()
    bound = min(certified_bound(C, estimated_y), certified_bound(C, solvers_y))
    return Relaxation(factor, float(estimated_y.sum()), bound, status)


def _feasible_factor(V: ComplexArray) -> ComplexArray:
    """Return a factor with unit rows for a solver's V, which is only nearly feasible."""
    eigenvalues, eigenvectors = np.linalg.eigh(V)
    return unit_rows(eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)))


def sdr_phase_step(
    problem: PhaseProblem, theta: ComplexArray, bits: int | None, rng: np.random.Generator
) -> ComplexArray:
    """Stand in for ASO in Algorithm 3. The old phases stay when every random draw is worse."""
    relaxation = conic_relaxation(problem, bits=bits)
    return round_relaxation(problem, relaxation, theta, bits, rng)
