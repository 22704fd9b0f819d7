"""Moving arrays between an author's layout and ours."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from refimpl.arguments import InputError
from refimpl.files import shapes
from refimpl.files.axes import Stored, settle, to_ours, to_theirs, write_axes
from refimpl.files.layout import Gain, Table
from refimpl.files.settings import naming
from refimpl.files.shapes import Array
from refimpl.files.source import PathLike, listing, open_variables
from refimpl.files.units import from_decibels
from refimpl.files.variables import check_size

_SEE = "`irs-cellfree inspect FILE` lists the variables and their shapes"


class Arranged(NamedTuple):
    """Arrays under our names, each with an axis of draws; and the axes that were cells' own."""

    arrays: dict[str, Array]
    sizes: dict[str, int]
    cell_axes: set[tuple[tuple[str, ...], ...]]


def _stored(tables: Mapping[str, Table], data: PathLike) -> dict[str, Stored]:
    found = {}
    for path in dict.fromkeys(table.path(data) for table in tables.values()):
        with open_variables(path) as (variables, matlab):
            for name, table in ((n, t) for n, t in tables.items() if t.path(data) == path):
                parts = [(name, table.variable, table.axes, table.role.axes, table.cell_axes)]
                if table.gain:
                    parts.append((f"{name}.gain", table.gain.variable, table.gain.axes, (), None))
                for key, variable, axes, counted, cell_axes in parts:
                    if variable not in variables:
                        raise InputError(
                            f"[{key}]: no variable '{variable}'. {listing(variables)} {_SEE}"
                        )
                    value = shapes.checked(variable, variables[variable](), nested=True)
                    place = f"[{key}] {variable}"
                    found[key] = Stored(place, value, axes, counted, matlab, cell_axes)
    return found


def _innermost(value: Array) -> Array:
    return _innermost(value.flat[0]) if value.dtype == object else value


def _real(stored: Stored, array: Array, unit: str) -> Array:
    if np.any(array.imag != 0):
        raise InputError(f"{stored.place}: expected real numbers in {unit}, got complex ones")
    return array.real


def _amplitude(stored: Stored, array: Array, gain: Gain) -> Array:
    array = _real(stored, array, gain.unit)
    if gain.unit.endswith("dB"):
        return np.sqrt(from_decibels(array if gain.unit == "dB" else -array))
    if np.any(array < 0):
        raise InputError(f"{stored.place}: a gain in {gain.unit} cannot be negative; is it in dB?")
    return array if gain.unit == "amplitude" else np.sqrt(array)


def read_tables(
    tables: Mapping[str, Table], data: PathLike, given: Mapping[str, int], origin: str
) -> Arranged:
    """Read a layout's tables. Angles become coefficients of modulus 1."""
    stored = _stored(tables, data)
    if "direct" in stored and len(tables) > 1:
        value = stored["direct"].value
        if value.dtype != object and value.size <= 1 and not value.any():  # [] or 0
            stored = {key: own for key, own in stored.items() if not key.startswith("direct")}
    with naming(data):
        for own in stored.values():
            if not _innermost(own.value).size:
                raise InputError(f"{own.place}: is empty. {_SEE}")
        try:
            sizes, found = settle(list(stored.values()), given, origin)
        except InputError as error:
            raise InputError(f"{error}. {_SEE}") from None
        sizes, fits, arrays = {"draws": 1} | sizes, dict(zip(stored, found, strict=True)), {}
        for name, table in ((name, table) for name, table in tables.items() if name in stored):
            shape = [sizes[axis] for axis in table.role.axes]
            check_size(f"{stored[name].place}, over all draws", shape)
            array = to_ours(stored[name], fits[name], sizes, table.role.axes)
            if table.unit != "complex":
                angles = _real(stored[name], array, table.unit)
                array = np.exp(1j * (np.radians(angles) if table.unit == "degrees" else angles))
            if table.gain:
                key = f"{name}.gain"
                factor = to_ours(stored[key], fits[key], sizes, table.role.axes)
                array = array * _amplitude(stored[key], factor, table.gain)
            array = array if table.conjugated == table.role.conjugate else array.conj()
            arrays[table.role.ours] = np.broadcast_to(array, shape)
    cells = {stored[key].axes[: fit.cell_axes] for key, fit in fits.items() if fit.cell_axes}
    return Arranged(arrays, sizes, cells)


def check_writable(tables: Mapping[str, Table], sizes: Mapping[str, int], matlab: bool) -> None:
    """Refuse a layout that has no place for some part of a design of these sizes."""
    if sizes["R"] * sizes["N"] and "theta" not in tables:
        raise InputError("the layout has [W] but no [theta], so the design cannot be written in it")
    for name, table in tables.items():
        named = {axis for group in table.axes for axis in group}
        for axis in (axis for axis in table.role.axes if sizes[axis] > 1 and axis not in named):
            raise InputError(
                f"[{name}]: the design has {axis} = {sizes[axis]}, which the axes "
                f'"{write_axes(table.axes)}" '
                f"leave out; add that axis{', or give --streams 1' * (axis == 'd')}"
            )
        if table.file is not None:
            raise InputError(f"[{name}]: a design is written as one file; take out the key file")
        if table.cell_axes and not matlab:
            raise InputError(f"[{name}]: only a .mat file can hold a cell")


def in_their_layout(table: Table, array: Array) -> Array:
    """Return W or theta, with its axis of draws, as the author stores it."""
    array = array.conj() if table.conjugated else array
    if table.unit != "complex":
        array = np.angle(array, deg=table.unit == "degrees")
    array = to_theirs(array, table.role.axes, table.axes)
    if not table.cell_axes:
        return array
    cell = np.empty(array.shape[: table.cell_axes], dtype=object)
    for index in np.ndindex(cell.shape):
        cell[index] = array[index]
    return cell
