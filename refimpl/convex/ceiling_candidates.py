"""The proofs that could give the lowest ceiling, each completed with its tangent and certificate.

Nothing here needs to be right for the ceiling to be true. `ceiling` explains the symbols, and the
three kinds of proof.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, trace
from refimpl.convex import ceiling
from refimpl.convex.ceiling import Network, Proof
from refimpl.convex.ceiling_climb import Point, climb
from refimpl.convex.ceiling_discount import with_discount
from refimpl.convex.ceiling_search import RelaxedChannels, Search
from refimpl.convex.certificates import dual_estimate
from refimpl.convex.lowrank import RowSweeps, lowrank_relaxation
from refimpl.rjd.phases import PhaseProblem

# The last ascent over V gives the tangent's Γ₀, and goes further than those within the search.
FINAL_STEPS = 10  # for each step that the search is allowed
FINAL_GAIN = tol.RELAXED_GAIN / 1000

GAINS_MARGIN = 1.001  # a proof by gains is tried if it could come within this factor of the other


def find_proofs(net: Network, steps: int, sweeps: RowSweeps) -> list[Proof]:
    """Return the best proof of each kind that could be the lowest, in at most `steps` steps."""
    rng = np.random.default_rng(0)
    kinds = ["together"]
    has_unequal_weights = np.ptp(net.weights) > 0
    has_clusters = not net.serves.all()
    if has_unequal_weights or has_clusters:
        kinds.append("apart")

    proofs = []
    for kind in kinds:
        search = Search(net, kind, rng)
        draft = climb(search.at, search.first_guess(), steps, tol.CEILING_GAIN).details
        search.factor = draft.factor  # The search may have ended on a trial that it rejected.
        proof, relaxed = _completed(search, draft.proof, steps, rng, sweeps)
        proofs.append(proof)

        if _gains_could_beat(net, proof, relaxed.value):
            proofs.append(_proof_by_gains(net, proof, rng, sweeps))

        # Users apart would each pay for the discount, and without phases nothing is mixed.
        if kind == "together" and net.has_phases:
            discounted = with_discount(search, proof, relaxed, min(steps, tol.DISCOUNT_ROUNDS))
            if discounted is not None:
                # A generator of its own keeps the other proofs the same with or without this one.
                discount_rng = np.random.default_rng(1)
                discounted, _ = _completed(search, discounted, steps, discount_rng, sweeps)
                proofs.append(discounted)
    return proofs


def _completed(
    search: Search, proof: Proof, steps: int, rng: np.random.Generator, sweeps: RowSweeps
) -> tuple[Proof, Point[RelaxedChannels]]:
    """Return the proof with the Γ₀ and y that suit it, and the maximum over V that gave them."""
    B, N = ceiling.one_limit(search.net, proof)
    J = ceiling.whitened(search.net, B, proof.kind)
    J, _ = ceiling.discounted(J, proof.discount, search.blocks)
    relaxed = search.relaxed(J, N, proof.mu, FINAL_STEPS * steps, FINAL_GAIN)

    M = np.sum(relaxed.details.slopes, axis=0)
    y = _certificate(ceiling.phase_cost(J, M), rng, sweeps)
    return proof._replace(gamma=relaxed.details.gamma, y=y), relaxed


def _certificate(C: ComplexArray, rng: np.random.Generator, sweeps: RowSweeps) -> RealArray:
    """Return a y that bounds v^H C v tightly. That maximum has the form of P5, with α = 1."""
    if len(C) == 1:
        return C[0].real
    P5 = PhaseProblem(Z=-C[:-1, :-1], omega=C[:-1, -1], alpha=1.0)
    return dual_estimate(C, lowrank_relaxation(P5, rng, sweeps).factor)


def _gains_could_beat(net: Network, proof: Proof, nats: float) -> bool:
    """Say whether a proof by gains, at the prices of `proof`, has any hope of a bound below `nats`.

    The users' gains at Γ₀ are below their largest, so they tell before any certificate is computed.
    """
    _, N = ceiling.one_limit(net, proof)
    gains = trace(np.linalg.solve(ceiling.by_user(net, N), ceiling.by_user(net, proof.gamma)))
    least_bound = ceiling.from_gains(net, gains, _water_level(net, gains))
    return least_bound < nats * GAINS_MARGIN


def _proof_by_gains(
    net: Network, proof: Proof, rng: np.random.Generator, sweeps: RowSweeps
) -> Proof:
    """Return the proof by gains at the prices of `proof`, with a certificate for each user."""
    B, N = ceiling.one_limit(net, proof)
    costs = ceiling.gain_costs(net, ceiling.whitened(net, B, "gains"), N)
    y = np.array([_certificate(C, rng, sweeps) for C in costs])
    largest_gains = y.sum(axis=1)
    return proof._replace(kind="gains", y=y, mu=_water_level(net, largest_gains))


def _water_level(net: Network, gains: RealArray) -> RealArray:
    """Return the μ, shape (1,), at which water-filling over users with these gains uses the power.

    Each count of the strongest users gives a candidate, and the largest of those is right.
    """
    strongest_first = np.argsort(-net.weights * gains)
    summed_weights = np.cumsum(net.weights[strongest_first])
    summed_floors = np.cumsum(1 / np.maximum(gains[strongest_first], tol.TINY))
    candidates = summed_weights / (1 / net.most_streams + summed_floors)
    return np.array([np.max(candidates)])
