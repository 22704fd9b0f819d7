"""Moving an array from the axes that a layout names to ours, and back."""

import re
from collections.abc import Mapping, Sequence

import einops
import numpy as np

from refimpl.arguments import InputError
from refimpl.arrays import IndexArray
from refimpl.files.formats.variables import Array, check_size, is_cell
from refimpl.files.layouts.axes import Axes, distinct_axes, names_in, write_axes
from refimpl.files.layouts.fitting import Fit, Stored

_NAME = re.compile(r"[^\W\d]\w*")


def to_ours(stored: Stored, fit: Fit, sizes: Mapping[str, int], our_axes: Sequence[str]) -> Array:
    """Return a variable with our axes, in our order. Those that it lacks have length 1."""
    if stored.by_file is None:
        axes = stored.axes
        array = _without_cells(stored.value).reshape(fit.lengths)
    else:
        axes = (("draws",), *stored.axes)
        array = _without_cells(stored.by_file).reshape(-1, *fit.lengths)

    for axis in distinct_axes(axes):
        positions = [position for position, other in enumerate(axes) if other == axis]
        if len(positions) == 2:
            array = _diagonal(stored.place, array, *positions)
            others = tuple(other for other in axes if other != axis)
            axes = (*others, axis)  # NumPy puts the diagonal last.

    if not axes:
        return array.reshape((1,) * len(our_axes))
    lengths = {name: sizes[name] for name in names_in(axes)}
    return _rearranged(array, write_axes(axes), _our_pattern(our_axes, axes), lengths)


def to_theirs(array: Array, our_axes: Sequence[str], axes: Axes) -> Array:
    """Undo `to_ours`. Those of our axes that the layout leaves out must have length 1."""
    distinct = distinct_axes(axes)
    if not distinct:
        return np.full((1,) * len(axes), array.item(), array.dtype)
    array = _rearranged(array, _our_pattern(our_axes, distinct), write_axes(distinct), {})

    # Put in the axes of length 1. An axis that comes twice has one index twice, as on a diagonal.
    length_of = dict(zip(distinct, array.shape, strict=True))
    grids: Sequence[IndexArray] = np.indices(array.shape, sparse=True)
    indices_of = dict(zip(distinct, grids, strict=True))
    shape = [length_of[axis] if axis else 1 for axis in axes]
    check_size("theta as a diagonal matrix", shape)
    result = np.zeros(shape, array.dtype)
    result[tuple(indices_of[axis] if axis else 0 for axis in axes)] = array
    return result


def _without_cells(value: Array) -> Array:
    """Return the numbers in a cell as one array, with one leading axis for each level of cell."""
    if not is_cell(value):
        return value
    return np.array([_without_cells(entry) for entry in value.flat])


def _diagonal(place: str, array: Array, rows: int, columns: int) -> Array:
    """Return the diagonal over two axes, which must hold all the entries that are not zero."""
    diagonal = np.diagonal(array, 0, rows, columns)
    if np.count_nonzero(diagonal) != np.count_nonzero(array):
        raise InputError(f"{place}: must be diagonal, but has other entries")
    return diagonal


def _our_pattern(our_axes: Sequence[str], their_axes: Axes) -> str:
    """Write our axes for einops, with 1 for each that theirs lack."""
    their_names = names_in(their_axes)
    return " ".join(name if name in their_names else "1" for name in our_axes)


def _rearranged(array: Array, before: str, after: str, lengths: Mapping[str, int]) -> Array:
    """Call einops. Each name is put between two x, so that it accepts whatever the user chose."""
    pattern = _NAME.sub(r"x\g<0>x", f"{before} -> {after}")
    safe_lengths = {f"x{name}x": length for name, length in lengths.items()}
    return einops.rearrange(array, pattern, **safe_lengths)
