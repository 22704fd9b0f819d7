"""Reading a user's arrays into our axes, as a layout describes them.

There are three steps: load the variables that the tables name, find the sizes that all their shapes
fit, and then turn each table's variables into one of our arrays.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from refimpl.arguments import InputError
from refimpl.arrays import RealArray
from refimpl.files.formats.advice import SEE_INSPECT
from refimpl.files.formats.folders import gather
from refimpl.files.formats.source import PathLike
from refimpl.files.formats.variables import Array, check_size, innermost, is_cell
from refimpl.files.layouts import covariances
from refimpl.files.layouts.axes import PARTS, Axes, names_in
from refimpl.files.layouts.fitting import (
    AmbiguousAxesError,
    Fit,
    KnownSizes,
    Solution,
    Stored,
    fit_axes,
)
from refimpl.files.layouts.rearranging import to_ours
from refimpl.files.layouts.tables import (
    ANGLES,
    COVARIANCE,
    GAIN,
    IMAGINARY,
    MAIN,
    POWER_GAINS,
    Table,
)
from refimpl.files.toml import naming
from refimpl.quantities import from_decibels


class Arranged(NamedTuple):
    """The arrays that a layout describes, and what reading them showed about the user's file."""

    arrays: dict[str, Array]  # under our names, with our axes, of which the first counts draws
    sizes: dict[str, int]  # of every named axis, those under [pick] too
    cell_axes: set[Axes]  # the leading axes of each array that were a cell's own


class _Key(NamedTuple):
    """One of a table's variables. The part is `MAIN`, `IMAGINARY` or `GAIN`."""

    table: str
    part: str

    def __str__(self) -> str:
        return f"[{self.table}{self.part}]"


class _Fitted(NamedTuple):
    """A variable, and how its shape fits its axes."""

    stored: Stored
    fit: Fit


def read_tables(tables: Mapping[str, Table], data: PathLike, known: KnownSizes) -> Arranged:
    """Read the arrays that some tables describe. Angles become coefficients of modulus 1."""
    variables = _load_variables(tables, data)
    if len(tables) > 1 and _direct_link_is_absent(variables):
        variables = {key: stored for key, stored in variables.items() if key.table != "direct"}

    with naming(data):
        solution = _fit_variables(list(variables.values()), known)
        sizes = {"draws": 1} | solution.sizes
        fitted = {
            key: _Fitted(stored, fit)
            for (key, stored), fit in zip(variables.items(), solution.fits, strict=True)
        }

        arrays = {}
        for name, table in tables.items():
            if _Key(name, MAIN) in fitted:
                parts = {part: fitted[_Key(name, part)] for part in table.variables}
                arrays[table.role.ours] = _our_array(table, parts, sizes)

    cell_axes = {stored.axes[: fit.cell_axes] for stored, fit in fitted.values() if fit.cell_axes}
    return Arranged(arrays, sizes, cell_axes)


def _load_variables(tables: Mapping[str, Table], data: PathLike) -> dict[_Key, Stored]:
    """Load the variables of all the tables. Each file is opened once."""
    paths = {name: table.path(data) for name, table in tables.items()}
    variables = {}
    for path in dict.fromkeys(paths.values()):
        wanted = {
            _Key(name, part): variable
            for name, table in tables.items()
            if paths[name] == path
            for part, variable in table.variables.items()
        }
        gathered = gather(path, {str(key): variable for key, variable in wanted.items()})

        for key in wanted:
            by_file = gathered.by_file[str(key)]
            stored = _stored(key, tables[key.table], by_file[0], gathered.matlab)
            variables[key] = _in_a_folder(stored, by_file) if path.is_dir() else stored

        if path.is_dir():
            # The folder gives the number of draws, as if it were a vector with one for each file.
            files = np.empty(gathered.file_count)
            variables[_Key(f"{path}/", MAIN)] = Stored(
                f"the folder {path.name}", files, axes=(("draws",),)
            )
    return variables


def _stored(key: _Key, table: Table, value: Array, matlab: bool) -> Stored:
    """Return one of a table's variables with its axes. A gain has axes of its own."""
    variable = table.variables[key.part]
    stored = Stored(
        f"{key} {variable}", value, table.axes, matlab=matlab, is_struct_field="." in variable
    )
    if table.gain and key.part == GAIN:
        return stored._replace(axes=table.gain.axes)
    return stored._replace(role_axes=table.role_axes, cell_axes=table.cell_axes)


def _in_a_folder(stored: Stored, by_file: Array) -> Stored:
    """Return a variable that has one draw in each file. There, an axis of draws has length 1."""
    axes = [tuple(name for name in axis if name != "draws") for axis in stored.axes]
    return stored._replace(axes=tuple(axes), by_file=by_file)


def _direct_link_is_absent(variables: Mapping[_Key, Stored]) -> bool:
    """Say whether [direct] is [] or 0 in every file, which both mean that there is no such link."""
    if _Key("direct", MAIN) not in variables:
        return False
    values: list[Array] = []
    for part in (MAIN, IMAGINARY):
        stored = variables.get(_Key("direct", part))
        if stored is not None:
            values.extend([stored.value] if stored.by_file is None else stored.by_file)
    return all(not is_cell(value) and value.size <= 1 and not value.any() for value in values)


