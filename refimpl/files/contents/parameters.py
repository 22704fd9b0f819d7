"""A channel file's parameters, which are all that it holds besides its links.

They are the powers, serving clusters, weights, α and CSI error. Each may come from a variable of
the file, or be overridden by a layout, a flag or an argument. They are read and put into SI units
first. Their shapes are checked later, by `with_parameters`, once the links have given the sizes.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.contents.constraints import (
    CONSTRAINT_KEYS,
    as_text,
    power_budget,
    read_constraints,
    serving_mask,
)
from refimpl.files.contents.error_levels import ErrorLevels
from refimpl.files.formats import shapes
from refimpl.files.formats.source import Source
from refimpl.files.formats.variables import Array, is_cell
from refimpl.files.settings import DBM_TO_DBW, refuse_watts_with_dbm, setting
from refimpl.model.constraints import PER_AP, POWER_LIMITS, as_mask
from refimpl.quantities import from_decibels

# The parameters that are ours whenever a file has their names, unlike the `CONSTRAINT_KEYS`.
_PLAIN_KEYS = (
    "p_max",
    "noise",
    "weights",
    "alpha",
    "p_max_dbm",
    "noise_dbm",
    "kappa2",
    "var_D",
    "var_G",
    "var_S",
    "var_cascaded",
    "kappa2_D",
    "kappa2_G",
    "kappa2_S",
    "kappa2_cascaded",
    "error_scale",
)
PARAMETER_KEYS = (*_PLAIN_KEYS, *CONSTRAINT_KEYS)

_AXES_OF_SHARED = {"noise": ("K",), "weights": ("K",), "alpha": ()}  # All draws share these.
_AXES_OF_VARIANCES = {
    "D": ("L", "K"),
    "G": ("R", "K"),
    "S": ("L", "R"),
    "cascaded": ("L", "R", "K"),
}


class Parameters(NamedTuple):
    """The parameters that a file states, and those that override them. Both are in SI units."""

    stated: Mapping[str, object]
    overrides: Mapping[str, object]


class ChannelFields(NamedTuple):
    """The keywords of `Channels`, each with an axis of draws in front, and their error levels."""

    by_draw: dict[str, Array]
    levels: ErrorLevels


def parameter_settings(table: Mapping[str, object]) -> dict[str, object]:
    """Return parameters from TOML, flags or arguments, in SI units."""
    refuse_watts_with_dbm(table)
    settings = {key.removesuffix("_dbm"): setting(key, value) for key, value in table.items()}
    return {name: _checked_setting(name, value) for name, value in settings.items()}


def _checked_setting(name: str, value: object) -> object:
    """Check a user's value for a parameter, as far as that is possible without the sizes."""
    if name == "error_scale":
        return value  # `ErrorLevels` checks it.
    if name == "power_limit":
        return arguments.choice(name, value, POWER_LIMITS)
    if name == "serving":
        return as_mask(value)
    return shapes.checked(name, arguments.numbers(name, value))


def in_si_units(variables: Mapping[str, Array]) -> dict[str, object]:
    """Return parameters that were read from variables, as `parameter_settings` would."""
    refuse_watts_with_dbm(variables)
    values: dict[str, object] = {}
    for name, value in variables.items():
        if name == "error_scale":
            values[name] = as_text(value)
        elif name in CONSTRAINT_KEYS:
            values[name] = value  # They are checked later, against the sizes.
        elif name.endswith("_dbm"):
            dbm = shapes.checked(name, value)
            if is_cell(dbm):
                dbm = shapes.parameter(name, dbm, dbm.shape)
            values[name.removesuffix("_dbm")] = from_decibels(dbm, DBM_TO_DBW)
        else:
            values[name] = shapes.checked(name, value)
    return values


def _is_overridden(name: str, overrides: Collection[str]) -> bool:
    """Say whether a variable is overridden, under its own name or one for the same quantity."""
    if name.startswith("var_"):
        link = name.removeprefix("var_")
        replacements = [name, f"kappa2_{link}", "kappa2"]
    elif name.startswith("kappa2_"):
        link = name.removeprefix("kappa2_")
        replacements = [name, f"var_{link}"]
    else:
        replacements = [name.removesuffix("_dbm")]
    return any(replacement in overrides for replacement in replacements)


def read_parameters(source: Source, overrides: Mapping[str, object]) -> Parameters:
    """Read a file's parameters. A variable that is overridden is not read: it may be anything."""
    variables = {}
    for name in _PLAIN_KEYS:
        if _is_overridden(name, overrides):
            continue
        value = source.get(name)
        if value is not None:
            variables[name] = value
    stated = in_si_units(variables)

    for name in arguments.WATTS:
        if name not in overrides and name not in stated:
            flag = "--" + name.replace("_", "-")
            raise InputError(
                f'{name} (or {name}_dbm) is missing; give it with {flag}, as in "20 dBm", or in a '
                f"layout file. {source.listing}"
            )
    stated.update(read_constraints(source, overrides))
    return Parameters(stated, overrides)


def with_parameters(
    links: Mapping[str, Array],
    parameters: Parameters,
    sizes: Mapping[str, int],
    has_draw_axis: bool,
) -> ChannelFields:
    """Join the parameters to the links. Raise `ShapeError` if one does not fit their sizes.

    The links have an axis of draws here. `has_draw_axis` says whether they had it in the file, for
    only then may the variances and the serving mask have one too.
    """
    values = {**parameters.stated, **parameters.overrides}
    count = sizes["draws"]
    draw_axis = count if has_draw_axis else None
    L = sizes["L"]
    K = sizes["K"]

    foreign_links = ("G", "S") if "cascaded" in links else ("cascaded",)
    _refuse_errors_of(foreign_links, values)

    fields = dict(links)
    for name, axes in _AXES_OF_SHARED.items():
        if name in values:
            fields[name] = _for_each_draw(name, values[name], axes, sizes, draw_axis=None)
    for link, axes in _AXES_OF_VARIANCES.items():
        name = f"var_{link}"
        if name in values:
            fields[name] = _for_each_draw(name, values[name], axes, sizes, draw_axis)

    power_limit = values.get("power_limit", PER_AP)
    budget = power_budget(power_limit, np.asarray(values["p_max"]), L, sizes["Mb"])
    fields["power_limit"] = np.broadcast_to(budget.power_limit, count)
    fields["p_max"] = np.broadcast_to(budget.p_max, (count, *budget.p_max.shape))

    serving = serving_mask(values.get("serving"), L, K, draw_axis)
    if serving is not None:
        fields["serving"] = np.broadcast_to(serving, (count, L, K))

    levels = ErrorLevels(tuple(link for link in _AXES_OF_VARIANCES if link in links))
    levels = levels.changed(parameters.stated).changed(parameters.overrides)
    fields |= levels.variances(links)
    return ChannelFields(fields, levels)


def _refuse_errors_of(foreign_links: Collection[str], names: Collection[str]) -> None:
    """Refuse variances and error levels for links that this kind of channels cannot have."""
    for prefix in ("var", "kappa2"):
        for link in foreign_links:
            if f"{prefix}_{link}" in names:
                raise InputError(f"{prefix}_{link}: these channels have no {link}")


def _for_each_draw(
    name: str,
    value: object,
    axes: tuple[str, ...],
    sizes: Mapping[str, int],
    draw_axis: int | None,
) -> Array:
    """Return a parameter with the shape (draws, *axes). An axis that no link has is empty."""
    shape = tuple(sizes.get(axis, 0) for axis in axes)
    array = shapes.parameter(name, np.asarray(value), shape, draw_axis)
    return np.broadcast_to(array, (sizes["draws"], *shape))
