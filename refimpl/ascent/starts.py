"""A run's starts, which differ in the precoders, the streams served and the phases.

The first start, `rjd.start.random_start`, serves every stream with a matched filter. Runs from
starts like it, with other random phases, often all end in one place.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray, complex_normal, energy
from refimpl.ascent.streams.phase_fitting import fit_phases
from refimpl.ascent.streams.served import Streams, find_streams, users_compete
from refimpl.model.channels import Channels
from refimpl.model.design import Design, on_circle
from refimpl.model.problem import Problem
from refimpl.rjd.start import matched_precoders, random_start


def numbered_start(
    problem: Problem, index: int, rng: np.random.Generator, streams: int | None = None
) -> Design:
    """Return start number `index`. Number 0 is `random_start`; after it, four kinds take turns.

    1. Random mixtures of the matched filters, with random phases.
    2. Some of the streams, with phases that null their interference.
    3. Gaussian precoders, with random phases.
    4. Some of the streams, with phases that align their signals.

    Where the users do not compete, the other kinds end lower, so every start is of the first.
    """
    ch = problem.channels
    matched = random_start(problem, rng, streams)
    if index == 0:
        return matched
    W, theta = matched
    d = W.shape[-1]
    kind = (index - 1) % 4 + 1
    if kind == 1 or not users_compete(problem, matched):
        mixed = W @ complex_normal(rng, (ch.L, ch.K, d, d))
        return Design(problem.power.fill(mixed), theta)
    gaussian = problem.power.fill(complex_normal(rng, W.shape))
    if kind == 3:
        return Design(gaussian, theta)
    found = find_streams(problem, matched)
    W, theta = fit_phases(found, _some_streams(found, rng), nulls=kind == 2)
    if problem.groups > 1:
        W = problem.power.fill(W)
    faint = tol.FAINT * gaussian  # a stream of exactly zero could never grow
    return Design((1 - tol.FAINT) * W + faint, on_circle(theta, ch.alpha, problem.phases.bits))


def nulling_starts(problem: Problem, like: Design) -> list[Design]:
    """Pair noncoherent APs with users, and null the rest by the phases, if there are enough."""
    ch = problem.channels
    counts = [count for count in _nullable_pairs(ch) if count > 1]
    if not counts:
        return []
    columns = np.arange(like.W.shape[-1]) % ch.Mu
    matched = matched_precoders(problem, like.theta, ch.Mu)[..., columns]
    found = find_streams(problem, Design(problem.power.fill(matched), like.theta))
    return [fit_phases(found, _paired(found, count, np.ones(())), nulls=True) for count in counts]


def _nullable_pairs(channels: Channels) -> list[int]:
    """Return the most pairs whose cross links the phases can null, and one more if they nearly can.

    A link is complex, so it takes two phases.
    """
    most = min(channels.L, channels.K)
    phases = channels.R * channels.N if channels.alpha > 0 else 0
    sure = max(count for count in range(1, most + 1) if 2 * count * (count - 1) <= phases)
    if sure < most and sure * (sure + 1) <= phases:
        return [sure, sure + 1]
    return [sure]


def _paired(streams: Streams, count: int, luck: RealArray) -> RealArray:
    """Give `count` APs one stream each, for a user of its own."""
    from scipy.optimize import linear_sum_assignment

    worth = streams.problem.channels.weights * np.log1p(energy(streams.F, (2, 3))) * luck
    worth *= streams.problem.may_serve
    served = np.zeros(streams.served.shape, dtype=bool)
    aps, users = linear_sum_assignment(worth, maximize=True)
    kept = np.argsort(-worth[aps, users], kind="stable")[:count]
    served[aps[kept], users[kept], 0] = True
    return served


def _some_streams(streams: Streams, rng: np.random.Generator) -> RealArray:
    """Choose streams at random, and no more than the antennas can keep apart."""
    groups, K, d = streams.served.shape
    m = streams.F.shape[-1]
    if groups > 1:
        count = K if m > 1 else max(2, rng.choice(_nullable_pairs(streams.problem.channels)))
        served = _paired(streams, count, 1 + rng.random((groups, K)))
        idle = np.flatnonzero(~served.any(axis=(1, 2)))
        served[idle, rng.integers(K, size=len(idle)), 0] = (
            m > 1 or groups > K and rng.random() < 0.5
        )
        return served
    most = min(K * d, m)
    order = (
        np.sort(rng.random((K, d)), axis=1)
        / np.maximum(streams.problem.channels.weights, tol.LEAST_START_WEIGHT)[:, None]
    )
    count = rng.integers((most + 1) // 2, most + 1)
    return (order <= np.sort(order, axis=None)[count - 1])[None]
