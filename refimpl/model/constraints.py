"""The arguments that say what the APs may send: `serving`, `power_limit` and `p_max`."""

import warnings
from typing import Any, Final, get_args

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.arrays import BoolArray, RealArray
from refimpl.choices import PowerLimit

PER_AP: Final = "per-ap"
TOTAL: Final = "total"
PER_ANTENNA: Final = "per-antenna"
POWER_LIMITS = get_args(PowerLimit)
_LIMITED = {PER_AP: "each AP", TOTAL: "all APs together", PER_ANTENNA: "each antenna"}
_POWER_NAMES = {PER_AP: "per AP", TOTAL: "in total", PER_ANTENNA: "per antenna"}


def per_what(power_limit: str) -> str:
    """Return the words that follow a power under this kind of limit, as in "per AP"."""
    return _POWER_NAMES[power_limit]


def limited_part(power_limit: str) -> str:
    """Return what one limit of this kind covers, as in "each AP"."""
    return _LIMITED[power_limit]


def p_max_shape(power_limit: str, L: int, Mb: int) -> tuple[int, ...]:
    """Return the shape that has one number for each limit."""
    return {PER_AP: (L,), TOTAL: (1,), PER_ANTENNA: (L, Mb)}[power_limit]


def p_max_misfit(power_limit: str, L: int, Mb: int, found: str) -> str:
    """Return the message for a p_max whose shape does not fit the kind of limit."""
    return (
        f"p_max: expected a scalar or shape {p_max_shape(power_limit, L, Mb)}, got {found}. "
        f"With power_limit = '{power_limit}', give p_max for {limited_part(power_limit)}"
    )


def checked_p_max(p_max: Any, power_limit: str, L: int, Mb: int) -> RealArray:
    """Return the limits in watts, with one number for each."""
    given = arguments.numbers("p_max", p_max)
    shape = p_max_shape(power_limit, L, Mb)
    if given.shape not in ((), shape):
        raise InputError(p_max_misfit(power_limit, L, Mb, str(given.shape)))
    return arguments.nonnegative("p_max", given, shape, strict=True)


def as_mask(serving: Any) -> BoolArray:
    """Return zeros and ones, or truth values, as a boolean array of the same shape."""
    try:
        values = np.asarray(serving)
    except ValueError:
        raise InputError("serving: expected rows of equal length, one for each AP") from None
    if values.dtype.kind not in "biufc":
        raise InputError(f"serving: expected zeros and ones, got {str(serving)[:60]!r}")
    others = values[(values != 0) & (values != 1)]
    if others.size:
        raise InputError(f"serving: expected only 0 and 1, or false and true, got {others[0]:g}")
    return values == 1


def checked_serving(serving: Any, L: int, K: int) -> BoolArray:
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
    first = f"the {arguments.ordinal(unserved[0])} user"
    if len(unserved) == 1:
        message = f"serving: no AP serves {first}, so its rate is 0"
    else:
        message = f"serving: no AP serves {first} and {len(unserved) - 1} more, so each has rate 0"
    warnings.warn(message, InputWarning, stacklevel=3)


def checked_cluster_size(cluster_size: Any, L: int) -> int:
    """Return a number of APs that the network has."""
    size = arguments.whole("cluster_size", cluster_size, 1)
    if size > L:
        raise InputError(f"cluster_size: expected at most the L = {L} APs, got {size}")
    return size


def best_aps(merit: RealArray, cluster_size: int) -> BoolArray:
    """Serve each user by the APs of highest merit, shape (L, K). A tie goes to the first AP."""
    best_first = np.argsort(-merit, axis=0, kind="stable")
    ranks = np.argsort(best_first, axis=0)
    return ranks < cluster_size
