"""Loading channels and designs from .npz and .mat files."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.files import shapes
from refimpl.files.shapes import Array, ShapeError
from refimpl.files.source import PathLike, Source, open_source
from refimpl.files.units import from_decibels, warn_if_implausible
from refimpl.model.channels import ERROR_SCALES, Channels, error_variance
from refimpl.model.design import Design, as_design

_AXES = {"D": "L, K, Mb, Mu", "G": "R, K, N, Mu", "S": "L, R, N, Mb"}
_NUMERIC = (
    *_AXES,
    *("p_max", "p_max_dbm", "noise", "noise_dbm", "weights", "alpha"),
    *("var_D", "var_G", "var_S", "kappa2", "kappa2_D", "kappa2_G", "kappa2_S"),
)
CHANNEL_VARIABLES = (*_NUMERIC, "error_scale", "draws")
DESIGN_VARIABLES = ("W", "theta", "draws")
MAX_DRAWS = 1_000_000


def load_channels(path: PathLike, names: Mapping[str, str] | None = None) -> list[Channels]:
    """Read every draw in a channel file. `names` maps our variable names to the file's."""
    with open_source(path, CHANNEL_VARIABLES, names) as source:
        values = _numeric(source, _NUMERIC)
        _check_surfaces(source, values)
        for name in arguments.WATTS:
            given = _one_of(values, name, f"{name}_dbm")
            if given is None:
                raise InputError(f"{name} (or {name}_dbm) is missing. {source.contents}")
            if given != name:
                shape = values[given].shape if values[given].dtype == object else None
                dbm = shapes.parameter(given, values[given], shape) if shape else values[given]
                values[name] = from_decibels(dbm, -30)
        fields = _fields(source, values)
        _add_variances(source, values, fields)
        draws = [_draw(fields, index) for index in range(len(fields["D"]))]
    warn_if_implausible(draws[0])
    return draws


def _numeric(source: Source, names: Sequence[str]) -> dict[str, Array]:
    found = {name: source.get(name) for name in names}
    return {name: shapes.checked(name, value) for name, value in found.items() if value is not None}


def _one_of(values: Mapping[str, Array], *names: str) -> str | None:
    given = [name for name in names if name in values]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} are both given; keep one")
    return given[0] if given else None


def _check_surfaces(source: Source, values: dict[str, Array]) -> None:
    for link in "GS":
        if link in values and values[link].size == 0 and values[link].ndim < 3:  # MATLAB's []
            del values[link]
    present = [link for link in "GS" if link in values and values[link].size]
    if len(present) == 1:
        missing = "S" if present == ["G"] else "G"
        raise InputError(f"{missing} is missing: give G and S, or neither. {source.contents}")
    if not ("G" in values and "S" in values):
        values.pop("G", None), values.pop("S", None)
        used = {source.locate(name) for name in (*CHANNEL_VARIABLES, "W", "format_version")}
        if set(source.variables) - used and not source.locate("G"):
            message = (
                f"no G and S, so there is no IRS; if that is wrong use --map. {source.contents}"
            )
            warnings.warn(message, InputWarning, stacklevel=3)


def _fields(source: Source, values: dict[str, Array]) -> dict[str, Any]:
    """Decide whether the file has a draw axis, and lay it out. Per-draw fields get that axis."""
    draws = source.whole("draws")
    if draws is not None and draws > 1:
        readings = [True]
    elif draws == 1 and source.locate("format_version"):
        readings = [False]  # our own files hold a single draw without the axis
    else:
        readings = [False, True]
    fits, errors = [], []
    for many in readings:
        try:
            fits.append(_laid_out(values, many, draws, source.matlab))
        except ShapeError as error:
            errors.append(f"as {'many draws' if many else 'one draw'}, {error}")
    found = ", ".join(f"{n} has {shapes.describe(values[n])}" for n in _AXES if n in values)
    if not fits:
        raise InputError(f"the shapes do not fit ({found}): {'; and '.join(errors)}")
    if draws and any(f[n].shape != fits[0][n].shape for f in fits for n in _AXES if n in values):
        raise InputError(
            f"with draws = 1 the layout is ambiguous ({found}): D could be ({_AXES['D']}) = "
            f"{fits[0]['D'].shape[1:]} or (draws, {_AXES['D']}) = {fits[1]['D'].shape}. "
            "Save the one draw without a draw axis and without the variable draws"
        )
    return fits[0]


