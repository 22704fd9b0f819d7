"""P3 where Algorithm 1 does not apply: Newton's method on the multipliers of all the limits.

Coherent APs are coupled through A, and a limit may cover one antenna or all APs. The multipliers
can then not be found one at a time. The minimiser of the Lagrangian is a stack of linear systems,

    X_b = (A_b + Λ_b)^-1 C_b

where the diagonal matrix Λ_b gives each antenna the multiplier of its limit. Coherent APs make one
system, or one for each user if there are clusters. Noncoherent APs make one each.

Newton's method maximises the dual function over λ ≥ 0. Its gradient is the power used under each
limit, less that limit. Every power limit is 1 in this module.
"""

from typing import NamedTuple

import numpy as np
import scipy

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, IndexArray, RealArray, energy
from refimpl.model.power_limits import PowerLimits

FLIPS_PER_MULTIPLIER = 10  # that `bounded_step` allows itself


class Systems(NamedTuple):
    """The stack of systems.

    A system has a row for each of its antennas. Its rows form *runs* of equal length, and each
    run counts towards a limit of its own.
    """

    A: ComplexArray  # (systems, n, n)
    C: ComplexArray  # (systems, n, columns), which is the shape of X too
    limit_of_run: IndexArray  # (systems, runs)
    limits: int  # how many there are

    def by_run(self, X: ComplexArray) -> ComplexArray:
        """Return X with the shape (systems, runs, rows of a run, columns)."""
        return X.reshape(*self.limit_of_run.shape, -1, X.shape[-1])

    def for_each_row(self, values: RealArray) -> RealArray:
        """Give each row the value of its limit, shape (systems, n, 1)."""
        rows_of_a_run = self.A.shape[1] // self.limit_of_run.shape[1]
        return np.repeat(values[self.limit_of_run], rows_of_a_run, axis=1)[:, :, None]

    def powers(self, X: ComplexArray) -> RealArray:
        """Return the power that X uses under each limit."""
        run_powers = energy(self.by_run(X), (2, 3))
        return np.bincount(self.limit_of_run.ravel(), run_powers.ravel(), minlength=self.limits)

    def shifted(self, amounts: RealArray) -> ComplexArray:
        """Return each A with an amount for each limit added to its diagonal, as in A + Λ."""
        return self.A + self.for_each_row(amounts) * np.eye(self.A.shape[1])


class Minimiser(NamedTuple):
    """A solution of P3, and the multiplier of each limit."""

    X: ComplexArray
    multipliers: RealArray


class DualPoint(NamedTuple):
    """The Lagrangian's minimiser X = (A + Λ)^-1 C at given multipliers."""

    multipliers: RealArray
    X: ComplexArray
    value: float  # of the dual function
    factors: ComplexArray  # the lower Cholesky factor of each A + Λ
    rounding: float  # the relative accuracy that the conditioning allows


