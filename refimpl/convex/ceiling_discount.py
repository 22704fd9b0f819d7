"""The search for the discount Δ, which makes the ceiling tight under a line of sight.

Nothing here needs to be right for the ceiling to be true. `ceiling` explains the symbols.

The relaxation mixes many phase vectors, so it can credit one transmit direction to several streams.
The matrix S = Σ_j F_j^H M F_j / w counts the streams that each direction is credited with. Here F_j
is the undiscounted channel under column j of the relaxation's factor, and w is the blocks' total
weight. A real design has at most one stream in a direction, so the search aims at Δ = S^-1 wherever
S is above 1.
"""

from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, herm
from refimpl.convex import ceiling
from refimpl.convex.ceiling import Proof
from refimpl.convex.ceiling_climb import Point
from refimpl.convex.ceiling_search import RelaxedChannels, Search

ROUNDS_COMPARED = 2  # over which the change of the bound is measured


class _Credit(NamedTuple):
    """The eigenvalues of S, raised to at least 1, and its eigenvectors."""

    streams: RealArray
    directions: ComplexArray


def with_discount(
    search: Search, proof: Proof, relaxed: Point[RelaxedChannels], rounds: int
) -> Proof | None:
    """Return the proof with a good Δ and water levels to suit it, or None if Δ would gain nothing.

    `relaxed` is the maximum over V without a discount. Each round moves ln Δ halfway to its aim,
    and lets V and μ follow. The caller still has to find Γ₀ and y.
    """
    B, N = ceiling.one_limit(search.net, proof)
    J = ceiling.whitened(search.net, B, proof.kind)
    credit = _credited_streams(search, J, relaxed.details.slopes)
    if not _promised_gain(search, credit) > tol.DISCOUNT_PROMISE * relaxed.value:
        return None

    log_discount = np.zeros_like(credit.directions)
    mu = proof.mu
    bounds = [relaxed.value]
    for _ in range(rounds):
        aim = -(credit.directions * np.log(credit.streams)) @ herm(credit.directions)
        log_discount = (log_discount + aim) / 2
        proof = proof._replace(mu=mu, discount=_exponential(log_discount))

        discounted_J, payment = ceiling.discounted(J, proof.discount, search.blocks)
        relaxed = search.relaxed(discounted_J, N, mu, tol.DISCOUNT_STEPS, tol.RELAXED_GAIN)
        bounds.append(relaxed.value + payment)
        if _has_settled(bounds):
            break

        mu = search.better_levels(mu, relaxed.details.gamma, relaxed.details.slopes)
        credit = _credited_streams(search, J, relaxed.details.slopes)
    return proof


def _credited_streams(search: Search, J: ComplexArray, slopes: list[ComplexArray]) -> _Credit:
    """Decompose S at the search's present factor, for the undiscounted channels J."""
    F = np.tensordot(search.factor.T, J, axes=1)
    M = np.sum(slopes, axis=0)
    S = (herm(F) @ M @ F).sum(axis=0) / ceiling.total_weight(search.blocks)
    streams, directions = np.linalg.eigh(S)
    return _Credit(np.maximum(streams, 1.0), directions)


def _promised_gain(search: Search, credit: _Credit) -> float:
    """Return the nats that Δ = S^-1 would save at least, if the relaxation's V stayed as it is."""
    savings = credit.streams - 1 - np.log(credit.streams)
    return float(ceiling.total_weight(search.blocks) * np.sum(savings))


def _has_settled(bounds: list[float]) -> bool:
    if len(bounds) <= ROUNDS_COMPARED:
        return False
    change = abs(bounds[-1 - ROUNDS_COMPARED] - bounds[-1])
    return change < tol.DISCOUNT_GAIN * bounds[-1]


def _exponential(hermitian: ComplexArray) -> ComplexArray:
    """Return the matrix exponential."""
    eigenvalues, eigenvectors = np.linalg.eigh(hermitian)
    return (eigenvectors * np.exp(eigenvalues)) @ herm(eigenvectors)