def _laid_out(
    values: Mapping[str, Array], many: bool, draws: int | None, matlab: bool
) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    sizes = {"draws": draws} if draws else {}
    for name in (name for name in _AXES if name in values):
        axes = ["draws"] * many + _AXES[name].split(", ")
        array = shapes.matrices(values[name], len(axes), matlab)
        wanted = [sizes.get(axis, axis) for axis in axes]
        if array is None or any(
            isinstance(size, int) and size != n for size, n in zip(wanted, array.shape, strict=True)
        ):
            raise ShapeError(
                f"{name} should be ({', '.join(axes)}) = ({', '.join(map(str, wanted))}); "
                "reorder or reshape its axes to that"
            )
        sizes |= dict(zip(axes, array.shape, strict=True))
        fields[name] = array if many else array[None]
    count, L, K, R = len(fields["D"]), sizes["L"], sizes["K"], sizes.get("R", 0)
    arguments.whole("draws", count, 1, MAX_DRAWS)
    common = {"p_max": (L,), "noise": (K,), "weights": (K,), "alpha": ()}
    for name, shape in (common | {"var_D": (L, K), "var_G": (R, K), "var_S": (L, R)}).items():
        if name in values:
            by_draw = count if many and name not in common else None
            array = shapes.parameter(name, values[name], shape, by_draw)
            fields[name] = np.broadcast_to(array, (count, *shape))
    return fields


def _add_variances(source: Source, values: Mapping[str, Array], fields: dict[str, Any]) -> None:
    """Turn κ² into variances."""
    text = source.get("error_scale")
    scale = "paper" if text is None else "".join(map(str, text.ravel())).strip().lower()
    arguments.choice("error_scale", scale, ERROR_SCALES)
    for link in (link for link in _AXES if link in fields):
        name = f"kappa2_{link}" if f"kappa2_{link}" in values else "kappa2"
        if _one_of(values, f"var_{link}", name) == name:
            kappa2 = arguments.real(name, shapes.parameter(name, values[name], ()), 0, 1)
            fields[f"var_{link}"] = error_variance(fields[link], kappa2, scale)


def _draw(fields: Mapping[str, Any], index: int) -> Channels:
    try:
        return Channels(**{name: value[index, ...] for name, value in fields.items()})
    except InputError as error:
        raise InputError(f"{error} in draw {index + 1}" if index else str(error)) from None


def load_designs(
    path: PathLike, channels: Channels | Sequence[Channels], names: Mapping[str, str] | None = None
) -> list[Design]:
    """Read one design for each draw of `channels`, whose sizes settle the layout."""
    draws = [channels] if isinstance(channels, Channels) else list(channels)
    ch, count = draws[0], len(draws)
    with open_source(path, DESIGN_VARIABLES, names) as source:
        values = _numeric(source, ("W", "theta"))
        if (stated := source.whole("draws")) not in (None, count):
            raise InputError(f"draws: expected {count}, as in the channels, got {stated}")
        shape, lead = (count, ch.L, ch.K, ch.Mb), None
        for lead in (None, 1) if count == 1 else (count,):
            W = shapes.matrices(values["W"], 5 if lead else 4, source.matlab)
            if W is not None and W.shape[:-1] == shape[0 if lead else 1 :]:
                break
        else:
            axes, sizes = ("draws, ", shape) if count > 1 else ("", shape[1:])
            raise InputError(
                f"W: expected shape ({axes}L, K, Mb, d) = ({', '.join(map(str, sizes))}, d), "
                f"got {shapes.describe(values['W'])}; reorder or reshape its axes to that"
            )
        theta = _theta(source, values.get("theta"), ch, count)
        designs = zip(draws, W.reshape(*shape, W.shape[-1]), theta, strict=True)
        return [as_design(*parts) for parts in designs]


def _theta(source: Source, value: Array | None, ch: Channels, count: int) -> Array:
    if ch.R * ch.N == 0:
        if value is not None and value.size:
            raise InputError(f"theta: the channels have no IRS, but got {shapes.describe(value)}")
        return np.zeros((count, ch.R, ch.N))
    if value is None:
        raise InputError(f"theta is missing. {source.contents} Name it with --map theta=NAME")
    has_axis = count > 1 or (value.ndim == 3 and len(value) == 1 and value.dtype != object)
    return shapes.phases(value, ch.R, ch.N, count if has_axis else None)
