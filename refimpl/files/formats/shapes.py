"""Restoring our own shapes where MATLAB blurs them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.formats.source import INSPECT

Array = NDArray[Any]


class ShapeError(InputError):
    """A variable whose shape does not fit."""


def describe(value: Array) -> str:
    """Return a variable's shape as it stands in the file."""
    if value.dtype == object and value.size:
        return (
            f"a {value.shape} cell of {describe(np.asarray(value.flat[0])).removeprefix('shape ')}"
        )
    return f"shape {value.shape}"


def checked(name: str, value: Array, nested: bool = False) -> Array:
    """Return finite numbers, or a cell of them, widened to double precision.

    With `nested`, cells may hold cells.
    """
    if value.dtype != object:
        if value.dtype.names:
            raise InputError(f"{name}: expected numbers, got a struct array")
        array = arguments.numbers(name, value)
        return array.astype(np.result_type(array, np.float64), copy=False)
    cell = np.empty(value.shape, dtype=object)
    for index in np.ndindex(value.shape):
        place = f"{name}{{{','.join(str(i + 1) for i in index)}}}"
        cell[index] = checked(place, value[index], nested)
        if cell[index].dtype == object and not nested:
            raise InputError(f"{place}: expected numbers, got a cell. {INSPECT}")
        if describe(cell[index]) != describe(cell.flat[0]):
            expected = f"{describe(cell.flat[0])}, as in the first cell"
            raise InputError(f"{place}: expected {expected}, got {describe(cell[index])}")
    return cell if cell.size else np.zeros((0, 0))


def padded(shape: tuple[int, ...], ndim: int) -> tuple[int, ...] | None:
    """Return `shape` with trailing axes of length 1 added or dropped; None if it has too many."""
    if any(n != 1 for n in shape[ndim:]):
        return None
    return (*shape, *(1,) * ndim)[:ndim]


def matrices(value: Array, ndim: int, matlab: bool) -> Array | None:
    """Return an array of matrices, or a cell of them, with exactly `ndim` axes; else None."""
    if value.dtype == object:
        outer, inner = padded(value.shape, ndim - 2), padded(value.flat[0].shape, 2)
        if outer is not None and inner is not None:
            return np.array(list(value.flat)).reshape(*outer, *inner)
        inner = padded(value.flat[0].shape, 4)
        if ndim == 5 and is_vector(value.shape) and inner is not None:  # one cell for each draw
            return np.array(list(value.flat)).reshape(value.size, *inner)
        return None
    shape = padded(value.shape, ndim) if matlab else value.shape
    return value.reshape(shape) if shape is not None and len(shape) == ndim else None


def is_vector(shape: tuple[int, ...]) -> bool:
    """Say whether at most one axis is longer than 1."""
    return sum(n != 1 for n in shape) <= 1


def parameter(name: str, value: Array, shape: tuple[int, ...], draws: int | None = None) -> Array:
    """Return a scalar, a vector or a matrix as `shape`, behind an axis of `draws` if it has one."""
    if value.dtype == object and value.flat[0].size == 1:
        value = np.array(list(value.flat)).reshape(value.shape)
    if value.dtype != object:
        if value.size == 1:
            return np.full(shape, value.item())
        if 0 in shape:
            return np.zeros(shape)
        if padded(value.shape, len(shape)) == shape:
            return value.reshape(shape)
        if draws and padded(value.shape, len(shape) + 1) == (draws, *shape):
            return value.reshape(draws, *shape)
        if is_vector(value.shape) and is_vector(shape) and value.size == np.prod(shape):
            return value.reshape(shape)
    expected = f"a scalar or shape {shape}" if shape else "a scalar"
    expected += f" or {(draws, *shape)}" if draws else ""
    raise ShapeError(f"{name}: expected {expected}, got {describe(value)}{mend(value, shape)}")


def mend(value: Array, shape: tuple[int, ...]) -> str:
    """Suggest the reordering of axes that gives `shape`, if there is one."""
    found = padded(value.shape, len(shape))
    if value.dtype == object or found is None or sorted(found) != sorted(shape):
        return ""
    return "; the axes are in another order, so reorder them with permute or np.transpose"


def _diagonal(matrix: Array) -> Array:
    if np.count_nonzero(matrix) != np.count_nonzero(np.diagonal(matrix, 0, -2, -1)):
        raise ShapeError(f"theta: shape {matrix.shape} must be diagonal, but has other entries")
    return np.diagonal(matrix, 0, -2, -1)


def phases(value: Array, R: int, N: int, draws: int | None) -> Array:
    """Return θ as (draws, R, N), from that layout, from one vector or from diagonal matrices."""
    lead = () if draws is None else (draws,)
    if value.dtype == object:
        inner = value.flat[0].shape
        fits = padded(value.shape, 2) == (*lead, R) or (not lead and is_vector(value.shape))
        if fits and value.size == R * (draws or 1):
            stacked = np.array(list(value.flat))
            if is_vector(inner) and stacked[0].size == N:
                return stacked.reshape(-1, R, N)
            if inner == (N, N):
                return _diagonal(stacked).reshape(-1, R, N)
    else:
        if not lead and is_vector(value.shape) and value.size == R * N:
            return value.reshape(1, R, N)
        for shape in ((*lead, R, N), (*lead, R * N), (*lead, R * N, 1)):
            if padded(value.shape, len(shape)) == shape:
                return value.reshape(-1, R, N)
        for shape in ((*lead, R * N, R * N), (*lead, R, N, N)):
            if padded(value.shape, len(shape)) == shape:
                return _diagonal(value.reshape(shape)).reshape(-1, R, N)
    axes = "(R, N)" if draws is None else "(draws, R, N)"
    raise ShapeError(
        f"theta: expected shape {axes} = {(*lead, R, N)}, a vector of {R * N} or a diagonal "
        f"matrix, got {describe(value)}{mend(value, (*lead, R, N))}. {INSPECT}"
    )
