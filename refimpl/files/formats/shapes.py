"""Restoring our own shapes where MATLAB blurs them.

MATLAB drops trailing axes of length 1, and keeps scalars and vectors as matrices. Its users also
keep matrices in cells, as in D{l,k}. Nothing here ever reorders axes.
"""

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.formats.advice import USE_A_LAYOUT
from refimpl.files.formats.variables import Array, Shape, is_cell


class ShapeError(InputError):
    """A variable whose shape does not fit."""


def describe(value: Array) -> str:
    """Return a variable's shape as it stands in the file, as in "a (2, 3) cell of (4, 1)"."""
    if is_cell(value) and value.size:
        contents = describe(np.asarray(value.flat[0])).removeprefix("shape ")
        return f"a {value.shape} cell of {contents}"
    return f"shape {value.shape}"


def nested_shapes(value: Array) -> list[Shape]:
    """Return the shape of each level of cell, from the outside in, and then that of the numbers."""
    if is_cell(value):
        return [value.shape, *nested_shapes(value.flat[0])]
    return [value.shape]


def checked(name: str, value: Array, nested: bool = False) -> Array:
    """Return finite numbers in double precision, or a cell of such arrays that have one shape.

    With `nested`, cells may hold cells. An empty cell becomes an empty matrix.
    """
    if not is_cell(value):
        if value.dtype.names:
            raise InputError(f"{name}: expected numbers, got a struct array")
        array = arguments.numbers(name, value)
        return array.astype(np.result_type(array, np.float64), copy=False)

    if value.size == 0:
        return np.zeros((0, 0))
    cell = np.empty(value.shape, dtype=object)
    for index in np.ndindex(value.shape):
        place = _cell_name(name, index)
        cell[index] = checked(place, value[index], nested)
        if is_cell(cell[index]) and not nested:
            raise InputError(f"{place}: expected numbers, got a cell. {USE_A_LAYOUT}")

        expected = describe(cell.flat[0])
        actual = describe(cell[index])
        if actual != expected:
            raise InputError(f"{place}: expected {expected}, as in the first cell, got {actual}")
    return cell


def _cell_name(name: str, index: tuple[int, ...]) -> str:
    """Name one entry of a cell as MATLAB does, counting from 1, as in D{2,1}."""
    subscripts = ",".join(str(position + 1) for position in index)
    return name + "{" + subscripts + "}"


def is_vector(shape: Shape) -> bool:
    """Say whether at most one axis has another length than 1."""
    return sum(length != 1 for length in shape) <= 1


def padded(shape: Shape, ndim: int) -> Shape | None:
    """Add or drop trailing axes of length 1, to give `ndim` axes. Return None if too many stay."""
    if any(length != 1 for length in shape[ndim:]):
        return None
    missing = max(ndim - len(shape), 0)
    return shape[:ndim] + (1,) * missing


def fits(value: Array, shape: Shape) -> bool:
    """Say whether a value has this shape, apart from trailing axes of length 1."""
    return padded(value.shape, len(shape)) == shape


def stacked(cell: Array) -> Array:
    """Return the contents of a cell as one array, whose first axis runs over them."""
    return np.array(list(cell.flat))


def matrices(value: Array, ndim: int, matlab: bool) -> Array | None:
    """Return an array of matrices, or a cell of them, as an array with exactly `ndim` axes.

    Return None if it does not fit. Only an array from MATLAB may have lost trailing axes.
    """
    if is_cell(value):
        return _matrices_from_cell(value, ndim)
    shape = padded(value.shape, ndim) if matlab else value.shape
    if shape is None or len(shape) != ndim:
        return None
    return value.reshape(shape)


def _matrices_from_cell(cell: Array, ndim: int) -> Array | None:
    """Read a cell that has one matrix in each entry, as D{l,k}, or one whole draw, as D{draw}."""
    content_shape = cell.flat[0].shape

    leading_shape = padded(cell.shape, ndim - 2)
    matrix_shape = padded(content_shape, 2)
    if leading_shape is not None and matrix_shape is not None:
        return stacked(cell).reshape(*leading_shape, *matrix_shape)

    # One draw of D, G, S or W has four axes, so many draws have five.
    draw_shape = padded(content_shape, 4)
    if ndim == 5 and is_vector(cell.shape) and draw_shape is not None:
        return stacked(cell).reshape(cell.size, *draw_shape)
    return None


def parameter(name: str, value: Array, shape: Shape, draws: int | None = None) -> Array:
    """Return a parameter with this `shape`. A scalar serves for every entry.

    If `draws` is given, the parameter may also have an axis of that length in front, and keeps it.
    """
    if is_cell(value) and value.flat[0].size == 1:
        value = stacked(value).reshape(value.shape)

    if not is_cell(value):
        if value.size == 1:
            return np.full(shape, value.item())
        if 0 in shape:
            return np.zeros(shape)
        if fits(value, shape):
            return value.reshape(shape)
        if draws and fits(value, (draws, *shape)):
            return value.reshape(draws, *shape)
        if is_vector(value.shape) and is_vector(shape) and value.size == np.prod(shape):
            return value.reshape(shape)

    allowed = ["a scalar"]
    if shape:
        allowed.append(f"shape {shape}")
    if draws:
        allowed.append(str((draws, *shape)))
    raise ShapeError(
        f"{name}: expected {' or '.join(allowed)}, got {describe_misfit(value, shape)}"
    )


def describe_misfit(value: Array, shape: Shape) -> str:
    """Describe a value that lacks this shape, and say so if reordering its axes would give it."""
    lengths = padded(value.shape, len(shape))
    if is_cell(value) or lengths is None or sorted(lengths) != sorted(shape):
        return describe(value)
    return (
        f"{describe(value)}; the axes are in another order, so reorder them with permute or "
        "np.transpose"
    )
