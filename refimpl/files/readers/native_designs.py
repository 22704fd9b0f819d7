"""Reading W and theta under our own names and axes. The channels' sizes settle their shapes."""

import numpy as np

from refimpl.arguments import InputError
from refimpl.files.formats import shapes
from refimpl.files.formats.advice import USE_A_LAYOUT
from refimpl.files.formats.shapes import ShapeError
from refimpl.files.formats.source import Source
from refimpl.files.formats.variables import Array, Shape, is_cell
from refimpl.files.readers.native_links import read_numbers
from refimpl.model.channels import Channels


def read_design(source: Source, channels: Channels, count: int) -> tuple[Array, Array]:
    """Return W, shape (count, L, K, Mb, d), and theta, shape (count, R, N), for `count` draws."""
    stored = read_numbers(source, ["W", "theta"])
    stated_count = source.whole("draws")
    if stated_count not in (None, count):
        raise InputError(f"draws: expected {count}, as in the channels, got {stated_count}")

    W = _precoders(stored["W"], channels, count, source.matlab)

    R, N = channels.R, channels.N
    theta = stored.get("theta")
    if R * N == 0:
        if theta is not None and theta.size:
            raise InputError(f"theta: the channels have no IRS, but got {shapes.describe(theta)}")
        return W, np.zeros((count, R, N))
    if theta is None:
        raise InputError(f"theta is missing. {source.listing} Name it with --map theta=NAME")
    return W, _coefficients(theta, R, N, count)


def _precoders(value: Array, channels: Channels, count: int, matlab: bool) -> Array:
    """Return W by draw. A single draw may be stored with that axis or without it."""
    one_draw = (channels.L, channels.K, channels.Mb)  # The last axis, of streams, may be any.
    by_draw = (count, *one_draw)
    allowed_shapes: list[Shape] = [one_draw, by_draw] if count == 1 else [by_draw]

    looks_swapped = False
    for shape in allowed_shapes:
        W = shapes.matrices(value, len(shape) + 1, matlab)
        if W is None:
            continue
        if W.shape[:-1] == shape:
            return W.reshape(*by_draw, W.shape[-1])
        if W.swapaxes(-2, -3).shape[:-1] == shape:
            looks_swapped = True

    axes = "L, K, Mb, d" if count == 1 else "draws, L, K, Mb, d"
    lengths = ", ".join(map(str, allowed_shapes[0]))
    problem = f"W: expected shape ({axes}) = ({lengths}, d), got {shapes.describe(value)}"
    if looks_swapped:
        raise InputError(f"{problem}; users and antennas look swapped. {USE_A_LAYOUT}")
    raise InputError(f"{problem}. {USE_A_LAYOUT}")


def _coefficients(value: Array, R: int, N: int, count: int) -> Array:
    """Return theta by draw, from our own shape, from vectors or from diagonal matrices."""
    has_axis_of_one = not is_cell(value) and value.ndim == 3 and len(value) == 1
    draw_axis = (count,) if count > 1 or has_axis_of_one else ()

    if is_cell(value):
        theta = _from_cell(value, R, N, draw_axis)
    else:
        theta = _from_array(value, R, N, draw_axis)
    if theta is not None:
        return theta.reshape(-1, R, N)

    axes = "(draws, R, N)" if draw_axis else "(R, N)"
    shape = (*draw_axis, R, N)
    raise ShapeError(
        f"theta: expected shape {axes} = {shape}, a vector of {R * N} or a diagonal matrix, got "
        f"{shapes.describe_misfit(value, shape)}. {USE_A_LAYOUT}"
    )


def _from_cell(cell: Array, R: int, N: int, draw_axis: Shape) -> Array | None:
    """Return the coefficients in a cell of each IRS's vector or diagonal matrix, or else None."""
    if draw_axis:
        has_one_for_each_irs = shapes.fits(cell, (*draw_axis, R))
    else:
        has_one_for_each_irs = shapes.is_vector(cell.shape) and cell.size == R
    if not has_one_for_each_irs:
        return None

    first = cell.flat[0]
    if shapes.is_vector(first.shape) and first.size == N:
        return shapes.stacked(cell)
    if first.shape == (N, N):
        return _diagonals(shapes.stacked(cell))
    return None


def _from_array(array: Array, R: int, N: int, draw_axis: Shape) -> Array | None:
    """Return the coefficients in an array, IRS after IRS, or None if its shape does not fit."""
    if not draw_axis and shapes.is_vector(array.shape) and array.size == R * N:
        return array
    for one_draw in ((R, N), (R * N,)):
        if shapes.fits(array, (*draw_axis, *one_draw)):
            return array

    # One diagonal matrix for all the IRSs, or one for each.
    for matrices in ((R * N, R * N), (R, N, N)):
        shape = (*draw_axis, *matrices)
        if shapes.fits(array, shape):
            return _diagonals(array.reshape(shape))
    return None


def _diagonals(matrices: Array) -> Array:
    """Return the diagonal of each matrix, which must have no other entries."""
    diagonals = np.diagonal(matrices, 0, -2, -1)
    if np.count_nonzero(matrices) != np.count_nonzero(diagonals):
        raise ShapeError(f"theta: shape {matrices.shape} must be diagonal, but has other entries")
    return diagonals
