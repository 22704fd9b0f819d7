"""The search for the discount Δ, which makes the ceiling tight under a line of sight.

Nothing here needs to be right for the ceiling to be true.

The relaxation mixes many phase vectors, so it can credit one transmit direction to several streams.
The matrix S = Σ_j F_j^H M F_j / w counts the streams that each direction is credited with.
A real design has at most one, so the search aims at Δ = S⁻¹ wherever S is above 1.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, herm
from refimpl.convex import ceiling
from refimpl.convex.ceiling import Proof
from refimpl.convex.ceiling_search import Point, Search


def _credited_streams(
    search: Search, J: ComplexArray, slopes: list[ComplexArray]
) -> tuple[RealArray, ComplexArray]:
    """Return the eigenvalues of S, raised to at least 1, and its eigenvectors.

    F_j is the undiscounted channel under column j of the relaxation's factor P.
    """
    F = np.tensordot(search.P.T, J, axes=1)
    M = np.sum(slopes, axis=0)
    total_weight = sum(part.weight for part in search.parts)
    streams, directions = np.linalg.eigh((herm(F) @ M @ F).sum(axis=0) / total_weight)
    return np.maximum(streams, 1.0), directions


def _promised_gain(search: Search, streams: RealArray) -> float:
    """Return the nats that Δ = S⁻¹ would save at least, if the relaxation's V stayed as it is."""
    total_weight = sum(part.weight for part in search.parts)
    return float(total_weight * np.sum(streams - 1 - np.log(streams)))


def _exponential(hermitian: ComplexArray) -> ComplexArray:
    values, vectors = np.linalg.eigh(hermitian)
    return (vectors * np.exp(values)) @ herm(vectors)


def with_discount(search: Search, proof: Proof, relaxed: Point, rounds: int) -> Proof | None:
    """Return the proof with a good Δ and water levels to suit it, or None if Δ would gain nothing.

    `relaxed` is the maximum over V without a discount. The caller still has to find Γ₀ and y.
    """
    B, N = ceiling.one_limit(search.net, proof)
    J = ceiling.whitened(search.net, B, proof.kind)
    streams, directions = _credited_streams(search, J, relaxed.found[1])
    if not _promised_gain(search, streams) > tol.DISCOUNT_PROMISE * relaxed.value:
        return None

    log_discount = np.zeros_like(directions)
    mu = proof.mu
    bounds = [relaxed.value]
    for _ in range(rounds):
        aim = -(directions * np.log(streams)) @ herm(directions)
        log_discount = (log_discount + aim) / 2
        proof = proof._replace(mu=mu, discount=_exponential(log_discount))

        discounted_J, payment = ceiling.discounted(J, proof.discount, search.parts)
        relaxed = search.relaxed(discounted_J, N, mu, tol.DISCOUNT_STEPS, tol.RELAXED_GAIN)
        bounds.append(relaxed.value + payment)
        if len(bounds) > 2 and abs(bounds[-3] - bounds[-1]) < tol.DISCOUNT_GAIN * bounds[-1]:
            break

        gamma, slopes, *_ = relaxed.found
        mu = search.better_levels(mu, gamma, slopes)
        streams, directions = _credited_streams(search, J, slopes)
    return proof
