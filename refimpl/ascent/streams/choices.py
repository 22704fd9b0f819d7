"""The other choices of streams that are worth a try, from a design that has converged.

A choice is a mask of shape (groups, K, d), as `served` explains. A stream's *place* is its index in
the flattened mask. Rough estimates of the rate decide which changes are tried.
"""

from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import BoolArray, IndexArray, RealArray, energy, herm
from refimpl.ascent.streams.served import Streams

Change = list[int]  # the places of the streams that are switched on or off together


class _Room(NamedTuple):
    """Each stream's channel, split into its parts along the served streams and the rest."""

    free_gain: RealArray  # (places,): the gain of the rest, which disturbs no served stream
    overlap: RealArray  # (places, served streams): the squared size of each part


def other_choices(streams: Streams) -> BoolArray:
    """Return the choices that drop, add or swap streams, and last one that serves a single user.

    The shape is (choices, groups, K, d).
    """
    shape = streams.served.shape
    is_served = streams.served.ravel()
    weights = np.broadcast_to(streams.problem.channels.weights[:, None], shape).ravel()
    is_allowed = np.broadcast_to(streams.problem.may_serve[..., None], shape).ravel()

    # The places of the streams that are on, and of those that could be switched on.
    on = np.flatnonzero(is_served)
    off = np.flatnonzero(~is_served & (weights > 0) & is_allowed)

    room = _room_for_new_streams(streams)
    worth = weights[on] * np.log1p(streams.sinr.ravel()[on])
    gain_by_adding = weights[off] * np.log1p(room.free_gain[off])
    gain_by_swapping = weights[off, None] * np.log1p(_sinr_after_swap(streams, on, off, room))
    gain_by_swapping = gain_by_swapping - worth
    changes = (
        _drops(on, worth) + _additions(off, gain_by_adding) + _swaps(on, off, gain_by_swapping)
    )

    choices = []
    for places in changes:
        choice = is_served.copy()
        choice[places] = ~choice[places]
        choices.append(choice.reshape(shape))
    choices.append(_best_user_alone(streams))
    return np.array(choices)


def _drops(on: IndexArray, worth: RealArray) -> list[Change]:
    """Drop each of the weakest streams alone, and the weakest 2, 4, 8, … together."""
    if len(on) < 2:
        return []
    weakest_first = on[best_first(-worth)].tolist()
    drops = [[place] for place in weakest_first[: tol.DROPS]]
    count = 2
    while count < len(on):
        drops.append(weakest_first[:count])
        count *= 2
    return drops


def _additions(off: IndexArray, gains: RealArray) -> list[Change]:
    """Add each of the most promising streams alone."""
    most_promising = off[best_first(gains)[: tol.ADDITIONS]]
    return [[place] for place in most_promising]


def _swaps(on: IndexArray, off: IndexArray, gains: RealArray) -> list[Change]:
    """Make each of the most promising swaps. `gains` has a row for each stream that is off."""
    swaps = []
    for pair in best_first(gains)[: tol.SWAPS]:
        added, dropped = divmod(pair, len(on))
        swaps.append([off[added], on[dropped]])
    return swaps


def best_first(scores: RealArray) -> IndexArray:
    """Return the indices into the flattened scores, from the highest score to the lowest."""
    return np.argsort(-scores, axis=None, kind="stable")


def _room_for_new_streams(streams: Streams) -> _Room:
    """Fit each stream's channel by those of the served streams, in regularised least squares."""
    groups, places, _ = streams.rows.shape
    served_rows = streams.rows[:, streams.served.ravel()]
    served_count = served_rows.shape[1]
    sender_rows = streams.rows_from_sender.reshape(groups, places // groups, -1)

    gram = served_rows @ herm(served_rows) + served_count * np.eye(served_count)
    parts = herm(np.linalg.solve(gram, served_rows @ herm(sender_rows)))
    rest = sender_rows - parts @ served_rows
    return _Room(
        free_gain=energy(rest, 2).ravel(),
        overlap=(np.abs(parts) ** 2).reshape(places, served_count),
    )


def _sinr_after_swap(streams: Streams, on: IndexArray, off: IndexArray, room: _Room) -> RealArray:
    """Estimate the SINR of each stream in `off`, if it took the place of each stream in `on`.

    It inherits the old stream's SINR as far as their channels overlap. Within one noncoherent AP it
    inherits all of it, but it never gets more than its SNR without any interference.
    """
    old_sinr = streams.sinr.ravel()[on]
    if streams.problem.groups == 1:
        return room.overlap[off] * old_sinr + room.free_gain[off, None] / max(len(on), 1)

    places_of_an_ap = streams.served[0].size
    is_same_ap = off[:, None] // places_of_an_ap == on // places_of_an_ap
    inherited_share = np.where(is_same_ap, 1.0, room.overlap[off].clip(max=1))
    snr_alone = energy(streams.rows_from_sender, 3).ravel()
    return np.minimum(inherited_share * old_sinr, snr_alone[off, None])


def _best_user_alone(streams: Streams) -> BoolArray:
    """Return the choice in which every group serves only the user who would gain most from that."""
    weights = streams.problem.channels.weights
    snr = energy(streams.rows_from_sender, 3).sum(axis=0)
    best_user = np.argmax(weights * np.log1p(snr).sum(axis=1))

    choice = np.zeros(streams.served.shape, dtype=bool)
    choice[:, best_user] = True
    return choice
