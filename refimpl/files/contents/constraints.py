"""Reading a channel file's variables `serving` and `power_limit`.

From format version 3 on they are ours, and a fault in either is an error. So it is if the user has
named them. An older file may be a workspace in which they mean something else. There each is used
only if it fits, and a warning says whether it was.
"""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.files.formats import shapes
from refimpl.files.formats.shapes import Array, ShapeError
from refimpl.files.formats.source import CONSTRAINTS_VERSION, Source
from refimpl.model import constraints
from refimpl.model.constraints import PER_AP, POWER_LIMITS

CONSTRAINT_KEYS = ("serving", "power_limit")
_TO_CONFIRM = f"Save format_version = {CONSTRAINTS_VERSION} with it, to confirm that"

T = TypeVar("T")


class Unconfirmed(NamedTuple):
    """A variable that has one of our names, in a file that does not say that it is ours."""

    value: Array


def as_text(value: Array) -> str:
    """Return a variable's text, as one word in lower case."""
    return "".join(map(str, np.hstack([*value.flat, ""]))).strip().lower()


def read_constraints(source: Source, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the two variables that the file has, and that nothing overrides."""
    is_confirmed = (source.whole("format_version") or 1) >= CONSTRAINTS_VERSION
    found: dict[str, Any] = {}
    for name in CONSTRAINT_KEYS:
        if name in overrides:
            continue
        if is_confirmed or name in source.names:
            found[name] = source.get(name)
        else:
            value = _if_it_fits(name, partial(source.get, name))
            found[name] = None if value is None else Unconfirmed(value)
    return {name: value for name, value in found.items() if value is not None}


def _if_it_fits(name: str, read: Callable[[], T]) -> T | None:
    """Return what is read. If that fails, warn that the variable is ignored, and return None."""
    try:
        return read()
    except InputError as error:
        message = f"the file's variable {name} is ignored, since it does not fit ours ({error})"
        warnings.warn(message, InputWarning, stacklevel=2)
        return None


def _kind_of_limit(value: Any) -> str:
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "US":
            raise InputError(f"power_limit: expected text, one of {', '.join(POWER_LIMITS)}")
        value = as_text(value.astype(str))
    return arguments.choice("power_limit", value, POWER_LIMITS)


def _fitted_p_max(p_max: Array, power_limit: str, L: int, Mb: int) -> Array:
    try:
        return shapes.parameter("p_max", p_max, constraints.p_max_shape(power_limit, L, Mb))
    except ShapeError:
        misfit = constraints.p_max_misfit(power_limit, L, Mb, shapes.describe(p_max))
        raise ShapeError(misfit) from None


def power_fields(values: Mapping[str, Any], L: int, Mb: int) -> tuple[str, Array]:
    """Return the kind of limit, and p_max in the shape for that kind."""
    stated = values.get("power_limit", PER_AP)

    def read(value: Any) -> tuple[str, Array]:
        kind = _kind_of_limit(value)
        return kind, _fitted_p_max(values["p_max"], kind, L, Mb)

    if not isinstance(stated, Unconfirmed):
        return read(stated)
    kind, p_max = _if_it_fits("power_limit", lambda: read(stated.value)) or read(PER_AP)
    if kind != PER_AP:
        message = (
            f"the file's variable power_limit is used, so p_max is the limit for "
            f"{constraints.limited_part(kind)}. {_TO_CONFIRM}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return kind, p_max


def _fitted_mask(value: Array, L: int, K: int, draws: int | None) -> Array:
    mask = constraints.as_mask(value)
    try:
        if mask.size >= L * K:  # One number does not stand for a whole mask.
            return shapes.parameter("serving", mask, (L, K), draws)
    except ShapeError:
        pass
    by_draw = f", or {(draws, L, K)} with one for each draw" if draws else ""
    raise ShapeError(
        f"serving: expected shape (L, K) = {(L, K)}{by_draw}, got {shapes.describe(value)}. "
        'For other axes, name them in a layout file, as in serving = { variable = "NAME", '
        'axes = "K L" }'
    )


def serving_field(stated: Any, L: int, K: int, draws: int | None) -> Array | None:
    """Return the mask, with an axis of draws if it has one; or None if there is none to use."""
    if stated is None:
        return None
    if not isinstance(stated, Unconfirmed):
        return _fitted_mask(stated, L, K, draws)
    mask = _if_it_fits("serving", lambda: _fitted_mask(stated.value, L, K, draws))
    if mask is not None and not mask.all():
        message = (
            f"the file's variable serving is used, to say which AP may serve whom. {_TO_CONFIRM}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return mask
