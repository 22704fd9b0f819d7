"""P3: the precoders, for fixed Y, Ū and phases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import within_power
from refimpl.model.stacking import (
    by_group,
    from_groups,
    per_ap,
    per_ap_channels,
    per_ap_streams,
)
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.rjd.multipliers import coupled_minimiser
from refimpl.tolerances import BISECTION, NULL_EIGENVALUE


@dataclass(frozen=True)
class PrecoderProblem:
    """Minimise Σ_k tr(X_k^H A X_k) − 2 Re tr(C_k^H X_k) under per-AP power limits, eq. (17)."""

    A: ComplexArray  # (L·Mb, L·Mb)
    C: ComplexArray  # (L, K, Mb, d), on the precoders' structure
    p_max: RealArray
    transmission: str

    def apply(self, W: ComplexArray) -> ComplexArray:
        """Return A X_k in W's layout."""
        X = by_group(W, self.transmission)
        return from_groups(diagonal_blocks(self.A, len(X)) @ X, W.shape)

    def value(self, W: ComplexArray) -> float:
        """Return the objective, in nats."""
        return float(np.vdot(W, self.apply(W) - 2 * self.C).real)


class PrecoderSolution(NamedTuple):
    """A minimiser of P3 and the multipliers λ_l of its power limits."""

    W: ComplexArray
    multipliers: RealArray


def precoder_problem(
    channels: Channels, theta: ComplexArray, aux: Auxiliaries, transmission: str
) -> PrecoderProblem:
    """Build A of eq. (18), over all antennas, and the right-hand side of eq. (21) with Ū."""
    F, L = effective_channels(channels, theta), channels.L
    YU, M = aux.weighted(channels)
    A = herm(np.concatenate(F)) @ np.concatenate(M @ F) + channels.links.error_penalty(theta, M)
    C = herm(per_ap_channels(F, L)) @ per_ap_streams(YU, L, transmission)
    return PrecoderProblem(A, C, channels.p_max, transmission)


def bisect_multipliers(
    A: ComplexArray, C: ComplexArray, p_max: RealArray, tolerance: float = BISECTION
) -> PrecoderSolution:
    """Run Algorithm 1 for every AP at once: W_lk = (A_l + λ_l I)^-1 C_lk, eq. (21).

    A is (L, Mb, Mb). The bracket is [0, ‖C_l‖ / √p_max]. Its upper end is returned, because the
    midpoint can be infeasible. C has no part in the null space of A, so that space is left out.
    """
    eigenvalues, basis = np.linalg.eigh(A)
    kept = eigenvalues > NULL_EIGENVALUE * eigenvalues[:, -1:]
    eigenvalues = np.where(kept, eigenvalues, np.inf)
    rotated = herm(basis)[:, None] @ C
    mass = energy(rotated, (1, 3))

    def exceeds(multipliers: RealArray) -> RealArray:
        return (mass / (eigenvalues + multipliers[:, None]) ** 2).sum(axis=1) > p_max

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


def solve_precoders(problem: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    """Solve P3. Where coupled APs have many minimisers, return one near the current `W`."""
    L, K, Mb, d = W.shape
    if problem.transmission == "noncoherent" or L == 1:
        return bisect_multipliers(diagonal_blocks(problem.A, L), problem.C, problem.p_max)
    root = np.sqrt(problem.p_max)
    scale = np.repeat(root, Mb)
    X, multipliers = coupled_minimiser(
        problem.A * np.outer(scale, scale),
        (problem.C * per_ap(root)).swapaxes(1, 2).reshape(L, Mb, K * d),
        (W / per_ap(root)).swapaxes(1, 2).reshape(L, Mb, K * d),
    )
    W = X.reshape(L, Mb, K, d).swapaxes(1, 2) * per_ap(root)
    return PrecoderSolution(within_power(W, problem.p_max), multipliers / problem.p_max)
