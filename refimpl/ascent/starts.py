"""The starts of a solve, which differ in the precoders, the streams served and the phases.

The first start, `rjd.start.random_start`, serves every stream with a matched filter. Runs from
starts like it, with other random phases, often all end in one place. So later starts differ more.

A choice of streams is a mask of shape (groups, K, d), which `streams.served` explains.
"""

from enum import Enum, auto

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import BoolArray, RealArray, complex_normal, energy
from refimpl.ascent.streams.phase_fitting import fit_phases
from refimpl.ascent.streams.served import Streams, find_streams, users_compete
from refimpl.model.channels import Channels
from refimpl.model.design import Design, on_circle
from refimpl.model.problem import Problem
from refimpl.rjd.start import matched_precoders, random_start


class StartKind(Enum):
    """The kinds of start after the first, in the order in which they take turns."""

    MIXED = auto()  # random mixtures of the matched filters, with random phases
    NULLING = auto()  # some of the streams, with phases that null their interference
    GAUSSIAN = auto()  # Gaussian precoders, with random phases
    ALIGNING = auto()  # some of the streams, with phases that align their signals


def numbered_start(
    problem: Problem, index: int, rng: np.random.Generator, streams: int | None = None
) -> Design:
    """Return start number `index`. Number 0 is `random_start`, and then each `StartKind` follows.

    Where the users do not compete, the other kinds end lower, so every later start is MIXED.
    """
    channels = problem.channels
    matched = random_start(problem, rng, streams)
    if index == 0:
        return matched

    kinds = list(StartKind)
    kind = kinds[(index - 1) % len(kinds)]
    if kind is StartKind.MIXED or not users_compete(problem, matched):
        d = matched.W.shape[-1]
        mixtures = complex_normal(rng, (channels.L, channels.K, d, d))
        return Design(problem.power.fill(matched.W @ mixtures), matched.theta)

    gaussian_W = problem.power.fill(complex_normal(rng, matched.W.shape))
    if kind is StartKind.GAUSSIAN:
        return Design(gaussian_W, matched.theta)

    all_streams = find_streams(problem, matched)
    choice = _random_choice(all_streams, rng)
    W, theta = fit_phases(all_streams, choice, nulls=kind is StartKind.NULLING)
    if problem.groups > 1:
        W = problem.power.fill(W)

    # The streams that are left out stay faint, since a stream of exactly zero could never grow.
    W = (1 - tol.FAINT) * W + tol.FAINT * gaussian_W
    return Design(W, on_circle(theta, channels.alpha, problem.phases.bits))


def nulling_starts(problem: Problem, like: Design) -> list[Design]:
    """Return designs that pair noncoherent APs with users, and null the cross links by the phases.

    They have as many columns as `like`, and their phases are fitted from its phases. The list is
    empty if the elements are too few for two pairs.
    """
    channels = problem.channels
    pair_counts = [count for count in _nullable_pair_counts(channels) if count > 1]
    if not pair_counts:
        return []

    # Matched filters have only Mu columns, which are repeated if `like` has more.
    columns = np.arange(like.W.shape[-1]) % channels.Mu
    matched_W = matched_precoders(problem, like.theta, channels.Mu)[..., columns]
    all_streams = find_streams(problem, Design(problem.power.fill(matched_W), like.theta))
    choices = [_best_pairs(all_streams, count) for count in pair_counts]
    return [fit_phases(all_streams, choice, nulls=True) for choice in choices]


def _nullable_pair_counts(channels: Channels) -> list[int]:
    """Return the most pairs whose cross links the phases can null, and one more if they nearly can.

    Among n pairs of an AP and a user there are n(n − 1) cross links. A link is complex, so nulling
    it takes two phases. One phase for each link counts as nearly enough.
    """
    most_pairs = min(channels.L, channels.K)
    phases = channels.R * channels.N if channels.alpha > 0 else 0
    nullable = max(n for n in range(1, most_pairs + 1) if 2 * _cross_links(n) <= phases)
    if nullable < most_pairs and _cross_links(nullable + 1) <= phases:
        return [nullable, nullable + 1]
    return [nullable]


def _cross_links(pairs: int) -> int:
    return pairs * (pairs - 1)


def _best_pairs(streams: Streams, count: int, luck: RealArray | float = 1.0) -> BoolArray:
    """Return the choice that gives `count` APs one stream each, for a user of its own.

    The pairs maximise the sum of their weighted rates without interference. To vary them, `luck`
    multiplies each pair's rate, shape (L, K).
    """
    from scipy.optimize import linear_sum_assignment

    problem = streams.problem
    snr = energy(streams.F, (2, 3))
    worth = problem.channels.weights * np.log1p(snr) * luck
    worth *= problem.may_serve
    aps, users = linear_sum_assignment(worth, maximize=True)
    best = np.argsort(-worth[aps, users], kind="stable")[:count]

    choice = np.zeros(streams.served.shape, dtype=bool)
    choice[aps[best], users[best], 0] = True
    return choice


def _random_choice(streams: Streams, rng: np.random.Generator) -> BoolArray:
    """Choose streams at random, and no more than the antennas can keep apart."""
    if streams.problem.groups > 1:
        return _random_pairs(streams, rng)
    return _random_coherent_streams(streams, rng)


def _random_pairs(streams: Streams, rng: np.random.Generator) -> BoolArray:
    """Pair noncoherent APs with users at random. APs that are left over may join any user."""
    channels = streams.problem.channels
    L, K = channels.L, channels.K
    has_several_antennas = channels.Mb > 1
    count = K
    if not has_several_antennas:  # Only the phases can then keep the pairs apart.
        count = max(2, rng.choice(_nullable_pair_counts(channels)))
    choice = _best_pairs(streams, count, luck=1 + rng.random((L, K)))

    unpaired_aps = np.flatnonzero(~choice.any(axis=(1, 2)))
    if has_several_antennas:
        do_unpaired_aps_serve = True
    elif L > K:
        do_unpaired_aps_serve = rng.random() < 0.5
    else:
        do_unpaired_aps_serve = False
    their_users = rng.integers(K, size=len(unpaired_aps))
    choice[unpaired_aps, their_users, 0] = do_unpaired_aps_serve
    return choice


def _random_coherent_streams(streams: Streams, rng: np.random.Generator) -> BoolArray:
    """Choose between half and all of the streams that coherent antennas can keep apart.

    Each stream draws a place in a queue. A user's first streams come before its later ones, and
    users of high weight tend to come first.
    """
    channels = streams.problem.channels
    _, K, d = streams.served.shape
    weights = np.maximum(channels.weights, tol.LEAST_START_WEIGHT)
    places = np.sort(rng.random((K, d)), axis=1) / weights[:, None]

    most = min(K * d, channels.L * channels.Mb)
    count = rng.integers((most + 1) // 2, most + 1)
    last_chosen_place = np.sort(places, axis=None)[count - 1]
    return (places <= last_chosen_place)[None]
