"""All that a channel file holds besides its links: powers, weights, α and the CSI error."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files import shapes
from refimpl.files.settings import setting
from refimpl.files.shapes import Array
from refimpl.files.source import Source
from refimpl.files.units import from_decibels
from refimpl.model.channels import ERROR_SCALES, error_variance

_ERROR_AXES = {"D": ("L", "K"), "G": ("R", "K"), "S": ("L", "R"), "cascaded": ("L", "R", "K")}
_COMMON_AXES = {"p_max": ("L",), "noise": ("K",), "weights": ("K",), "alpha": ()}
_NUMERIC = (
    *_COMMON_AXES,
    *("p_max_dbm", "noise_dbm", "kappa2"),
    *(f"{kind}_{link}" for kind in ("var", "kappa2") for link in _ERROR_AXES),
)
PARAMETER_KEYS = (*_NUMERIC, "error_scale")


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
    return {
        name: value
        if name == "error_scale"
        else shapes.checked(name, arguments.numbers(name, value))
        for name, value in settings.items()
    }


def _overridden(name: str, overrides: Mapping[str, Any]) -> bool:
    kind, _, link = name.partition("_")
    if kind in ("var", "kappa2") and link:
        return not overrides.keys().isdisjoint(("kappa2", f"kappa2_{link}", f"var_{link}"))
    return name.removesuffix("_dbm") in overrides


def read_parameters(source: Source, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters. A variable that is overridden is not read, as it may be anything."""
    found = {name: source.get(name) for name in _NUMERIC if not _overridden(name, overrides)}
    values = {name: shapes.checked(name, v) for name, v in found.items() if v is not None}
    for name in (name for name in arguments.WATTS if name not in overrides):
        given = _one_of(values, name, f"{name}_dbm")
        if given is None:
            raise InputError(
                f"{name} (or {name}_dbm) is missing; give it with --{name.replace('_', '-')}, as "
                f'in "20 dBm", or in a layout file. {source.contents}'
            )
        if given != name:
            shape = values[given].shape if values[given].dtype == object else None
            dbm = shapes.parameter(given, values[given], shape) if shape else values[given]
            values[name] = from_decibels(dbm, -30)
    text = None if "error_scale" in overrides else source.get("error_scale")
    scale = (
        "paper" if text is None else "".join(map(str, np.hstack([*text.flat, ""]))).strip().lower()
    )
    return values | {"error_scale": scale} | dict(overrides)


def add_parameters(
    fields: dict[str, Any], values: Mapping[str, Any], sizes: Mapping[str, int], many: bool
) -> None:
    """Add the parameters to the links in `fields`. Each gets an axis of draws, as those have."""
    count = sizes["draws"]
    scale = arguments.choice("error_scale", values["error_scale"], ERROR_SCALES)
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
    for link in (link for link in _ERROR_AXES if link in fields):
        name = f"kappa2_{link}" if f"kappa2_{link}" in values else "kappa2"
        if _one_of(values, f"var_{link}", name) == name:
            kappa2 = arguments.real(name, shapes.parameter(name, values[name], ()), 0, 1)
            fields[f"var_{link}"] = error_variance(
                fields[link], kappa2, scale, 2 + (link == "cascaded")
            )
