"""The other choices of streams that are worth a try, from a design that has converged.

A choice is a mask of shape (groups, K, d). A stream's *place* is its index in the flattened mask.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray, energy, herm
from refimpl.ascent.streams.served import Streams


def other_choices(streams: Streams) -> RealArray:
    """Return masks that drop, add or swap streams, and one that serves a single user."""
    served = streams.served.ravel()
    weights = np.broadcast_to(streams.problem.channels.weights[:, None], streams.served.shape)
    weights = weights.ravel()
    on = np.flatnonzero(served)
    is_allowed = np.broadcast_to(streams.problem.may_serve[..., None], streams.served.shape)
    off = np.flatnonzero(~served & (weights > 0) & is_allowed.ravel())
    worth = weights[on] * np.log1p(streams.sinr.ravel()[on])
    free_gain, overlap = _room_for_new_streams(streams)

    changes = _drops(on, worth)

    hope = weights[off] * np.log1p(free_gain[off])
    changes += [[place] for place in off[_best_first(hope)[: tol.ADDITIONS]]]

    reach = _sinr_after_swap(streams, on, off, free_gain, overlap)
    swap_gain = weights[off, None] * np.log1p(reach) - worth
    for pair in _best_first(swap_gain)[: tol.SWAPS]:
        added, dropped = divmod(pair, len(on))
        changes.append([off[added], on[dropped]])

    masks = np.tile(served, (len(changes) + 1, 1))
    for mask, places in zip(masks, changes, strict=False):
        mask[places] ^= True
    masks[-1] = _best_user_alone(streams).ravel()
    return masks.reshape(-1, *streams.served.shape)


def _best_first(scores: RealArray) -> RealArray:
    return np.argsort(-scores, axis=None, kind="stable")


def _drops(on: RealArray, worth: RealArray) -> list[list[int]]:
    """Return the places of each of the weakest streams, and of the weakest 2, 4, 8, … together."""
    if len(on) < 2:
        return []
    weakest = on[_best_first(-worth)].tolist()
    drops = [[place] for place in weakest[: tol.DROPS]]
    count = 2
    while count < len(on):
        drops.append(weakest[:count])
        count *= 2
    return drops


def _room_for_new_streams(streams: Streams) -> tuple[RealArray, RealArray]:
    """Split each stream's channel into its parts along the served streams, and the rest.

    Return the gain of the rest for each place, and the squared parts, shape (places, served).
    """
    groups, places, _ = streams.rows.shape
    rows = streams.rows[:, streams.served.ravel()]
    count = rows.shape[1]
    own = streams.own_rows.reshape(groups, places // groups, -1)
    gram = rows @ herm(rows) + count * np.eye(count)
    parts = herm(np.linalg.solve(gram, rows @ herm(own)))
    return energy(own - parts @ rows, 2).ravel(), (np.abs(parts) ** 2).reshape(places, count)


def _sinr_after_swap(
    streams: Streams, on: RealArray, off: RealArray, free_gain: RealArray, overlap: RealArray
) -> RealArray:
    """Estimate the SINR of each stream in `off`, if it took the place of each stream in `on`."""
    sinr = streams.sinr.ravel()[on]
    if streams.problem.groups == 1:
        return overlap[off] * sinr + free_gain[off, None] / max(len(on), 1)
    places_of_a_group = streams.served[0].size
    is_same_ap = off[:, None] // places_of_a_group == on // places_of_a_group
    share = np.where(is_same_ap, 1.0, overlap[off].clip(max=1))
    snr_alone = energy(streams.own_rows, 3).ravel()
    return np.minimum(share * sinr, snr_alone[off, None])


def _best_user_alone(streams: Streams) -> RealArray:
    weights = streams.problem.channels.weights
    snr = energy(streams.own_rows, 3).sum(axis=0)
    best_user = np.argmax(weights * np.log1p(snr).sum(axis=1))
    mask = np.zeros(streams.served.shape, dtype=bool)
    mask[:, best_user] = True
    return mask
