"""The formulas in the ceiling's proof, written a second time from docs/ceiling.md.

They take the parameters of a `Proof` from refimpl, but call none of its functions. Rates are in
nats, and the channels are scaled so that the noise powers and the power limits are 1.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, sqrtm
from scipy.optimize import brentq

from refimpl import Ceiling, Channels, Design
from refimpl.arrays import ComplexArray, IndexArray, RealArray
from refimpl.convex.ceiling import Proof
from validation.cases import by_loops
from validation.cases.networks import Case

# Where a line from the origin touches the function g of step 2.
KNEE = brentq(lambda x: np.log(x) - 2 + 2 / x, 2, 9, xtol=1e-15)


def proof_of(ceiling: Ceiling) -> Proof:
    """Return a ceiling's proof. Only a ceiling of 0 has none, and no check's network gives that."""
    assert ceiling.proof is not None
    return ceiling.proof


def scaled_channel(channels: Channels, theta: ComplexArray) -> ComplexArray:
    """Return F, the channel from all APs to all users, shape (K·Mu, L·Mb)."""

    def scaled_link(l: int, k: int) -> ComplexArray:
        return by_loops.link(channels, theta, l, k) * np.sqrt(channels.p_max[l] / channels.noise[k])

    return np.block([[scaled_link(l, k) for l in range(channels.L)] for k in range(channels.K)])


def rows_of(users: Sequence[int], Mu: int) -> IndexArray:
    """Return the rows of F that belong to these users' antennas."""
    return np.concatenate([np.arange(k * Mu, (k + 1) * Mu) for k in users])


# Step 1: one power limit, tr(BQ) ≤ 1, and a fixed noise covariance N


def noise_excess(case: Case, B: ComplexArray, N: ComplexArray, design: Design) -> float:
    """Return the most by which tr(BQ) N_k exceeds a user's true noise and error, relatively.

    Step 1 holds for this design if the result is not positive.
    """
    channels = case.channels
    amplitudes = np.sqrt(by_loops.antenna_limits(channels))
    X = design.W.transpose(0, 2, 1, 3) / amplitudes[..., None, None]
    X = X.reshape(len(B), -1)  # one row for each antenna, and one column for each stream
    Q = X @ X.conj().T
    if case.transmission == "noncoherent":  # Different APs' signals are then uncorrelated.
        same_ap = np.kron(np.eye(channels.L), np.ones((channels.Mb, channels.Mb)))
        Q = Q * same_ap
    spent = np.trace(B @ Q).real

    ratios = []
    for k in range(channels.K):
        error = by_loops.error_covariance(channels, *design, case.transmission, k)
        true_noise = np.eye(channels.Mu) + error / channels.noise[k]
        rows = slice(k * channels.Mu, (k + 1) * channels.Mu)
        largest_ratio = eigh(spent * N[rows, rows], true_noise, eigvals_only=True)[-1]
        ratios.append(largest_ratio)
    return float(max(ratios) - 1)


# Step 2: joint reception and water-filling


class UserSet(NamedTuple):
    """Users that receive jointly, and the weight of their joint rate."""

    users: list[int]
    weight: float


def user_sets(channels: Channels, proof: Proof) -> list[UserSet]:
    """Return each user alone, or else nested sets whose weights add up to each user's own."""
    if proof.kind != "together":
        return [UserSet([k], channels.weights[k]) for k in range(channels.K)]

    sets = []
    for lower, level in itertools.pairwise(sorted({0, *channels.weights})):
        users = [k for k in range(channels.K) if channels.weights[k] >= level]
        sets.append(UserSet(users, level - lower))
    return sets


def water_filling_gain(x: RealArray) -> RealArray:
    """Return g(x), the most of ln(1 + x p) − p over the powers p ≥ 0."""
    x = np.maximum(x, 1)
    return np.log(x) - 1 + 1 / x


def water_filling_bound(
    channels: Channels,
    proof: Proof,
    N: ComplexArray,
    gamma: ComplexArray,
    curve: Callable[[RealArray], RealArray],
) -> float:
    """Return Σ μ + Σ w tr curve(w N⁻¹ Γ / μ) over the sets of users. The curve is g or ĝ."""
    sets = user_sets(channels, proof)
    mus = np.broadcast_to(proof.mu, len(sets))  # Users that are bounded apart share one μ.
    nats = proof.mu.sum()
    for (users, weight), mu in zip(sets, mus, strict=True):
        rows = rows_of(users, channels.Mu)
        block = np.ix_(rows, rows)
        mode_gains = eigh(gamma[block], N[block], eigvals_only=True)
        nats += weight * curve(weight * mode_gains / mu).sum()
    return nats


# Step 2b: the discount Δ for a line of sight


def discount_root(channels: Channels, proof: Proof) -> ComplexArray:
    """Return Δ^1/2, shape (L·Mb, L·Mb)."""
    if proof.discount is None:
        return np.eye(channels.L * channels.Mb)
    return sqrtm(proof.discount)


def discount_payment(channels: Channels, proof: Proof) -> float:
    """Return the nats that all the sets of users pay for the discount, −Σ w ln det Δ."""
    if proof.discount is None:
        return 0.0
    total_weight = sum(user_set.weight for user_set in user_sets(channels, proof))
    return -total_weight * np.linalg.slogdet(proof.discount).logabsdet


# Step 3: the concave envelope


def envelope(x: RealArray) -> RealArray:
    """Return ĝ(x), which is the line from the origin up to the knee, and g beyond it."""
    return np.where(x > KNEE, water_filling_gain(x), x * water_filling_gain(KNEE) / KNEE)


def has_tangent(case: Case, proof: Proof) -> bool:
    """Say whether a proof takes step 3. It has no need to without phases, or if it bounds gains."""
    return case.has_phases and proof.kind != "gains"
