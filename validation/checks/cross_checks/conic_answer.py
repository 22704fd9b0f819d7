"""P3 in CVXPY, with all that its KKT conditions need: the untouched answer and its dual variables.

`refimpl.convex.precoder` solves the same problem, but returns only a repaired primal answer.
"""

import time
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.convex.precoder import SETTINGS, solve_conic
from refimpl.convex.squares import SumOfSquares


@dataclass(frozen=True)
class ConicAnswer:
    """What a conic solver returned for one P3."""

    X: ComplexArray  # scaled as in `SumOfSquares`; it may overstep a limit slightly
    multipliers: RealArray  # the λ of eq. (20), from the solver's own dual variables
    status: str
    solver_seconds: float  # in the solver alone, by its own clock
    total_seconds: float  # with CVXPY's building and translating of the model


def conic_answer(squares: SumOfSquares, solver: str) -> ConicAnswer:
    """Solve P3 with SCS or Clarabel, on the real and imaginary parts of X."""
    began = time.perf_counter()
    columns = squares.target.shape[-1]
    scale = _objective_scale(squares)
    operator = sparse.block_diag(list(squares.operator / scale), format="csr")
    target = squares.target.reshape(-1, columns) / scale
    is_forbidden = ~squares.is_allowed.reshape(-1, columns)
    rows = len(target)

    parts = cp.Variable((2 * rows, columns))  # the real parts, above the imaginary parts
    real_operator = sparse.bmat([[operator.real, -operator.imag], [operator.imag, operator.real]])
    image = real_operator @ parts
    linear_term = cp.sum(cp.multiply(np.vstack([target.real, target.imag]), image))
    objective = cp.Minimize(cp.sum_squares(image) - 2 * linear_term)

    limits = len(squares.p_max)
    shape = (limits, target.size // limits)
    by_limit = [cp.reshape(part, shape, order="C") for part in (parts[:rows], parts[rows:])]
    within_limits = cp.norm(cp.hstack(by_limit), 2, axis=1) <= 1
    constraints = [within_limits]
    if is_forbidden.any():
        constraints.append(parts[np.vstack([is_forbidden, is_forbidden])] == 0)

    problem = cp.Problem(objective, constraints)
    status = solve_conic(problem, solver, **SETTINGS[solver])
    total_seconds = time.perf_counter() - began

    # CVXPY prices each norm, and eq. (20) its square, which has twice the slope at the limit.
    prices = scale**2 * np.ravel(within_limits.dual_value) / 2
    X = parts.value[:rows] + 1j * parts.value[rows:]
    statistics = problem.solver_stats
    return ConicAnswer(
        X=X.reshape(squares.target.shape),
        multipliers=prices / squares.p_max,
        status=status,
        solver_seconds=(statistics.setup_time or 0.0) + statistics.solve_time,
        total_seconds=total_seconds,
    )


def _objective_scale(squares: SumOfSquares) -> float:
    """Return the divisor of the operator and the target that makes P3's optimum of order 1."""
    slope_at_zero = np.linalg.norm(herm(squares.operator) @ squares.target)
    scale = float(np.sqrt(np.minimum(energy(squares.target), slope_at_zero)))
    return scale if scale > 0 else 1.0


def made_feasible(squares: SumOfSquares, X: ComplexArray) -> ComplexArray:
    """Return X within the clusters, and scaled back into each limit that it oversteps."""
    X = np.where(squares.is_allowed, X, 0)
    overstep = np.sqrt(np.maximum(squares.powers(X), 1))
    return (X.reshape(len(overstep), -1) / overstep[:, None]).reshape(X.shape)


def as_precoders(squares: SumOfSquares, X: ComplexArray, shape: tuple[int, ...]) -> ComplexArray:
    """Return the W of this shape, (L, K, Mb, d), that X stands for. It undoes `squares.scaled`."""
    L, K, Mb, d = shape
    unscaled = X.reshape(len(squares.p_max), -1) * np.sqrt(squares.p_max)[:, None]
    return unscaled.reshape(L, Mb, K, d).swapaxes(1, 2)
