"""P3: the precoders, for fixed Y, Ū and phases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.model.channels import effective_channels
from refimpl.model.power_limits import PowerLimits
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups, per_ap_channels, per_ap_streams, stack_groups
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.rjd.multipliers import coupled_minimiser
from refimpl.tolerances import BISECTION, NULL_EIGENVALUE, SILENT


@dataclass(frozen=True)
class PrecoderProblem:
    """Minimise Σ_k tr(X_k^H A X_k) − 2 Re tr(C_k^H X_k) under the power limits, eq. (17)."""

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
    """Solve P3. Where coupled APs have many minimisers, return one near the current `W`."""
    power = P3.power
    blocks = diagonal_blocks(P3.A, P3.groups)
    splits_by_ap = P3.groups == power.count == len(W)
    if splits_by_ap:
        return bisect_multipliers(blocks, P3.C, power.p_max)

    # In these units every limit is 1.
    A = block_diag(*blocks) if P3.groups > 1 else P3.A
    A = A * np.outer(power.antenna_amplitudes, power.antenna_amplitudes)
    C = stack_groups(P3.C * power.amplitude, power.count)
    X, multipliers = coupled_minimiser(A, C, stack_groups(W / power.amplitude, power.count))
    W = from_groups(X, W.shape) * power.amplitude
    return PrecoderSolution(power.project(W), multipliers / power.p_max)
