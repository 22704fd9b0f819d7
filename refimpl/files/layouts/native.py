"""Reading arrays that have our own names and axes. What could be read two ways is an error."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.files.contents.error_levels import ErrorLevels
from refimpl.files.contents.parameters import PARAMETER_KEYS, Parameters, add_parameters
from refimpl.files.formats import shapes
from refimpl.files.formats.shapes import Array, ShapeError
from refimpl.files.formats.source import INSPECT, NARROWBAND, Source
from refimpl.files.formats.variables import check_size
from refimpl.model.cascaded import AXES
from refimpl.model.channels import Channels

LINK_AXES = {
    "D": ("L", "K", "Mb", "Mu"),
    "G": ("R", "K", "N", "Mu"),
    "S": ("L", "R", "N", "Mb"),
    "cascaded": AXES,
}
MAX_DRAWS = 1_000_000


def _numeric(source: Source, *names: str) -> dict[str, Array]:
    found = {name: source.get(name) for name in names}
    return {name: shapes.checked(name, value) for name, value in found.items() if value is not None}


def read_links(source: Source) -> dict[str, Array]:
    """Return the links that the file has. MATLAB's [] is none, and so is a D of 0."""
    links = _numeric(source, *LINK_AXES)
    links = {name: value for name, value in links.items() if value.size or value.ndim > 2}
    present = [link for link in "GS" if link in links and links[link].size]
    if len(present) == 1:
        missing = "S" if present == ["G"] else "G"
        raise InputError(
            f"{missing} is missing: give G and S, or neither. {source.contents} {INSPECT}"
        )
    if not ("G" in links and "S" in links):
        links.pop("G", None), links.pop("S", None)
    if len(links) > 1 and (
        "D" in links
        and links["D"].size == 1
        and links["D"].dtype != object
        and not links["D"].any()
    ):
        del links["D"]
    if not links:
        raise InputError(f"D is empty, and there is no IRS. {source.contents} {INSPECT}")
    known = (*LINK_AXES, *PARAMETER_KEYS, "W", "theta", "draws", "format_version")
    if set(source.variables) - {source.locate(name) for name in known}:
        for link, absent in (
            ("G", "G and S, so there is no IRS"),
            ("D", "D, so there is no direct link"),
        ):
            if not source.locate(link) and not (link == "G" and "cascaded" in links):
                message = f"no {absent}; if that is wrong use --map. {source.contents} {INSPECT}"
                warnings.warn(message, InputWarning, stacklevel=4)
    return links


def check_shapes(source: Source, links: Mapping[str, Array]) -> list[tuple[bool, dict[str, Any]]]:
    """Return each reading that the links' shapes fit: whether it has many draws, and the arrays."""
    draws, stamped = source.whole("draws"), source.locate("format_version")
    readings = [False, True]
    if draws is not None and (draws > 1 or stamped):
        readings = [draws > 1]  # our own files hold a single draw without the axis
    fits, errors = [], []
    for many in readings:
        try:
            fits.append((many, _laid_out(links, many, draws, source.matlab)))
        except ShapeError as error:
            errors.append(f"as {'many draws' if many else 'one draw'}, {error}")
    found = ", ".join(f"{name} has {shapes.describe(value)}" for name, value in links.items())
    if not fits:
        wide = any(value.ndim > len(LINK_AXES[name]) for name, value in links.items())
        raise InputError(
            f"the shapes do not fit ({found}): {'; and '.join(errors)}. "
            f"{f'{NARROWBAND}. ' * wide}{INSPECT}"
        )
    first = fits[0][1]
    if draws and any(fit[name].shape != first[name].shape for _, fit in fits for name in links):
        name = next(iter(links))
        axes = ", ".join(LINK_AXES[name])
        raise InputError(
            f"with draws = 1 the layout is ambiguous ({found}): {name} could be ({axes}) = "
            f"{first[name].shape[1:]} or (draws, {axes}) = {fits[1][1][name].shape}. "
            f"Save the one draw without a draw axis and without the variable draws. {INSPECT}"
        )
    if not stamped:
        _question_hand_saved(links, found, draws)
    return fits


