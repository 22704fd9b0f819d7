"""Reading a channel file's variables `serving` and `power_limit`.

From format version 3 on they are ours, and a fault in either is an error. So it is if the user has
named them. An older file may be a workspace in which they mean something else. There each is used
only if it fits, and a warning says whether it was.
"""

import warnings
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.arrays import BoolArray, RealArray
from refimpl.files.formats import shapes
from refimpl.files.formats.shapes import ShapeError
from refimpl.files.formats.source import Source
from refimpl.files.formats.variables import Array
from refimpl.files.formats.versions import CONSTRAINTS_VERSION
from refimpl.model import constraints
from refimpl.model.constraints import PER_AP, POWER_LIMITS

CONSTRAINT_KEYS = ("serving", "power_limit")
_HOW_TO_CONFIRM = f"Save format_version = {CONSTRAINTS_VERSION} with it, to confirm that"


class Unconfirmed(NamedTuple):
    """A variable that has one of our names, in a file that does not say that it is ours."""

    value: Array


class PowerBudget(NamedTuple):
    """The kind of power limit, and p_max in the shape for that kind."""

    power_limit: str
    p_max: RealArray


def as_text(value: Array) -> str:
    """Return a variable's text, as one word in lower case."""
    pieces = np.hstack([*value.flat, ""])  # The empty text makes text of all the others.
    return "".join(map(str, pieces)).strip().lower()


def read_constraints(source: Source, overridden: Collection[str]) -> dict[str, Array | Unconfirmed]:
    """Return those of the two variables that the file has, and that nothing overrides."""
    is_confirmed = source.format_version() >= CONSTRAINTS_VERSION
    stated: dict[str, Array | Unconfirmed] = {}
    for name in CONSTRAINT_KEYS:
        if name in overridden:
            continue
        if is_confirmed or name in source.names:
            value: Array | Unconfirmed | None = source.get(name)
        else:
            value = _read_unconfirmed(source, name)
        if value is not None:
            stated[name] = value
    return stated


def _read_unconfirmed(source: Source, name: str) -> Unconfirmed | None:
    """Load a variable that may be unrelated. If it cannot be read, it is ignored."""
    try:
        value = source.get(name)
    except InputError as error:
        _warn_ignored(name, error)
        return None
    return None if value is None else Unconfirmed(value)


def _warn_ignored(name: str, cause: InputError) -> None:
    message = f"the file's variable {name} is ignored, since it does not fit ours ({cause})"
    warnings.warn(message, InputWarning, stacklevel=2)


def power_budget(power_limit: object, p_max: Array, L: int, Mb: int) -> PowerBudget:
    """Fit p_max to the kind of limit. An unconfirmed kind that does not fit gives way to per-AP."""
    if not isinstance(power_limit, Unconfirmed):
        return _fitted_budget(power_limit, p_max, L, Mb)

    try:
        budget = _fitted_budget(power_limit.value, p_max, L, Mb)
    except InputError as error:
        _warn_ignored("power_limit", error)
    else:
        if budget.power_limit != PER_AP:
            message = (
                "the file's variable power_limit is used, so p_max is the limit for "
                f"{constraints.limited_part(budget.power_limit)}. {_HOW_TO_CONFIRM}"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        return budget
    return _fitted_budget(PER_AP, p_max, L, Mb)


def _fitted_budget(power_limit: object, p_max: Array, L: int, Mb: int) -> PowerBudget:
    """Check the kind of limit, which is text or a variable, and give p_max the shape for it."""
    if isinstance(power_limit, np.ndarray):
        if power_limit.dtype.kind not in "US":
            raise InputError(f"power_limit: expected text, one of {', '.join(POWER_LIMITS)}")
        power_limit = as_text(power_limit.astype(str))
    kind = arguments.choice("power_limit", power_limit, POWER_LIMITS)

    shape = constraints.p_max_shape(kind, L, Mb)
    try:
        return PowerBudget(kind, shapes.parameter("p_max", p_max, shape))
    except ShapeError:
        raise ShapeError(constraints.p_max_misfit(kind, L, Mb, shapes.describe(p_max))) from None


def serving_mask(serving: object, L: int, K: int, draws: int | None) -> BoolArray | None:
    """Return the mask of which AP serves whom, or None if there is none to use.

    Its shape is (L, K). If `draws` is given, it may be (draws, L, K) too.
    """
    if serving is None:
        return None
    if not isinstance(serving, Unconfirmed):
        return _fitted_mask(np.asarray(serving), L, K, draws)

    try:
        mask = _fitted_mask(serving.value, L, K, draws)
    except InputError as error:
        _warn_ignored("serving", error)
        return None
    if not mask.all():
        message = (
            "the file's variable serving is used, to say which AP may serve whom. "
            f"{_HOW_TO_CONFIRM}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return mask


def _fitted_mask(value: Array, L: int, K: int, draws: int | None) -> BoolArray:
    """Return a variable as a mask of one of the shapes that `serving_mask` allows."""
    mask = constraints.as_mask(value)
    if mask.size >= L * K:  # One number does not stand for a whole mask.
        try:
            return shapes.parameter("serving", mask, (L, K), draws)
        except ShapeError:
            pass  # The message below says more.

    if draws:
        expected = f"shape (L, K) = {(L, K)}, or {(draws, L, K)} with one for each draw"
    else:
        expected = f"shape (L, K) = {(L, K)}"
    raise ShapeError(
        f"serving: expected {expected}, got {shapes.describe(value)}. For other axes, name them "
        'in a layout file, as in serving = { variable = "NAME", axes = "K L" }'
    )
