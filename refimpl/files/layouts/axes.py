"""The notation in which a layout names an array's axes, such as "K (L Mb) draws".

It is that of einops. Names in brackets are merged into one axis, in which the last varies fastest,
and 1 stands for an axis of length 1.
"""

import re
from collections.abc import Sequence

from refimpl import arguments
from refimpl.arguments import InputError

Axis = tuple[str, ...]  # the names that are merged into it; none for an axis of length 1
Axes = tuple[Axis, ...]

PARTS = "parts"  # the axis of length 2 that holds the real part, and then the imaginary

_WELL_FORMED = re.compile(r"(?:\([\w\s,]+\)|[\w\s,])*")
_ONE_AXIS = re.compile(r"\([^)]*\)|\w+")


def names_in(axes: Axes) -> list[str]:
    """Return all the names in some axes, one after another."""
    return [name for axis in axes for name in axis]


def parse_axes(text: str, valid: Sequence[str], may_repeat: Sequence[str] = ()) -> Axes:
    """Read axes. Commas may part the names, and any letter case will do.

    An axis may be given twice, as for a square matrix, if all its names are in `may_repeat`.
    """
    if "?" in text:
        raise InputError(f"{text!r} is not complete; put one of {', '.join(valid)} for each ?")
    if not _WELL_FORMED.fullmatch(text):
        raise InputError(f'expected names such as "K (L Mb) draws", got {text!r}')

    axes = tuple(_parse_axis(part, valid) for part in _ONE_AXIS.findall(text))
    if _repeats_a_name(axes, may_repeat):
        raise InputError(
            f"{text!r} repeats a name; only theta may, as a diagonal matrix, and W's antennas, "
            'with unit = "covariance"'
        )
    return axes


def _parse_axis(text: str, valid: Sequence[str]) -> Axis:
    """Return the names in one axis, as we spell them."""
    our_spelling = {name.lower(): name for name in valid}
    names = []
    for name in re.findall(r"\w+", text):
        if name == "1":
            continue
        if name.lower() not in our_spelling:
            raise InputError(
                f"this array has no axis '{name}'. {arguments.suggestion(name, valid)} The model "
                f"is narrowband: for an extra axis, choose one index under [pick], as in {name} = 0"
            )
        names.append(our_spelling[name.lower()])
    return tuple(names)


def distinct_axes(axes: Axes) -> Axes:
    """Return each named axis once, in the order in which they first come."""
    return tuple(axis for axis in dict.fromkeys(axes) if axis)


def _repeats_a_name(axes: Axes, may_repeat: Sequence[str]) -> bool:
    """Say whether a name comes twice, other than in a whole axis that may."""
    distinct = distinct_axes(axes)
    names = names_in(distinct)
    if len(names) > len(set(names)):
        return True
    for axis in distinct:
        most_allowed = 2 if set(axis) <= set(may_repeat) else 1
        if axes.count(axis) > most_allowed:
            return True
    return False


def write_axis(axis: Axis) -> str:
    """Write one axis as a layout would."""
    if not axis:
        return "1"
    if len(axis) == 1:
        return axis[0]
    return f"({' '.join(axis)})"


def write_axes(axes: Axes) -> str:
    """Undo `parse_axes`."""
    return " ".join(map(write_axis, axes))
