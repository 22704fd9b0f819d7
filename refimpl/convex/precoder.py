"""P3 in CVXPY, as an independent check of Algorithm 1. It solves the form that `squares` builds."""

import warnings
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.convex.squares import SumOfSquares

# The conic solvers that can solve P3, each with its options.
SETTINGS: dict[str, dict[str, float]] = {
    "SCS": {"eps": 1e-9, "max_iters": 200_000},
    "CLARABEL": {},
}
_SCS_INTERRUPTED = -5  # the status that SCS returns after Ctrl-C


class ConicSolution(NamedTuple):
    """A conic solver's answer, after it has been made feasible."""

    X: ComplexArray  # laid out and scaled as in `SumOfSquares`
    value: float  # recomputed at this X
    power_excess: float  # the worst share by which the solver's own answer broke a limit
    status: str


def solve_conic(problem: cp.Problem, solver: str, **settings: float) -> str:
    """Solve a CVXPY problem and return its status, which callers report but do not rely on.

    This takes the steps of `problem.solve` one by one, to see the solver's own answer. SCS takes
    Ctrl-C for itself, and CVXPY would call that a failure.
    """
    data, chain, inverse_data = problem.get_problem_data(solver, solver_opts=settings)
    answer = chain.solve_via_data(problem, data, solver_opts=settings)
    if solver == "SCS" and answer["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.unpack_results(answer, chain, inverse_data)
    if any(variable.value is None for variable in problem.variables()):
        raise RuntimeError(f"{solver} returned no solution (status: {problem.status})")
    return str(problem.status)


def solve_precoders_conic(squares: SumOfSquares, solver: str) -> ConicSolution:
    """Solve P3 with SCS or Clarabel, on real data."""
    groups, m, columns = squares.target.shape
    limits = len(squares.p_max)
    is_allowed = squares.is_allowed.reshape(-1, columns)

    # Each antenna has two rows: one for its real parts, and then one for its imaginary parts.
    real_X = cp.Variable((2 * groups * m, columns))
    objective = _objective(squares, real_X)
    by_limit = cp.reshape(real_X, (limits, real_X.size // limits), order="C")
    constraints = [cp.norm(by_limit, 2, axis=1) <= 1]
    if not is_allowed.all():
        constraints.append(real_X[np.repeat(~is_allowed, 2, axis=0)] == 0)
    status = solve_conic(cp.Problem(objective, constraints), solver, **SETTINGS[solver])

    # A solver meets its constraints only to within its tolerance.
    X = np.where(is_allowed, real_X.value[0::2] + 1j * real_X.value[1::2], 0)
    power = squares.powers(X)
    X = X.reshape(limits, -1) / np.sqrt(np.maximum(power, 1))[:, None]
    X = X.reshape(squares.target.shape)
    power_excess = float(max(power.max() - 1, 0))
    return ConicSolution(X, squares.value(X), power_excess, status)


def _objective(squares: SumOfSquares, real_X: cp.Variable) -> cp.Minimize:
    """Return the objective of P3, scaled so that its optimum is of order 1.

    The constant ‖target‖² stays out: at low SNR it would swamp the solver's relative tolerance.
    """
    _, m, _ = squares.target.shape
    slope_at_zero = np.linalg.norm(herm(squares.operator) @ squares.target)
    scale = float(np.sqrt(np.minimum(energy(squares.target), slope_at_zero)))
    if scale == 0:
        scale = 1.0

    terms = []
    for group, (operator, target) in enumerate(zip(squares.operator, squares.target, strict=True)):
        group_X = real_X[2 * group * m : 2 * (group + 1) * m]
        image = (_real_operator(operator) / scale) @ group_X
        linear_term = cp.sum(cp.multiply(_real_rows(target) / scale, image))
        terms.append(cp.sum_squares(image) - 2 * linear_term)
    return cp.Minimize(sum(terms))


def _real_rows(matrix: ComplexArray) -> RealArray:
    """Replace each row by its real parts, followed by a row of its imaginary parts."""
    rows, columns = matrix.shape
    return np.stack([matrix.real, matrix.imag], axis=1).reshape(2 * rows, columns)


def _real_operator(matrix: ComplexArray) -> RealArray:
    """Return the real matrix that acts on `_real_rows` as this one acts on complex rows."""
    times_j = [[0, -1], [1, 0]]
    return np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, times_j)