def solve_under_unit_limits(
    power: PowerLimits, A: ComplexArray, C: ComplexArray, X: ComplexArray
) -> Minimiser:
    """Write P3 as a stack of systems and solve it, starting from the current precoders X.

    The arrays have one entry for each group of m antennas that send the same symbols. A has the
    shape (groups, m, m). C and X have the shape (groups, m, K·d).
    """
    groups, m, _ = A.shape
    limit_of_antenna = power.for_each_antenna(np.arange(power.count))
    run_length = groups * m // power.count

    clusters = power.coupled_clusters(groups)
    if clusters is not None:
        # There is a single group, and each user has a system over the antennas that serve it.
        limit_of_run = limit_of_antenna[clusters.antennas[:, ::run_length]]
        systems = Systems(
            clusters.submatrices(A[0]), clusters.gather(C[0]), limit_of_run, power.count
        )
        by_user = coupled_minimiser(systems, clusters.gather(X[0]))
        return Minimiser(clusters.scatter(by_user.X), by_user.multipliers)

    limit_of_run = limit_of_antenna.reshape(groups, m)[:, ::run_length]
    if power.count == 1:
        return coupled_minimiser(Systems(A, C, limit_of_run, limits=1), X)

    # No limit spans two groups, so each group is a problem of its own. It numbers its limits from
    # zero, as the first group does.
    by_group = []
    for group in range(groups):
        this_group = slice(group, group + 1)
        system = Systems(A[this_group], C[this_group], limit_of_run[:1], power.count // groups)
        by_group.append(coupled_minimiser(system, X[this_group]))
    return Minimiser(
        X=np.concatenate([solution.X for solution in by_group]),
        multipliers=np.concatenate([solution.multipliers for solution in by_group]),
    )


def coupled_minimiser(systems: Systems, X: ComplexArray) -> Minimiser:
    """Solve a stack of systems under its limits, starting from the current precoders X."""
    point = newton_multipliers(systems, X)
    if point is None:
        return _by_proximal_rounds(systems, X)
    return Minimiser(point.X, point.multipliers)


# Newton's method


def newton_multipliers(systems: Systems, X: ComplexArray) -> DualPoint | None:
    """Maximise the dual function from the multipliers that X suggests. Return None on failure."""
    # At the optimum C − A X = Λ X, and X has norm 1 under each limit that binds.
    first_guess = np.sqrt(systems.powers(systems.C - systems.A @ X))
    point = dual_point(systems, first_guess)

    for _ in range(tol.NEWTON_STEPS):
        if point is None:
            return None
        power = systems.powers(point.X)
        excess = power - 1

        # A limit with a positive multiplier must be met exactly, and any other only kept.
        violation = np.where(point.multipliers > 0, np.abs(excess), excess).max()
        if violation <= tol.POWER_RESIDUAL:
            return point

        curvature = dual_curvature(systems, point)
        if violation <= point.rounding:
            step = bounded_step(curvature, excess, point.multipliers)
            return _last_step(systems, point, step)

        # 1/√p is nearly linear in λ, so Newton's step on it is longer and better, when it ascends.
        step = bounded_step(curvature, 2 * power * (np.sqrt(power) - 1), point.multipliers)
        if step @ excess <= 0:
            step = bounded_step(curvature, excess, point.multipliers)

        # A + Λ may round so short a step away, and new solves would then cycle.
        if np.all(np.abs(step) <= tol.LAST_STEP * point.multipliers):
            return _last_step(systems, point, step)
        point = _backtrack(systems, point, step)
    return None


def dual_point(systems: Systems, multipliers: RealArray) -> DualPoint | None:
    """Minimise the Lagrangian of eq. (20). Return None where A + Λ is all but singular."""
    shifted = systems.shifted(multipliers)
    try:
        factors = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return None
    least_pivot = np.min(_diagonals(factors) ** 2 / _diagonals(shifted))
    if not least_pivot >= tol.LEAST_PIVOT:  # The negation catches NaN too.
        return None

    X = _solve_each(factors, systems.C)
    value = -float(np.vdot(systems.C, X).real) - multipliers.sum()
    return DualPoint(multipliers, X, value, factors, rounding=tol.ROUNDING / least_pivot)


def dual_curvature(systems: Systems, point: DualPoint) -> RealArray:
    """Return minus the Hessian of the dual function, shape (limits, limits).

    Its entry −∂p_l/∂λ_m is the sum over the systems of 2 Re tr(X_l^H [(A + Λ)^-1]_lm X_m), where
    X_l holds the rows under limit l.
    """
    curvature = np.zeros((systems.limits, systems.limits))
    X_by_run = systems.by_run(point.X)
    for X, factor, limits in zip(X_by_run, point.factors, systems.limit_of_run, strict=True):
        runs, rows, columns = X.shape
        # With the runs of X on a block diagonal, one solve gives the response to each of them.
        block_diagonal = np.einsum("lm,lbj->lbmj", np.eye(runs), X)
        response = _solve(factor, block_diagonal.reshape(runs * rows, runs * columns))
        response = response.reshape(runs, rows, runs, columns)
        curvature[np.ix_(limits, limits)] += 2 * np.einsum("lbj,lbmj->lm", X.conj(), response).real
    return curvature


def bounded_step(curvature: RealArray, residual: RealArray, multipliers: RealArray) -> RealArray:
    """Maximise residual·step − step·curvature·step / 2 subject to multipliers + step ≥ 0.

    This guesses which multipliers end at zero, solves for the others, and flips the first guess
    that proves wrong. That is Murty's rule, which ends for any positive definite curvature.
    """
    ends_at_zero = (curvature.diagonal() <= 0) | ((multipliers == 0) & (residual <= 0))
    step = -multipliers
    for _ in range(FLIPS_PER_MULTIPLIER * len(step)):
        step = np.where(ends_at_zero, -multipliers, 0.0)
        is_free = ~ends_at_zero
        block = curvature[np.ix_(is_free, is_free)]
        block = block + tol.ROUNDING * np.diag(block.diagonal())
        step[is_free] = np.linalg.solve(block, (residual - curvature @ step)[is_free])

        would_gain_by_rising = residual - curvature @ step > 0
        ends_below_zero = multipliers + step < 0
        is_wrong = np.where(ends_at_zero, would_gain_by_rising, ends_below_zero)
        if not is_wrong.any():
            break
        first_wrong = np.argmax(is_wrong)
        ends_at_zero[first_wrong] = not ends_at_zero[first_wrong]
    return np.maximum(step, -multipliers)


def _last_step(systems: Systems, point: DualPoint, step: RealArray) -> DualPoint:
    """Take a last step to first order, where a new solve would only bring new rounding.

    Scaling the APs to their limits instead would undo the nulls of a design at high SNR.
    """
    fall_of_X = _solve_each(point.factors, systems.for_each_row(step) * point.X)
    return point._replace(X=point.X - fall_of_X, multipliers=point.multipliers + step)


def _backtrack(systems: Systems, point: DualPoint, step: RealArray) -> DualPoint | None:
    """Halve a step until the dual function falls by no more than rounding, or else return None."""
    least_value = point.value - (tol.POWER_RESIDUAL + point.rounding) * abs(point.value)
    for halvings in range(tol.HALVINGS):
        trial = dual_point(systems, point.multipliers + step / 2**halvings)
        if trial is not None and trial.value >= least_value:
            return trial
    return None


# Where Newton's method fails


def _by_proximal_rounds(systems: Systems, X: ComplexArray) -> Minimiser:
    """Solve P3 in rounds, each with the added term ε‖X − X_current‖².

    If A + Λ is singular at the optimum, the minimiser is not unique, and the multipliers do not
    identify a feasible one. These rounds do. Each is strictly convex and descends, and their limit
    solves P3 itself.
    """
    epsilon = _proximal_weights(systems)
    shifted_A = systems.shifted(epsilon)
    multipliers = np.zeros(systems.limits)
    for _ in range(tol.PROXIMAL_ROUNDS):
        shifted_C = systems.C + systems.for_each_row(epsilon) * X
        point = newton_multipliers(systems._replace(A=shifted_A, C=shifted_C), X)
        if point is None:
            break
        change = energy(point.X - X)
        X = point.X
        multipliers = point.multipliers
        if change <= tol.PROXIMAL_CHANGE**2 * energy(X):
            break
    return Minimiser(X, multipliers)


def _proximal_weights(systems: Systems) -> RealArray:
    """Return ε for each limit, from the largest mean of A's diagonal over one of its runs."""
    run_means = _diagonals(systems.A).reshape(*systems.limit_of_run.shape, -1).mean(axis=2)
    largest = np.zeros(systems.limits)
    np.maximum.at(largest, systems.limit_of_run, run_means)
    return np.where(largest > 0, tol.PROXIMAL_WEIGHT * largest, 1.0)


# Linear algebra on stacks of matrices


def _diagonals(matrices: ComplexArray) -> RealArray:
    return matrices.diagonal(axis1=1, axis2=2).real


def _solve(lower_factor: ComplexArray, right_side: ComplexArray) -> ComplexArray:
    """Solve one system, given its lower Cholesky factor."""
    return scipy.linalg.cho_solve((lower_factor, True), right_side, check_finite=False)


def _solve_each(factors: ComplexArray, right_sides: ComplexArray) -> ComplexArray:
    pairs = zip(factors, right_sides, strict=True)
    return np.array([_solve(factor, right_side) for factor, right_side in pairs])
