"""Checking the arguments that say what the APs may send: `serving`, `power_limit` and `p_max`.

The sets of precoders that they describe are in `power_limits` and `clusters`.
"""

import warnings
from typing import Final, get_args

import numpy as np

from refimpl import arguments
from refimpl.arguments import QUOTED_CHARACTERS, InputError, InputWarning
from refimpl.arrays import BoolArray, RealArray
from refimpl.choices import PowerLimit

PER_AP: Final = "per-ap"
TOTAL: Final = "total"
PER_ANTENNA: Final = "per-antenna"
POWER_LIMITS = get_args(PowerLimit)
_LIMITED_PARTS = {PER_AP: "each AP", TOTAL: "all APs together", PER_ANTENNA: "each antenna"}
_WORDS_AFTER_A_POWER = {PER_AP: "per AP", TOTAL: "in total", PER_ANTENNA: "per antenna"}


# Power limits


def per_what(power_limit: str) -> str:
    """Return the words that follow a power under this kind of limit, as in "per AP"."""
    return _WORDS_AFTER_A_POWER[power_limit]


def limited_part(power_limit: str) -> str:
    """Return what one limit of this kind covers, as in "each AP"."""
    return _LIMITED_PARTS[power_limit]


def p_max_shape(power_limit: str, L: int, Mb: int) -> tuple[int, ...]:
    """Return the shape that has one number for each limit."""
    shapes = {PER_AP: (L,), TOTAL: (1,), PER_ANTENNA: (L, Mb)}
    return shapes[power_limit]


def p_max_misfit(power_limit: str, L: int, Mb: int, wrong_shape: str) -> str:
    """Return the message for a p_max whose shape does not fit the kind of limit."""
    shape = p_max_shape(power_limit, L, Mb)
    return (
        f"p_max: expected a scalar or shape {shape}, got {wrong_shape}. "
        f"With power_limit = '{power_limit}', give p_max for {limited_part(power_limit)}"
    )


def checked_p_max(p_max: object, power_limit: str, L: int, Mb: int) -> RealArray:
    """Return the limits in watts, with one number for each."""
    limits = arguments.numbers("p_max", p_max)
    shape = p_max_shape(power_limit, L, Mb)
    if limits.shape not in ((), shape):
        raise InputError(p_max_misfit(power_limit, L, Mb, str(limits.shape)))
    return arguments.nonnegative("p_max", limits, shape, strict=True)


# Serving clusters


def as_mask(serving: object) -> BoolArray:
    """Return zeros and ones, or truth values, as a boolean array of the same shape."""
    try:
        values = np.asarray(serving)
    except ValueError:
        raise InputError("serving: expected rows of equal length, one for each AP") from None
    if values.dtype.kind not in "biufc":
        quoted = str(serving)[:QUOTED_CHARACTERS]
        raise InputError(f"serving: expected zeros and ones, got {quoted!r}")

    wrong = values[(values != 0) & (values != 1)]
    if wrong.size > 0:
        raise InputError(f"serving: expected only 0 and 1, or false and true, got {wrong[0]:g}")
    return values == 1


def checked_serving(serving: object, L: int, K: int) -> BoolArray:
    """Return the mask that is true where an AP may serve a user."""
    mask = as_mask(serving)
    if mask.shape != (L, K):
        raise InputError(
            f"serving: expected shape (L, K) = {(L, K)}, with a row for each AP and a column for "
            f"each user, got {mask.shape}"
        )
    return mask


def warn_of_unserved_users(serving: BoolArray) -> None:
    """Warn if some user has no AP. The warning points at the caller of a constructor."""
    unserved = np.flatnonzero(~serving.any(axis=0))
    if len(unserved) == 0:
        return

    first = arguments.ordinal(unserved[0])
    others = len(unserved) - 1
    if others == 0:
        message = f"serving: no AP serves the {first} user, so its rate is 0"
    else:
        message = f"serving: no AP serves the {first} user and {others} more, so each has rate 0"
    warnings.warn(message, InputWarning, stacklevel=3)


def checked_cluster_size(cluster_size: object, L: int) -> int:
    """Return a number of APs that the network has."""
    size = arguments.whole("cluster_size", cluster_size, low=1)
    if size > L:
        raise InputError(f"cluster_size: expected at most the L = {L} APs, got {size}")
    return size


def best_aps(merit: RealArray, cluster_size: int) -> BoolArray:
    """Return the mask that serves each user by its APs of highest merit. Both are (L, K).

    A tie goes to the first AP.
    """
    best_first = np.argsort(-merit, axis=0, kind="stable")
    ranks = np.argsort(best_first, axis=0)
    return ranks < cluster_size
