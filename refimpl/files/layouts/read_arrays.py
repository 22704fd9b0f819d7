"""Reading an author's arrays into our axes, as a layout describes them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from refimpl.arguments import InputError
from refimpl.files.formats.folders import SEE, gather
from refimpl.files.formats.shapes import Array
from refimpl.files.formats.source import PathLike
from refimpl.files.formats.variables import check_size
from refimpl.files.layouts import covariances
from refimpl.files.layouts.axes import PARTS, Axes, Fit, Stored, settle, to_ours
from refimpl.files.layouts.layout import ANGLES, POWER_GAINS, Table
from refimpl.files.settings import naming
from refimpl.quantities import from_decibels


class Arranged(NamedTuple):
    """Arrays under our names, each with an axis of draws; and the axes that were cells' own."""

    arrays: dict[str, Array]
    sizes: dict[str, int]
    cell_axes: set[Axes]


def _stored(tables: Mapping[str, Table], data: PathLike) -> dict[str, Stored]:
    """Load each table's variables, under keys such as direct and direct.gain."""
    found = {}
    for path in dict.fromkeys(table.path(data) for table in tables.values()):
        own = {name: table for name, table in tables.items() if table.path(data) == path}
        wanted = {
            f"[{n}{key}]": v for n, table in own.items() for key, v in table.variables.items()
        }
        cells, matlab = gather(path, wanted)
        for name, table in own.items():
            counted = table.role.axes[: -1 if table.unit == "covariance" else None]
            for key, variable in table.variables.items():
                cell, place = cells[f"[{name}{key}]"], f"[{name}{key}] {variable}"
                stored = Stored(place, cell[0], table.axes, counted, matlab, table.cell_axes)
                if key == ".gain" and table.gain:
                    stored = Stored(place, cell[0], table.gain.axes, (), matlab)
                if path.is_dir():  # within a file, an axis of draws has length 1
                    axes = tuple(tuple(n for n in group if n != "draws") for group in stored.axes)
                    stored = stored._replace(axes=axes, by_file=cell)
                found[name + key] = stored
        if path.is_dir():
            count = np.empty(len(cell))
            found[f"{path}/"] = Stored(f"the folder {path.name}", count, (("draws",),), (), False)
    return found


def _innermost(value: Array) -> Array:
    return _innermost(value.flat[0]) if value.dtype == object else value


def _as_struct_array(stored: Stored) -> Stored:
    if not stored.matlab or "." not in stored.place.partition(" ")[2] or stored.by_file is not None:
        return stored
    cell = np.empty((1, 1), dtype=object)
    cell[0, 0] = stored.value
    return stored._replace(value=cell)


def _settled(
    stored: Sequence[Stored], given: Mapping[str, int], origin: str
) -> tuple[dict[str, int], Sequence[Fit]]:
    """Fit the axes. Failing that, a struct may be an array of one element: MATLAB cannot tell."""
    for own in stored:
        if not _innermost(own.value).size:
            raise InputError(f"{own.place}: is empty. {SEE}")
    if any(PARTS in group for own in stored for group in own.axes):
        given = {**given, PARTS: 2}
    try:
        return settle(stored, given, origin)
    except InputError as error:
        try:
            return settle([_as_struct_array(own) for own in stored], given, origin)
        except InputError as second:
            cause = str(second if "fit as" in str(second) else error)
            if any(own.by_file is not None for own in stored):
                cause += ". In a folder each file is one draw, so its axes leave draws out"
            raise InputError(f"{cause}. {SEE}") from None


def _real(stored: Stored, array: Array, kind: str) -> Array:
    if np.any(array.imag != 0):
        raise InputError(f"{stored.place}: expected real numbers {kind}, got complex ones")
    return array.real


