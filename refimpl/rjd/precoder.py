"""Step 3 of Algorithm 3: the precoders, for fixed Y, Ū and phases.

P3, eq. (17), is a convex quadratic problem with one power limit for each AP. Its solution is
eq. (21), which the manuscript prints with U in place of Ū = I + U:

    as printed    W_lk = (A_l + λ_l I)^-1 H_lk Y_k U_k
    corrected     W_lk = (A_l + λ_l I)^-1 H_lk Y_k Ū_k

The linear terms of the Lagrangian, eq. (20), hold Ū. Setting its gradient to zero, eq. (19a),
therefore gives the corrected form. The code also multiplies it by the user's weight w_k, which is 1
in the manuscript.

`precoder_problem` builds A and the right-hand side, and so holds the correction.
`bisect_multipliers` finds each λ_l by Algorithm 1, and evaluates eq. (21). Coherent APs and other
power limits do not split by AP, and go to multipliers.py. `printed.problem_with_U` keeps the
printed form.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.model.channels import effective_channels
from refimpl.model.power_limits import PowerLimits
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups, per_ap_channels, per_ap_streams, stack_groups
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.rjd.multipliers import solve_under_unit_limits
from refimpl.tolerances import BISECTION, NULL_EIGENVALUE, SILENT


@dataclass(frozen=True)
class PrecoderProblem:
    """P3, eq. (17): minimise Σ_k tr(X_k^H A X_k) − 2 Re tr(C_k^H X_k) within the power limits.

    X_k is user k's precoder over all antennas. A group is a set of antennas that send the same
    symbols, and only A's diagonal blocks within the groups count. With one group for each AP, as
    in the manuscript, those blocks are the A_l of eq. (18).
    """

    A: ComplexArray  # (L·Mb, L·Mb)
    C: ComplexArray  # (L, K, Mb, d), laid out as W is
    power: PowerLimits
    groups: int  # L for noncoherent APs, and 1 for coherent ones

    def apply(self, W: ComplexArray) -> ComplexArray:
        """Return each A X_k, laid out as W is."""
        X = stack_groups(W, self.groups)
        return from_groups(diagonal_blocks(self.A, self.groups) @ X, W.shape)

    def value(self, W: ComplexArray) -> float:
        """Return the objective, in nats."""
        return float(np.vdot(W, self.apply(W) - 2 * self.C).real)


class PrecoderSolution(NamedTuple):
    """A minimiser of P3, and the multipliers of its power limits."""

    W: ComplexArray  # (L, K, Mb, d)
    multipliers: RealArray  # one λ for each limit


def precoder_problem(problem: Problem, theta: ComplexArray, aux: Auxiliaries) -> PrecoderProblem:
    """Build P3: A of eq. (18) over all antennas, and the right-hand side C of eq. (21).

        A    = Σ_k F_k^H M_k F_k + the terms of the CSI error,   M_k = w_k Y_k Ū_k Y_k^H
        C_lk = w_k H_lk Y_k Ū_k

    For noncoherent APs, C_lk takes only the d columns of Y_k Ū_k that belong to AP l's streams.
    """
    channels = problem.channels
    F = effective_channels(channels, theta)
    YU, M = aux.weighted(channels)

    # Eq. (18). Stacking the users' rows turns the sum over k into one product.
    through_estimates = herm(np.concatenate(F)) @ np.concatenate(M @ F)
    A = through_estimates + channels.links.error_penalty(theta, M)

    # The right-hand side of eq. (21), corrected: YU holds Y_k Ū_k, where Y_k U_k is printed.
    H = herm(per_ap_channels(F, channels.L))
    C = H @ per_ap_streams(YU, problem.groups)
    return PrecoderProblem(A, C, problem.power, problem.groups)


def solve_precoders(P3: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    """Solve P3. Where coupled antennas have many minimisers, return one near the current `W`.

    Noncoherent APs with one limit each are the manuscript's case, and Algorithm 1 solves it.
    """
    power = P3.power
    L = len(W)
    C = power.cooperation.restrict(P3.C)
    splits_by_ap = P3.groups == L and power.count == L
    if splits_by_ap:
        return bisect_multipliers(diagonal_blocks(P3.A, L), C, power.p_max)

    # Every other case goes to Newton's method, in units in which each limit is 1.
    A = P3.A * np.outer(power.antenna_amplitudes, power.antenna_amplitudes)
    X, multipliers = solve_under_unit_limits(
        power,
        A=diagonal_blocks(A, P3.groups),
        C=stack_groups(C * power.amplitude, P3.groups),
        X=stack_groups(W / power.amplitude, P3.groups),
    )
    W = from_groups(X, W.shape) * power.amplitude
    return PrecoderSolution(power.project(W), multipliers / power.p_max)


def bisect_multipliers(
    A: ComplexArray, C: ComplexArray, p_max: RealArray, tolerance: float = BISECTION
) -> PrecoderSolution:
    """Run Algorithm 1 for every AP at once, and return the precoders of eq. (21).

        as printed    W_lk = (A_l + λ_l I)^-1 H_lk Y_k U_k
        corrected     W_lk = (A_l + λ_l I)^-1 H_lk Y_k Ū_k = (A_l + λ_l I)^-1 C_lk

    A has the shape (L, Mb, Mb), and C the shape (L, K, Mb, d). In the eigenvectors of A_l, the
    inverse is a division by eigenvalue + λ_l, so one decomposition serves every λ_l.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(A)
    rotated_C = herm(eigenvectors)[:, None] @ C
    mode_energy = energy(rotated_C, (1, 3))  # (L, Mb): how much of C lies along each eigenvector

    # An infinite eigenvalue leaves its direction out of W. That suits the null space of A, in which
    # C has no part. It also silences an AP whose C has all but vanished, and whose power could
    # not be computed.
    is_outside_null_space = eigenvalues > NULL_EIGENVALUE * eigenvalues[:, -1:]
    is_heard = mode_energy.sum(axis=1) * p_max > SILENT
    eigenvalues = np.where(is_outside_null_space & is_heard[:, None], eigenvalues, np.inf)

    multipliers = _bisect(eigenvalues, mode_energy, p_max, tolerance)

    # Eq. (21): W_lk = (A_l + λ_l I)^-1 C_lk.
    shifted_eigenvalues = eigenvalues + multipliers[:, None]
    W = eigenvectors[:, None] @ (rotated_C / shifted_eigenvalues[:, None, :, None])
    return PrecoderSolution(W, multipliers)