def _question_hand_saved(links: Mapping[str, Array], found: str, draws: int | None) -> None:
    stamp = "If our axes are what you meant, save format_version = 1 with them"
    plain = [value for value in links.values() if value.dtype != object and value.ndim <= 2]
    if "S" in links and len(plain) == len(links) and any(value.size > 1 for value in plain):
        L, R = (*links["S"].shape, 1, 1)[:2]
        raise InputError(
            f"the links are plain matrices ({found}), which have two readings: {L} single-antenna "
            f"APs and {R} IRSs of one element, or one AP with {L} antennas and one IRS of {R} "
            f"elements. {stamp}. {INSPECT}"
        )
    if (
        "cascaded" in links
        and links["cascaded"].dtype != object
        and links["cascaded"].size > 1
        and links["cascaded"].ndim < 4
    ):
        raise InputError(f"{found}, which has too few axes to be read safely. {stamp}. {INSPECT}")
    D = links.get("D")
    if len(links) == 1 and D is not None and D.dtype != object and draws is None and D.size > 1:
        axis = ("APs", "users", "antennas at each AP", *["antennas at each user"] * 2)[D.ndim - 1]
        if D.shape[-1] > 1:
            message = (
                f"{found}, and its last axis is read as {D.shape[-1]} {axis}, though it could be "
                f"draws. {stamp}. {INSPECT}"
            )
            warnings.warn(message, InputWarning, stacklevel=5)


def _laid_out(
    links: Mapping[str, Array], many: bool, draws: int | None, matlab: bool
) -> dict[str, Any]:
    """Any of the links may be the misread one, so a message gives no sizes to aim for."""
    arrays, seen = {}, {"draws": (draws, "the variable draws")} if draws else {}
    for name, value in links.items():
        axes = ("draws",) * many + LINK_AXES[name]
        wanted = f"{name} should be ({', '.join(axes)})"
        if (array := shapes.matrices(value, len(axes), matlab)) is None:
            raise ShapeError(wanted)
        for axis, length in zip(axes, array.shape, strict=True):
            size, origin = seen.setdefault(axis, (length, name))
            if size != length:
                raise ShapeError(f"{wanted}, and then disagrees with {origin} about {axis}")
        arrays[name] = array if many else array[None]
    return arrays


def channel_fields(
    readings: list[tuple[bool, dict[str, Any]]], parameters: Parameters
) -> tuple[dict[str, Any], ErrorLevels]:
    """Return the keywords of `Channels`, by draw, for the first reading that the parameters fit."""
    errors = []
    for many, fields in readings:
        sizes = {
            axis: length
            for name, array in fields.items()
            for axis, length in zip(("draws", *LINK_AXES[name]), array.shape, strict=True)
        }
        arguments.whole("draws", sizes["draws"], 1, MAX_DRAWS)
        check_size("D, over all draws", [sizes[axis] for axis in ("draws", *LINK_AXES["D"])])
        try:
            return fields, add_parameters(fields, parameters, sizes, many)
        except ShapeError as error:
            errors.append(error)
    raise errors[0]


def design_arrays(source: Source, ch: Channels, count: int) -> tuple[Array, Array]:
    """Return W and theta by draw. The channels' sizes settle their shapes."""
    values = _numeric(source, "W", "theta")
    if (stated := source.whole("draws")) not in (None, count):
        raise InputError(f"draws: expected {count}, as in the channels, got {stated}")
    shape, swapped = (count, ch.L, ch.K, ch.Mb), False
    for lead in (None, 1) if count == 1 else (count,):
        W, first = shapes.matrices(values["W"], 5 if lead else 4, source.matlab), 0 if lead else 1
        if W is not None and W.shape[:-1] == shape[first:]:
            return W.reshape(*shape, W.shape[-1]), _theta(source, values.get("theta"), ch, count)
        swapped |= W is not None and W.swapaxes(-2, -3).shape[:-1] == shape[first:]
    axes, sizes = ("draws, ", shape) if count > 1 else ("", shape[1:])
    raise InputError(
        f"W: expected shape ({axes}L, K, Mb, d) = ({', '.join(map(str, sizes))}, d), got "
        f"{shapes.describe(values['W'])}{'; users and antennas look swapped' * swapped}. {INSPECT}"
    )


def _theta(source: Source, value: Array | None, ch: Channels, count: int) -> Array:
    if ch.R * ch.N == 0:
        if value is not None and value.size:
            raise InputError(f"theta: the channels have no IRS, but got {shapes.describe(value)}")
        return np.zeros((count, ch.R, ch.N))
    if value is None:
        raise InputError(f"theta is missing. {source.contents} Name it with --map theta=NAME")
    has_axis = count > 1 or (value.ndim == 3 and len(value) == 1 and value.dtype != object)
    return shapes.phases(value, ch.R, ch.N, count if has_axis else None)
