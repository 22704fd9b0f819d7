"""P3 in CVXPY, as an independent check of Algorithm 1. It solves the form that `squares` builds."""

import warnings
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.convex.squares import SumOfSquares

# The conic solvers that can solve P3, each with its options.
SETTINGS: dict[str, dict[str, float]] = {
    "SCS": {"eps": 1e-9, "max_iters": 200_000},
    "CLARABEL": {},
}
_SCS_INTERRUPTED = -5  # the status that SCS returns after Ctrl-C


class ConicSolution(NamedTuple):
    """A conic solver's answer to one P3."""

    X: ComplexArray  # as the solver gave it, scaled as in `SumOfSquares`; it may overstep a limit
    multipliers: RealArray  # the λ of eq. (20), from the solver's own dual variables
    value: float  # recomputed, once X has been made feasible
    power_excess: float  # the worst share by which X oversteps a limit
    status: str
    seconds: float  # in the solver alone, by its own clock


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
    """Solve P3 with SCS or Clarabel, on the real and imaginary parts of X."""
    is_forbidden = ~squares.is_allowed.reshape(-1, squares.target.shape[-1])
    rows, columns = is_forbidden.shape
    parts = cp.Variable((2 * rows, columns))  # the real parts, above the imaginary parts

    limits = len(squares.p_max)
    shape = (limits, rows * columns // limits)
    by_limit = [cp.reshape(part, shape, order="C") for part in (parts[:rows], parts[rows:])]
    within_limits = cp.norm(cp.hstack(by_limit), 2, axis=1) <= 1
    constraints = [within_limits]
    if is_forbidden.any():
        constraints.append(parts[np.vstack([is_forbidden, is_forbidden])] == 0)

    scale = _objective_scale(squares)
    problem = cp.Problem(_objective(squares, parts, scale), constraints)
    status = solve_conic(problem, solver, **SETTINGS[solver])

    X = (parts.value[:rows] + 1j * parts.value[rows:]).reshape(squares.target.shape)
    # CVXPY prices each norm, and eq. (20) its square, which has twice the slope at the limit.
    prices = scale**2 * np.ravel(within_limits.dual_value) / 2
    statistics = problem.solver_stats
    return ConicSolution(
        X=X,
        multipliers=prices / squares.p_max,
        value=squares.value(_made_feasible(squares, X)),
        power_excess=max(float(squares.powers(X).max()) - 1, 0.0),
        status=status,
        seconds=(statistics.setup_time or 0.0) + statistics.solve_time,
    )


def _objective_scale(squares: SumOfSquares) -> float:
    """Return the divisor of the operator and the target that makes P3's optimum of order 1."""
    slope_at_zero = np.linalg.norm(herm(squares.operator) @ squares.target)
    scale = float(np.sqrt(np.minimum(energy(squares.target), slope_at_zero)))
    return scale if scale > 0 else 1.0


def _objective(squares: SumOfSquares, parts: cp.Variable, scale: float) -> cp.Minimize:
    """Return the objective of P3 over `scale`², in the real and imaginary parts of X.

    The constant ‖target‖² stays out: at low SNR it would swamp the solver's relative tolerance.
    """
    operator = sparse.block_diag(list(squares.operator / scale), format="csr")
    target = squares.target.reshape(-1, squares.target.shape[-1]) / scale

    real_operator = sparse.bmat([[operator.real, -operator.imag], [operator.imag, operator.real]])
    image = real_operator @ parts
    linear_term = cp.sum(cp.multiply(np.vstack([target.real, target.imag]), image))
    return cp.Minimize(cp.sum_squares(image) - 2 * linear_term)


def _made_feasible(squares: SumOfSquares, X: ComplexArray) -> ComplexArray:
    """Return X within the clusters, and scaled back into each limit that it oversteps."""
    X = np.where(squares.is_allowed, X, 0)
    overstep = np.sqrt(np.maximum(squares.powers(X), 1))
    return (X.reshape(len(overstep), -1) / overstep[:, None]).reshape(X.shape)
