"""The proofs that could give the lowest ceiling, each completed with its tangent and certificate.

Nothing here needs to be right for the ceiling to be true.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, trace
from refimpl.convex import ceiling
from refimpl.convex.ceiling import Network, Proof
from refimpl.convex.ceiling_discount import with_discount
from refimpl.convex.ceiling_search import Point, Search, climb
from refimpl.convex.certificates import dual_estimate
from refimpl.convex.lowrank import RowSweeps, lowrank_relaxation
from refimpl.rjd.phases import PhaseProblem


def _certificate(C: ComplexArray, rng: np.random.Generator, sweeps: RowSweeps) -> RealArray:
    """Return the y that P5's relaxation gives for max v^H C v."""
    if len(C) == 1:
        return C[0].real
    problem = PhaseProblem(-C[:-1, :-1], C[:-1, -1], 1.0)
    return dual_estimate(C, lowrank_relaxation(problem, rng, sweeps).factor)


def _completed(
    search: Search, proof: Proof, steps: int, rng: np.random.Generator, sweeps: RowSweeps
) -> tuple[Proof, Point]:
    """Return the proof with the Γ₀ and y that suit it, and the maximum over V that gave them."""
    B, N = ceiling.one_limit(search.net, proof)
    J = ceiling.whitened(search.net, B, proof.kind)
    J, _ = ceiling.discounted(J, proof.discount, search.parts)
    relaxed = search.relaxed(J, N, proof.mu, 10 * steps, tol.RELAXED_GAIN / 1000)
    gamma, slopes, *_ = relaxed.found
    y = _certificate(ceiling.phase_cost(J, np.sum(slopes, axis=0)), rng, sweeps)
    return proof._replace(gamma=gamma, y=y), relaxed


def _by_gains(net: Network, proof: Proof, gains: RealArray) -> Proof:
    """Return the proof by gains, with the best water level for these."""
    modes = min(net.E.shape[-1], net.J.shape[-1])
    order = np.argsort(-net.weights * gains)
    floors = np.cumsum(1 / np.maximum(gains[order], 1e-300))
    mu = np.max(np.cumsum(net.weights[order]) / (1 / modes + floors))
    return proof._replace(kind="gains", mu=np.array([mu]))


def _proofs_by_gains(
    net: Network, proof: Proof, to_beat: float, rng: np.random.Generator, sweeps: RowSweeps
) -> list[Proof]:
    """Return the proof by gains at the same prices, unless it has no hope of beating `to_beat`.

    The gains at Γ₀ are below the largest, so they show that before any certificate is computed.
    """
    B, N = ceiling.one_limit(net, proof)
    gains = trace(np.linalg.solve(ceiling.own_noise(net, N), ceiling.own_noise(net, proof.gamma)))
    if not ceiling.from_gains(net, gains, _by_gains(net, proof, gains).mu) < to_beat * 1.001:
        return []
    costs = ceiling.gain_costs(net, ceiling.whitened(net, B, "gains"), N)
    y = np.array([_certificate(C, rng, sweeps) for C in costs])
    return [_by_gains(net, proof._replace(y=y), y.sum(axis=1))]


def find_proofs(net: Network, steps: int, sweeps: RowSweeps) -> list[Proof]:
    """Return the best proof of each kind that could be the lowest."""
    rng = np.random.default_rng(0)
    has_phases = len(net.J) > 1
    kinds = ["together"]
    if np.ptp(net.weights) > 0 or not net.serves.all():
        kinds.append("apart")

    proofs = []
    for kind in kinds:
        search = Search(net, kind, rng)
        proof, search.P = climb(search.at, search.first_guess(), steps, tol.CEILING_GAIN).found
        proof, relaxed = _completed(search, proof, steps, rng, sweeps)
        proofs.append(proof)
        proofs += _proofs_by_gains(net, proof, relaxed.value, rng, sweeps)

        # Users apart would each pay for the discount, and without phases nothing is mixed.
        if kind == "together" and has_phases:
            discounted = with_discount(search, proof, relaxed, min(steps, tol.DISCOUNT_ROUNDS))
            if discounted is not None:
                # A generator of its own keeps the other proofs the same with or without this one.
                discount_rng = np.random.default_rng(1)
                proofs.append(_completed(search, discounted, steps, discount_rng, sweeps)[0])
    return proofs
