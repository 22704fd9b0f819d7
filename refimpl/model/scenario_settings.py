"""Checking the settings of a `Scenario`, one at a time.

Each setting is returned as a plain number, string or tuple, so that scenarios can be compared and
hashed, whatever form their settings were given in.
"""

import math
from typing import Protocol, get_args

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import RealArray
from refimpl.choices import ErrorModel, ErrorScale, PowerLimit
from refimpl.model import constraints
from refimpl.quantities import in_watts

_LARGEST_SIZE = 1_000_000
_LARGEST_RICIAN = 1e12  # apart from infinity
_FARTHEST = 1e7  # metres

_LEAST_SIZES = {"L": 1, "R": 0, "K": 1, "Mb": 1, "Mu": 1, "N": 0, "row_length": 1}
_RANGES = {
    "user_radius": (0, _FARTHEST),
    "spacing": (0, 1e7),
    "reference_gain_db": (-300, 100),
    "reference_gain_db_D": (-300, 100),
    "reference_gain_db_G": (-300, 100),
    "reference_gain_db_S": (-300, 100),
    "exponent_direct": (0, 10),
    "exponent_irs": (0, 10),
    "exponent_G": (0, 10),
    "exponent_S": (0, 10),
    "alpha": (0, 1),
    "kappa2": (0, 1),
    "kappa2_D": (0, 1),
    "kappa2_G": (0, 1),
    "kappa2_S": (0, 1),
}
_CHOICES = {
    "power_limit": get_args(PowerLimit),
    "error_scale": get_args(ErrorScale),
    "error_model": get_args(ErrorModel),
}
# The settings that take one number, or one for each node, with the size that counts those nodes.
_NODE_COUNTS = {
    "ap_x": "L",
    "ap_y": "L",
    "ap_height": "L",
    "irs_x": "R",
    "irs_y": "R",
    "irs_height": "R",
    "chi": "K",
    "user_x": "K",
    "user_y": "K",
    "user_height": "K",
    "noise": "K",
    "weights": "K",
}
_BOUNDED_COORDINATES = ("ap_height", "irs_height", "chi", "user_x", "user_y", "user_height")


class EarlierSettings(Protocol):
    """The settings that others are checked against. A scenario lists them before those others."""

    @property
    def L(self) -> int: ...

    @property
    def R(self) -> int: ...

    @property
    def K(self) -> int: ...

    @property
    def Mb(self) -> int: ...

    @property
    def power_limit(self) -> PowerLimit: ...


def checked_setting(name: str, value: object, earlier: EarlierSettings) -> object:
    """Return one setting in the form that a scenario stores, or raise an error that names it."""
    if name in arguments.WATTS:
        value = in_watts(name, value)

    if name in _LEAST_SIZES:
        return arguments.whole(name, value, _LEAST_SIZES[name], _LARGEST_SIZE)
    if name in _RANGES:
        low, high = _RANGES[name]
        return arguments.real(name, value, low, high)
    if name in _CHOICES:
        return arguments.choice(name, value, _CHOICES[name])
    if name in _NODE_COUNTS:
        return _one_for_each_node(name, value, earlier)

    match name:
        case "rician" | "rician_D" | "rician_G" | "rician_S":
            return _rician_factor(name, value)
        case "direct":
            return _truth_value(name, value)
        case "serving":
            return _as_tuples(constraints.checked_serving(value, earlier.L, earlier.K))
        case "cluster_size":
            return constraints.checked_cluster_size(value, earlier.L)
        case "p_max":
            return _power_limits(value, earlier)
        case "error_links":
            return _link_letters(value)
    raise KeyError(name)  # Every setting of a scenario must have its check above.


def _one_for_each_node(
    name: str, value: object, earlier: EarlierSettings
) -> float | tuple[float, ...]:
    """Return one number that all the nodes share, or a tuple with one for each."""
    size_name = _NODE_COUNTS[name]
    count = getattr(earlier, size_name)
    array = arguments.numbers(name, value)
    if array.shape not in ((), (count,)) or np.iscomplexobj(array):
        raise InputError(
            f"{name}: expected one real number or {size_name} = {count} of them, got {value!r}"
        )

    if name == "noise":
        arguments.nonnegative(name, array, (count,), strict=True)
    elif name == "weights":
        arguments.nonnegative(name, array, (count,))
    elif name in _BOUNDED_COORDINATES:
        for coordinate in array.ravel().tolist():
            arguments.real(name, coordinate, -_FARTHEST, _FARTHEST)

    if array.ndim == 0:
        return float(array)
    return tuple(float(number) for number in array)


def _rician_factor(name: str, value: object) -> float:
    """Return a valid Rician factor. Infinity means a pure line of sight."""
    if isinstance(value, float) and value == math.inf:
        return math.inf
    try:
        return arguments.real(name, value, 0, _LARGEST_RICIAN)
    except InputError as error:
        raise InputError(f"{error}. For a pure line of sight, give inf") from None


def _truth_value(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected true or false, got {value!r}")
    return bool(value)


def _power_limits(value: object, earlier: EarlierSettings) -> float | tuple[object, ...]:
    """Return p_max. One number stays one number, so that it still fits if L or Mb changes."""
    array = arguments.numbers("p_max", value)
    p_max = constraints.checked_p_max(array, earlier.power_limit, earlier.L, earlier.Mb)
    if array.ndim == 0:
        return float(p_max.flat[0])
    return _as_tuples(p_max)


def _link_letters(value: object) -> str:
    """Return the letters of the links that have an error, as capitals in the order D, G, S."""
    if not isinstance(value, str) or not set(value.upper()) <= set("DGS"):
        raise InputError(f"error_links: expected letters from 'DGS', got {value!r}")
    return "".join(link for link in "DGS" if link in value.upper())


def _as_tuples(array: RealArray) -> tuple[object, ...]:
    """Return a vector as a tuple, and a matrix as a tuple of its rows."""
    if array.ndim == 1:
        return tuple(array.tolist())
    return tuple(tuple(row) for row in array.tolist())
