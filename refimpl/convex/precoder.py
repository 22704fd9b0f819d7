"""P3 in CVXPY."""

import warnings
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from refimpl.arrays import ComplexArray, energy, herm
from refimpl.convex.squares import SumOfSquares

_SCS_INTERRUPTED = -5
SETTINGS: dict[str, dict[str, Any]] = {
    "SCS": {"eps": 1e-9, "max_iters": 200_000},
    "CLARABEL": {},
}


class ConicSolution(NamedTuple):
    """A conic solver's answer. `value` is recomputed at X, after X is made feasible."""

    X: ComplexArray
    value: float
    power_excess: float
    status: str


def solve_conic(problem: Any, solver: str, **settings: Any) -> str:
    """Solve a CVXPY problem and return its status, which callers report but do not rely on."""
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=settings)
    answer = chain.solve_via_data(problem, data, solver_opts=settings)
    if solver == "SCS" and answer["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt  # SCS takes Ctrl-C for itself, and CVXPY would call that a failure
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.unpack_results(answer, chain, inverse)
    if any(variable.value is None for variable in problem.variables()):
        raise RuntimeError(f"{solver} returned no solution (status: {problem.status})")
    return str(problem.status)


def solve_precoders_conic(squares: SumOfSquares, solver: str) -> ConicSolution:
    """Solve P3 with SCS or Clarabel, on real data scaled so that the optimum is of order 1.

    The constant ‖target‖² stays out: at low SNR it would swamp the solver's relative tolerance.
    """
    groups, m, columns = squares.target.shape
    pull = np.linalg.norm(herm(squares.operator) @ squares.target)
    scale = np.sqrt(np.minimum(energy(squares.target), pull)) or 1.0
    limits = len(squares.p_max)
    parts = cp.Variable((2 * groups * m, columns))  # rows: each antenna's real, then imaginary part
    terms = []
    for g, (operator, target) in enumerate(zip(squares.operator, squares.target, strict=True)):
        matrix = np.kron(operator.real, np.eye(2)) + np.kron(operator.imag, [[0, -1], [1, 0]])
        wanted = np.stack([target.real, target.imag], axis=1).reshape(2 * m, columns)
        image = matrix / scale @ parts[2 * g * m : 2 * (g + 1) * m]
        terms.append(cp.sum_squares(image) - 2 * cp.sum(cp.multiply(wanted / scale, image)))
    by_limit = cp.reshape(parts, (limits, parts.size // limits), order="C")
    constraints = [cp.norm(by_limit, 2, axis=1) <= 1]
    is_allowed = squares.is_allowed.reshape(-1, columns)
    if not is_allowed.all():
        constraints.append(parts[np.repeat(~is_allowed, 2, axis=0)] == 0)
    problem = cp.Problem(cp.Minimize(sum(terms)), constraints)
    status = solve_conic(problem, solver, **SETTINGS[solver])
    X = np.where(is_allowed, parts.value[0::2] + 1j * parts.value[1::2], 0)
    power = squares.powers(X)
    X = X.reshape(limits, -1) / np.sqrt(np.maximum(power, 1))[:, None]
    X = X.reshape(squares.target.shape)
    return ConicSolution(X, squares.value(X), float(max(power.max() - 1, 0)), status)