def _bisect(
    eigenvalues: RealArray, mode_energy: RealArray, p_max: RealArray, tolerance: float
) -> RealArray:
    """Return each AP's λ_l: 0 if that keeps its limit, eq. (22), and else the root of eq. (23).

    Algorithm 1 gives no bracket. Ours is [0, ‖C_l‖ / √p_max], since the power is at most
    ‖C_l‖² / λ_l². Its upper end is returned, because the printed midpoint can be infeasible.
    """

    def exceeds_limit(multipliers: RealArray) -> RealArray:
        """Say for each AP whether g_l(λ_l) > 0, in the manuscript's terms."""
        shifted = eigenvalues + multipliers[:, None]
        with np.errstate(over="ignore"):  # A power that overflows does exceed its limit.
            return (mode_energy / shifted / shifted).sum(axis=1) > p_max

    low = np.zeros(len(p_max))
    high = np.where(exceeds_limit(low), np.sqrt(mode_energy.sum(axis=1) / p_max), 0.0)
    least_eigenvalue = eigenvalues.min(axis=1)
    while np.any(high - low > tolerance * (high + least_eigenvalue)):
        middle = (low + high) / 2
        is_too_low = exceeds_limit(middle)
        low = np.where(is_too_low, middle, low)
        high = np.where(is_too_low, high, middle)
    return high


def diagonal_blocks(A: ComplexArray, count: int) -> ComplexArray:
    """Return the `count` equal blocks on A's diagonal, stacked along a new first axis.

    With one block for each AP, these are the A_l of eq. (18), shape (L, Mb, Mb).
    """
    size = len(A) // count
    blocks = np.arange(count)
    return A.reshape(count, size, count, size)[blocks, :, blocks]
