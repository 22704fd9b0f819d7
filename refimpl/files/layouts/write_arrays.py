"""Writing our arrays as a user stores them, so that the same layout reads them back."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from refimpl.arguments import InputError
from refimpl.files.formats.variables import Array, check_size
from refimpl.files.layouts import covariances
from refimpl.files.layouts.axes import PARTS, Axes, write_axes
from refimpl.files.layouts.rearranging import to_theirs
from refimpl.files.layouts.tables import ANGLES, COVARIANCE, POWER_GAINS, Table


def check_writable(
    tables: Mapping[str, Table], sizes: Mapping[str, int], matlab: bool, taken: Iterable[str] = ()
) -> None:
    """Refuse tables that cannot hold arrays of these sizes, or whose variables' names are taken."""
    if "W" in tables and "theta" not in tables and sizes["R"] * sizes["N"] > 0:
        raise InputError("the layout has [W] but no [theta], so the design cannot be written in it")

    taken_names = {"layout_version", "format_version", *taken}
    for name, table in tables.items():
        _check_has_every_axis(name, table, sizes)
        if table.cell_axes and not matlab:
            raise InputError(f"[{name}]: only a .mat file can hold a cell")

        for variable in (table.variable, table.imaginary):
            if not variable:
                continue
            if variable in taken_names or (matlab and variable.startswith("_")):
                raise InputError(f"[{name}]: '{variable}' cannot name a variable of this file")
            taken_names.add(variable)


def _check_has_every_axis(name: str, table: Table, sizes: Mapping[str, int]) -> None:
    """Refuse a table that leaves out an axis that is longer than 1."""
    for axis in table.role_axes:
        if sizes[axis] <= 1 or axis in table.axis_names:
            continue
        remedy = "add that axis, or give --streams 1" if axis == "d" else "add that axis"
        raise InputError(
            f'[{name}]: there is {axis} = {sizes[axis]}, which the axes "{write_axes(table.axes)}" '
            f"leave out; {remedy}"
        )


def check_nothing_is_lost(
    tables: Mapping[str, Table], *, free_moduli: bool, coherent_aps: bool
) -> None:
    """Refuse a layout that holds less than a design of this kind needs for its rate."""
    theta = tables.get("theta")
    if free_moduli and theta and theta.unit in ANGLES:
        raise InputError(
            f"[theta]: {theta.unit} hold no moduli, and this design's are not all alpha; "
            'write unit = "complex", or keep the modulus fixed'
        )
    W = tables.get("W")
    if coherent_aps and W and W.unit == COVARIANCE and not covariances.is_joint(W.axes):
        raise InputError(
            "[W]: a covariance for each AP drops the phases between the APs, which coherent "
            'transmission needs; give the axes as in "K (L Mb) (L Mb)"'
        )


def with_cells(tables: Mapping[str, Table], cell_axes: Collection[Axes]) -> dict[str, Table]:
    """Make a cell of each table's leading axes, if they were one in the user's channels.

    `cell_axes` lists the axes of those cells. A table that states its own is left as it is.
    """
    updated = dict(tables)
    for name, table in tables.items():
        matches = [len(axes) for axes in cell_axes if table.axes[: len(axes)] == axes]
        if table.cell_axes is None and matches:
            updated[name] = replace(table, cell_axes=max(matches))
    return updated


def in_their_layout(table: Table, array: Array, sizes: Mapping[str, int]) -> dict[str, Array]:
    """Return the variables that hold one of our arrays, which has an axis of draws.

    An axis under [pick] has its length in `sizes`, or else ends at the picked index. Its other
    entries are zero.
    """
    if table.needs_conjugating:
        array = array.conj()
    array = _in_their_unit(table, array)

    if table.unit == COVARIANCE:
        our_axes = list(covariances.AXES)
        their_axes = covariances.with_columns(table.axes)
    else:
        our_axes = list(table.role.axes)
        their_axes = table.axes

    if PARTS in table.axis_names:
        array = np.stack([array.real, array.imag], axis=-1)
        our_axes.append(PARTS)
    for axis in table.picks:
        if axis in table.axis_names:
            array = _with_picked_axis(table, array, axis, sizes)
            our_axes.append(axis)

    array = to_theirs(array, our_axes, their_axes)
    if table.imaginary:
        variables = {table.variable: array.real, table.imaginary: array.imag}
    else:
        variables = {table.variable: array}
    return {name: _as_cell(value, table.cell_axes) for name, value in variables.items()}


def _in_their_unit(table: Table, array: Array) -> Array:
    """Turn complex numbers into the angles, power gains or covariances that the table asks for."""
    if table.unit in ANGLES:
        return np.angle(array, deg=table.unit == "degrees")
    if table.unit == POWER_GAINS:
        if np.any(array != np.abs(array)):
            raise InputError(
                f'{table.variable}: unit = "power" holds no phases, but these channels have some; '
                "use a layout with complex links"
            )
        return array.real**2
    if table.unit == COVARIANCE:
        return covariances.from_precoders(array, covariances.is_joint(table.axes))
    return array


def _with_picked_axis(table: Table, array: Array, axis: str, sizes: Mapping[str, int]) -> Array:
    """Add a last axis, which has the array at the picked index and zeros elsewhere."""
    shape = (*array.shape, table.length(axis, sizes))
    check_size(table.variable, shape)
    extended = np.zeros(shape, array.dtype)
    extended[..., table.picks[axis]] = array
    return extended


def _as_cell(array: Array, cell_axes: int | None) -> Array:
    """Make a cell of an array's leading axes, if there are to be any."""
    if not cell_axes:
        return array
    cell = np.empty(array.shape[:cell_axes], dtype=object)
    for index in np.ndindex(cell.shape):
        cell[index] = array[index]
    return cell