def _fit_variables(variables: Sequence[Stored], known: KnownSizes) -> Solution:
    """Fit the axes. Failing that, a struct may be an array of one element: MATLAB cannot tell."""
    for stored in variables:
        if innermost(stored.value).size == 0:
            raise InputError(f"{stored.place}: is empty. {SEE_INSPECT}")
    if any(PARTS in names_in(stored.axes) for stored in variables):
        known = known._replace(sizes={**known.sizes, PARTS: 2})

    try:
        return fit_axes(variables, known)
    except InputError as error:
        cause = str(error)
    try:
        return fit_axes([_as_struct_array(stored) for stored in variables], known)
    except AmbiguousAxesError as error:
        cause = str(error)
    except InputError:
        pass  # The first cause is about the file as the user sees it.

    if any(stored.by_file is not None for stored in variables):
        raise InputError(
            f"{cause}. In a folder each file is one draw, so its axes leave draws out. "
            f"{SEE_INSPECT}"
        )
    raise InputError(f"{cause}. {SEE_INSPECT}")


def _as_struct_array(stored: Stored) -> Stored:
    """Return a MATLAB struct's field as that of a 1 × 1 struct array, which reads as a cell."""
    if not (stored.matlab and stored.is_struct_field) or stored.by_file is not None:
        return stored
    cell = np.empty((1, 1), dtype=object)
    cell[0, 0] = stored.value
    return stored._replace(value=cell)


def _our_array(table: Table, parts: Mapping[str, _Fitted], sizes: Mapping[str, int]) -> Array:
    """Make one of our arrays from a table's variables."""
    place = parts[MAIN].stored.place
    shape = [sizes[axis] for axis in table.role_axes]
    check_size(f"{place}, over all draws", shape)

    values = {part: _with_our_axes(table, fitted, sizes) for part, fitted in parts.items()}
    array = values[MAIN]
    if table.imaginary:
        real = _real(place, array, "as the real part")
        imaginary = _real(parts[IMAGINARY].stored.place, values[IMAGINARY], "as the imaginary part")
        array = real + 1j * imaginary

    if table.unit in ANGLES:
        angles = _real(place, array, f"in {table.unit}")
        radians = np.radians(angles) if table.unit == "degrees" else angles
        array = np.exp(1j * radians)
    elif table.unit == POWER_GAINS:
        array = _amplitude(place, array, "power")
    elif table.unit == COVARIANCE:
        array = covariances.to_precoders(place, array, covariances.is_joint(table.axes))
        shape.append(array.shape[-1])  # The number of streams is known only now.
        check_size(f"{place}, over all draws", shape)

    if table.gain:
        array = array * _amplitude(parts[GAIN].stored.place, values[GAIN], table.gain.unit)
    if table.needs_conjugating:
        array = array.conj()
    return np.broadcast_to(array, shape)


def _with_our_axes(table: Table, fitted: _Fitted, sizes: Mapping[str, int]) -> Array:
    """Reorder a variable, take the picked index of each extra axis, and join its two parts."""
    stored, fit = fitted
    our_axes = table.role.axes
    if table.unit == COVARIANCE:
        our_axes = covariances.AXES
        stored = stored._replace(axes=covariances.with_columns(stored.axes))
        sizes = {**sizes, "L2": sizes["L"], "Mb2": sizes["Mb"]}

    # The extra axes go behind ours, and are then taken off from the end.
    extra_axes = [name for name in (PARTS, *table.picks) if name in names_in(stored.axes)]
    array = to_ours(stored, fit, sizes, (*our_axes, *extra_axes))
    for name in reversed(extra_axes):
        if name == PARTS:
            array = _real(stored.place, array, "in its two parts") @ np.array([1, 1j])
        elif table.picks[name] < sizes[name]:
            array = array[..., table.picks[name]]
        else:
            raise InputError(
                f"[pick]: {name} = {table.picks[name]} is counted from 0, and {stored.place} has "
                f"only {sizes[name]} of them"
            )
    return array


def _real(place: str, array: Array, purpose: str) -> RealArray:
    """Return numbers that must be real. `purpose` says what for, as in "in degrees"."""
    if np.any(array.imag != 0):
        raise InputError(f"{place}: expected real numbers {purpose}, got complex ones")
    return array.real


def _amplitude(place: str, array: Array, unit: str) -> RealArray:
    """Return a gain that is in one of the `GAIN_UNITS` as a factor on the amplitude."""
    gain = _real(place, array, f"in {unit}")
    if unit == "dB":
        return np.sqrt(from_decibels(gain))
    if unit == "loss dB":
        return np.sqrt(from_decibels(-gain))
    if np.any(gain < 0):
        raise InputError(f"{place}: a gain in {unit} cannot be negative; is it in dB?")
    return gain if unit == "amplitude" else np.sqrt(gain)
