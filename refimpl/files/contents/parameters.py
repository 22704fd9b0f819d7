"""All that a channel file holds besides its links: powers, clusters, weights, α and CSI error."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.contents.constraints import (
    CONSTRAINT_KEYS,
    as_text,
    power_fields,
    read_constraints,
    serving_field,
)
from refimpl.files.contents.error_levels import ErrorLevels
from refimpl.files.formats import shapes
from refimpl.files.formats.shapes import Array
from refimpl.files.formats.source import Source
from refimpl.files.settings import setting
from refimpl.model.constraints import POWER_LIMITS, as_mask
from refimpl.quantities import from_decibels

_ERROR_AXES = {"D": ("L", "K"), "G": ("R", "K"), "S": ("L", "R"), "cascaded": ("L", "R", "K")}
_COMMON_AXES = {"noise": ("K",), "weights": ("K",), "alpha": ()}
_NUMERIC = (
    "p_max",
    *_COMMON_AXES,
    *("p_max_dbm", "noise_dbm", "kappa2"),
    *(f"{kind}_{link}" for kind in ("var", "kappa2") for link in _ERROR_AXES),
)
_PLAIN_KEYS = (*_NUMERIC, "error_scale")
PARAMETER_KEYS = (*_PLAIN_KEYS, *CONSTRAINT_KEYS)
Parameters = tuple[Mapping[str, Any], Mapping[str, Any]]  # a file's own, and what overrides them


def _one_of(values: Mapping[str, Any], *names: str) -> str | None:
    given = [name for name in names if name in values]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} are both given; keep one")
    return given[0] if given else None


def parameter_settings(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return parameters from TOML, flags or arguments, in SI units."""
    for name in arguments.WATTS:
        _one_of(table, name, f"{name}_dbm")
    settings = {key.removesuffix("_dbm"): setting(key, value) for key, value in table.items()}
    return {name: _checked_setting(name, value) for name, value in settings.items()}


def _checked_setting(name: str, value: Any) -> Any:
    if name == "error_scale":
        return value
    if name == "power_limit":
        return arguments.choice(name, value, POWER_LIMITS)
    if name == "serving":
        return as_mask(value)
    return shapes.checked(name, arguments.numbers(name, value))


def _overridden(name: str, overrides: Mapping[str, Any]) -> bool:
    kind, _, link = name.partition("_")
    if kind in ("var", "kappa2") and link:
        instead = (f"kappa2_{link}", f"var_{link}", *["kappa2"] * (kind == "var"))
        return not overrides.keys().isdisjoint(instead)
    return name.removesuffix("_dbm") in overrides


def in_si_units(found: Mapping[str, Array]) -> dict[str, Any]:
    """Return parameters that were read from variables, as `parameter_settings` would."""
    values: dict[str, Any] = {}
    for name in arguments.WATTS:
        _one_of(found, name, f"{name}_dbm")
    for name, value in found.items():
        if name == "error_scale":
            values[name] = as_text(value)
        elif name in CONSTRAINT_KEYS:  # They are checked against the sizes, later.
            values[name] = value
        elif name.endswith("_dbm"):
            value = shapes.checked(name, value)
            dbm = shapes.parameter(name, value, value.shape) if value.dtype == object else value
            values[name.removesuffix("_dbm")] = from_decibels(dbm, -30)
        else:
            values[name] = shapes.checked(name, value)
    return values


def read_parameters(source: Source, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the file's own. A variable that is overridden is not read, as it may be anything."""
    found = {name: source.get(name) for name in _PLAIN_KEYS if not _overridden(name, overrides)}
    values = in_si_units({name: value for name, value in found.items() if value is not None})
    for name in (name for name in arguments.WATTS if name not in overrides and name not in values):
        raise InputError(
            f"{name} (or {name}_dbm) is missing; give it with --{name.replace('_', '-')}, as "
            f'in "20 dBm", or in a layout file. {source.contents}'
        )
    return values | read_constraints(source, overrides)


def add_parameters(
    fields: dict[str, Any], parameters: Parameters, sizes: Mapping[str, int], many: bool
) -> ErrorLevels:
    """Add the parameters to the links in `fields`. Each gets an axis of draws, as those have."""
    count, (stated, overrides) = sizes["draws"], parameters
    values = {**stated, **overrides}
    foreign = ("G", "S") if "cascaded" in fields else ("cascaded",)
    variances = {f"var_{link}": axes for link, axes in _ERROR_AXES.items() if link not in foreign}
    for name in (f"{kind}_{link}" for kind in ("var", "kappa2") for link in foreign):
        if name in values:
            raise InputError(f"{name}: these channels have no {name.partition('_')[2]}")
    for name, axes in (_COMMON_AXES | variances).items():
        if name in values:
            shape = tuple(sizes.get(axis, 0) for axis in axes)
            by_draw = count if many and name in variances else None
            array: Array = shapes.parameter(name, values[name], shape, by_draw)
            fields[name] = np.broadcast_to(array, (count, *shape))
    L = sizes["L"]
    K = sizes["K"]
    power_limit, p_max = power_fields(values, L, sizes["Mb"])
    fields["power_limit"] = np.broadcast_to(power_limit, count)
    fields["p_max"] = np.broadcast_to(p_max, (count, *p_max.shape))
    serving = serving_field(values.get("serving"), L, K, count if many else None)
    if serving is not None:
        fields["serving"] = np.broadcast_to(serving, (count, L, K))
    levels = ErrorLevels(tuple(link for link in _ERROR_AXES if link in fields))
    levels = levels.changed(stated).changed(overrides)
    fields |= levels.variances(fields)
    return levels
