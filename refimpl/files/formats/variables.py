"""What every reader returns: named variables that load on demand, within stated limits."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refimpl import memory
from refimpl.arguments import MAX_ENTRIES, InputError

# A value is a numeric array, a text array, or an object array for a MATLAB cell.
# The fields of a struct, and the members of an HDF5 group, are listed as "struct.field". A field of
# a struct array, or of the structs in a cell, is a cell.
# What cannot be read is listed too, and raises an error when it is asked for.
Variables = dict[str, Callable[[], NDArray[Any]]]

MAX_BYTES = 16 * MAX_ENTRIES
MAX_CELLS = 1_000_000
MAX_NESTING = 64  # of structs and cells; a file that goes deeper is taken for a circular one
MAX_VARIABLES = 1_000_000


def check_size(name: str, shape: Sequence[int], limit: int = MAX_ENTRIES) -> None:
    """Refuse a variable from its declared shape, before it is read."""
    if math.prod(int(n) for n in shape) > limit:
        raise InputError(
            f"{name}: shape {tuple(map(int, shape))} is past the size limit of {limit:,} entries; "
            "split the draws over several files"
        )
    memory.require(8 * math.prod(int(n) for n in shape), name, "reading it")


def dense(name: str, sparse: Any) -> NDArray[Any]:
    """Expand a sparse matrix, such as a diagonal θ, after checking its indices."""
    check_size(name, sparse.shape)
    sparse = sparse.tocsc()
    sparse.check_format(full_check=True)
    return np.asarray(sparse.toarray())


def each(function: Callable[[Any], Any], cell: NDArray[Any]) -> NDArray[Any]:
    """Return a cell of the function's values on a cell's contents."""
    result = np.empty(cell.shape, dtype=object)
    for index in np.ndindex(cell.shape):
        result[index] = function(cell[index])
    return result


def unreadable(
    name: str, kind: str, advice: str = "Save plain numbers, or 'text' in single quotes"
) -> NDArray[Any]:
    """Refuse a variable of a kind that we do not read."""
    raise InputError(f"{name}: is {kind}, which cannot be read. {advice}")
