"""Writing our arrays as an author stores them, so that the same layout reads them back."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from refimpl.arguments import InputError
from refimpl.files.formats.shapes import Array
from refimpl.files.formats.variables import check_size
from refimpl.files.layouts import covariances
from refimpl.files.layouts.axes import PARTS, Axes, to_theirs, write_axes
from refimpl.files.layouts.layout import ANGLES, POWER_GAINS, Table


def check_writable(
    tables: Mapping[str, Table], sizes: Mapping[str, int], matlab: bool, taken: Iterable[str] = ()
) -> None:
    """Refuse a layout that has no place for some part of such arrays, or has `taken` names."""
    if "W" in tables and sizes["R"] * sizes["N"] and "theta" not in tables:
        raise InputError("the layout has [W] but no [theta], so the design cannot be written in it")
    taken = {"layout_version", "format_version", *taken}
    for name, table in tables.items():
        placed = {*table.names, *["d"] * (table.unit == "covariance")}
        for axis in (axis for axis in table.role.axes if sizes[axis] > 1 and axis not in placed):
            raise InputError(
                f"[{name}]: there is {axis} = {sizes[axis]}, which the axes "
                f'"{write_axes(table.axes)}" leave out; add that axis'
                f"{', or give --streams 1' * (axis == 'd')}"
            )
        if table.cell_axes and not matlab:
            raise InputError(f"[{name}]: only a .mat file can hold a cell")
        for variable in filter(None, (table.variable, table.imaginary)):
            if variable in taken or (matlab and variable.startswith("_")):
                raise InputError(f"[{name}]: '{variable}' cannot name a variable of this file")
            taken.add(variable)


def check_nothing_is_lost(
    tables: Mapping[str, Table], *, free_moduli: bool, coherent_aps: bool
) -> None:
    """Refuse a layout that holds less than a design of this kind needs for its rate."""
    if free_moduli and "theta" in tables and tables["theta"].unit in ANGLES:
        raise InputError(
            f"[theta]: {tables['theta'].unit} hold no moduli, and this design's are not all alpha; "
            'write unit = "complex", or keep the modulus fixed'
        )
    W = tables.get("W")
    if coherent_aps and W and W.unit == "covariance" and not covariances.is_joint(W.axes):
        raise InputError(
            "[W]: a covariance for each AP drops the phases between the APs, which coherent "
            'transmission needs; give the axes as in "K (L Mb) (L Mb)"'
        )


def with_cells(tables: Mapping[str, Table], cells: Collection[Axes]) -> dict[str, Table]:
    """Make a cell of the leading axes that were one in the author's channels."""

    def alike(table: Table) -> int | None:
        return max((len(axes) for axes in cells if table.axes[: len(axes)] == axes), default=None)

    return {
        name: replace(table, cell_axes=alike(table)) if table.cell_axes is None else table
        for name, table in tables.items()
    }


def _as_cell(array: Array, axes: int | None) -> Array:
    if not axes:
        return array
    cell = np.empty(array.shape[:axes], dtype=object)
    for index in np.ndindex(cell.shape):
        cell[index] = array[index]
    return cell


def in_their_layout(table: Table, array: Array, sizes: Mapping[str, int]) -> dict[str, Any]:
    """Return the variables that hold one of our arrays, which has an axis of draws.

    An axis under [pick] has its length in `sizes`, or else ends at the picked index. Its other
    entries are zero.
    """
    ours, axes = table.role.axes, table.axes
    array = array if table.conjugated == table.role.conjugate else array.conj()
    if table.unit in ANGLES:
        array = np.angle(array, deg=table.unit == "degrees")
    if table.unit == POWER_GAINS:
        if np.any(array != np.abs(array)):
            raise InputError(
                f'{table.variable}: unit = "power" holds no phases, but these channels have some; '
                "use a layout with complex links"
            )
        array = array.real**2
    if table.unit == "covariance":
        array = covariances.from_precoders(array, covariances.is_joint(axes))
        ours, axes = covariances.AXES, covariances.with_columns(axes)
    if PARTS in table.names:
        array, ours = np.stack([array.real, array.imag], axis=-1), (*ours, PARTS)
    for name in (name for name in table.picks if name in table.names):
        shape = (*array.shape, table.length(name, sizes))
        check_size(table.variable, shape)
        wide = np.zeros(shape, array.dtype)
        wide[..., table.picks[name]] = array
        array, ours = wide, (*ours, name)
    array = to_theirs(array, ours, axes)
    parts = {table.variable: array}
    if table.imaginary:
        parts = {table.variable: array.real, table.imaginary: array.imag}
    return {name: _as_cell(part, table.cell_axes) for name, part in parts.items()}
