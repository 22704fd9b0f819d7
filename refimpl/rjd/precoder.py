"""P3: the precoders, for fixed Y, Ū and phases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.model.channels import effective_channels
from refimpl.model.power_limits import PowerLimits
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups, per_ap_channels, per_ap_streams, stack_groups
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.rjd.multipliers import Systems, coupled_minimiser
from refimpl.tolerances import BISECTION, NULL_EIGENVALUE, SILENT


@dataclass(frozen=True)
class PrecoderProblem:
    """Minimise Σ_k tr(X_k^H A X_k) − 2 Re tr(C_k^H X_k) within `power`, eq. (17)."""

    A: ComplexArray  # (L·Mb, L·Mb)
    C: ComplexArray  # (L, K, Mb, d), on the precoders' structure
    power: PowerLimits
    groups: int  # of antennas that send common symbols; only A's blocks within them count

    def apply(self, W: ComplexArray) -> ComplexArray:
        """Return A X_k in W's layout."""
        X = stack_groups(W, self.groups)
        return from_groups(diagonal_blocks(self.A, self.groups) @ X, W.shape)

    def value(self, W: ComplexArray) -> float:
        """Return the objective, in nats."""
        return float(np.vdot(W, self.apply(W) - 2 * self.C).real)


class PrecoderSolution(NamedTuple):
    """A minimiser of P3 and the multipliers λ_l of its power limits."""

    W: ComplexArray
    multipliers: RealArray


def precoder_problem(problem: Problem, theta: ComplexArray, aux: Auxiliaries) -> PrecoderProblem:
    """Build A of eq. (18), over all antennas, and the right-hand side of eq. (21) with Ū."""
    channels = problem.channels
    F = effective_channels(channels, theta)
    YU, M = aux.weighted(channels)
    A = herm(np.concatenate(F)) @ np.concatenate(M @ F) + channels.links.error_penalty(theta, M)
    C = herm(per_ap_channels(F, channels.L)) @ per_ap_streams(YU, problem.groups)
    return PrecoderProblem(A, C, problem.power, problem.groups)


def bisect_multipliers(
    A: ComplexArray, C: ComplexArray, p_max: RealArray, tolerance: float = BISECTION
) -> PrecoderSolution:
    """Run Algorithm 1 for every AP at once: W_lk = (A_l + λ_l I)^-1 C_lk, eq. (21).

    A is (L, Mb, Mb). The bracket is [0, ‖C_l‖ / √p_max]. Its upper end is returned, because the
    midpoint can be infeasible. C has no part in the null space of A, so that space is left out.
    An AP whose C has all but vanished is left silent, since its power cannot be computed.
    """
    eigenvalues, basis = np.linalg.eigh(A)
    rotated = herm(basis)[:, None] @ C
    mass = energy(rotated, (1, 3))
    is_heard = mass.sum(axis=1) * p_max > SILENT
    kept = (eigenvalues > NULL_EIGENVALUE * eigenvalues[:, -1:]) & is_heard[:, None]
    eigenvalues = np.where(kept, eigenvalues, np.inf)

    def exceeds(multipliers: RealArray) -> RealArray:
        shifted = eigenvalues + multipliers[:, None]
        with np.errstate(over="ignore"):  # A power that overflows does exceed its limit.
            return (mass / shifted / shifted).sum(axis=1) > p_max

    low = np.zeros(len(p_max))
    high = np.where(exceeds(low), np.sqrt(mass.sum(axis=1) / p_max), 0.0)
    least = eigenvalues.min(axis=1)
    while np.any(high - low > tolerance * (high + least)):
        middle = (low + high) / 2
        above = exceeds(middle)
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    W = basis[:, None] @ (rotated / (eigenvalues + high[:, None])[:, None, :, None])
    return PrecoderSolution(W, high)


def diagonal_blocks(A: ComplexArray, L: int) -> ComplexArray:
    """Return the per-AP blocks A_l of eq. (18), shape (L, Mb, Mb)."""
    return A.reshape(L, len(A) // L, L, -1)[np.arange(L), :, np.arange(L)]


def solve_precoders(P3: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    """Solve P3. Where coupled antennas have many minimisers, return one near the current `W`."""
    power = P3.power
    C = power.cooperation.restrict(P3.C)
    splits_by_ap = P3.groups == power.count == len(W)
    if splits_by_ap:
        return bisect_multipliers(diagonal_blocks(P3.A, P3.groups), C, power.p_max)

    # In these units every limit is 1.
    A = P3.A * np.outer(power.antenna_amplitudes, power.antenna_amplitudes)
    X, multipliers = _by_multipliers(
        power,
        diagonal_blocks(A, P3.groups),
        stack_groups(C * power.amplitude, P3.groups),
        stack_groups(W / power.amplitude, P3.groups),
    )
    W = from_groups(X, W.shape) * power.amplitude
    return PrecoderSolution(power.project(W), multipliers / power.p_max)


def _by_multipliers(
    power: PowerLimits, A: ComplexArray, C: ComplexArray, X: ComplexArray
) -> tuple[ComplexArray, RealArray]:
    """Write P3 as a stack of systems and solve it. The arrays have one entry for each group."""
    groups, m, _ = A.shape
    limit_of_antenna = power.for_each_antenna(np.arange(power.count))
    antennas_of_a_limit = groups * m // power.count

    if clusters := power.coupled_clusters(groups):
        limits = limit_of_antenna[clusters.antennas[:, ::antennas_of_a_limit]]
        by_user = Systems(clusters.submatrices(A[0]), clusters.gather(C[0]), limits, power.count)
        parts, multipliers = coupled_minimiser(by_user, clusters.gather(X[0]))
        return clusters.scatter(parts), multipliers

    limits = limit_of_antenna.reshape(groups, m)[:, ::antennas_of_a_limit]
    if power.count == 1:
        return coupled_minimiser(Systems(A, C, limits, 1), X)

    # No limit spans two groups, so each group is a problem of its own.
    solutions = []
    multipliers_by_group = []
    for group in range(groups):
        own = slice(group, group + 1)
        alone = Systems(A[own], C[own], limits[:1], power.count // groups)
        solution, multipliers = coupled_minimiser(alone, X[own])
        solutions.append(solution)
        multipliers_by_group.append(multipliers)
    return np.concatenate(solutions), np.concatenate(multipliers_by_group)