def _amplitude(stored: Stored, array: Array, unit: str) -> Array:
    array = _real(stored, array, f"in {unit}")
    if unit.endswith("dB"):
        return np.sqrt(from_decibels(array if unit == "dB" else -array))
    if np.any(array < 0):
        raise InputError(f"{stored.place}: a gain in {unit} cannot be negative; is it in dB?")
    return array if unit == "amplitude" else np.sqrt(array)


def _with_our_axes(table: Table, stored: Stored, fit: Fit, sizes: Mapping[str, int]) -> Array:
    """Reorder a variable, take the picked index of each extra axis, and join its parts."""
    ours = table.role.axes
    if table.unit == "covariance":
        ours, stored = covariances.AXES, stored._replace(axes=covariances.with_columns(stored.axes))
        sizes = {**sizes, "L2": sizes["L"], "Mb2": sizes["Mb"]}
    extra = [name for name in (PARTS, *table.picks) if any(name in g for g in stored.axes)]
    array = to_ours(stored, fit, sizes, (*ours, *extra))
    for name in reversed(extra):
        if name == PARTS:
            array = _real(stored, array, "in its two parts") @ np.array([1, 1j])
        elif table.picks[name] < sizes[name]:
            array = array[..., table.picks[name]]
        else:
            raise InputError(
                f"[pick]: {name} = {table.picks[name]} is counted from 0, and {stored.place} has "
                f"only {sizes[name]} of them"
            )
    return array


def _read_table(
    name: str, table: Table, fitted: Mapping[str, tuple[Stored, Fit]], sizes: Mapping[str, int]
) -> Array:
    stored, axes = fitted[name][0], table.role.axes
    shape = [sizes[axis] for axis in (axes[:-1] if table.unit == "covariance" else axes)]
    check_size(f"{stored.place}, over all draws", shape)
    parts = {key: _with_our_axes(table, *fitted[name + key], sizes) for key in table.variables}
    array = parts[""]
    if table.imaginary:
        other = fitted[f"{name}.imaginary"][0]
        array = _real(stored, array, "as the real part")
        array = array + 1j * _real(other, parts[".imaginary"], "as the imaginary part")
    if table.unit in ANGLES:
        angles = _real(stored, array, f"in {table.unit}")
        array = np.exp(1j * (np.radians(angles) if table.unit == "degrees" else angles))
    if table.unit == POWER_GAINS:
        array = _amplitude(stored, array, "power")
    if table.unit == "covariance":
        array = covariances.to_precoders(stored.place, array, covariances.is_joint(table.axes))
        check_size(f"{stored.place}, over all draws", shape := [*shape, array.shape[-1]])
    if table.gain:
        array = array * _amplitude(fitted[f"{name}.gain"][0], parts[".gain"], table.gain.unit)
    array = array if table.conjugated == table.role.conjugate else array.conj()
    return np.broadcast_to(array, shape)


def read_tables(
    tables: Mapping[str, Table], data: PathLike, given: Mapping[str, int], origin: str
) -> Arranged:
    """Read a layout's tables. Angles become coefficients of modulus 1."""
    stored = _stored(tables, data)
    if "direct" in stored and len(tables) > 1:
        parts = [stored[key] for key in ("direct", "direct.imaginary") if key in stored]
        values = [v for own in parts for v in ([own.value] if own.by_file is None else own.by_file)]
        if all(v.dtype != object and v.size <= 1 and not v.any() for v in values):  # [] or 0
            stored = {key: own for key, own in stored.items() if key.partition(".")[0] != "direct"}
    with naming(data):
        sizes, fits = _settled(list(stored.values()), given, origin)
        sizes = {"draws": 1} | sizes
        fitted = dict(zip(stored, zip(stored.values(), fits, strict=True), strict=True))
        arrays = {
            table.role.ours: _read_table(name, table, fitted, sizes)
            for name, table in tables.items()
            if name in stored
        }
    cells = {own.axes[: fit.cell_axes] for own, fit in fitted.values() if fit.cell_axes}
    return Arranged(arrays, sizes, cells)
