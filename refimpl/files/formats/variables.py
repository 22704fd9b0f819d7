"""What every kind of file is opened as: named variables that load on demand, within size limits.

A variable's value is an array of numbers, an array of text, or a cell. A cell is MATLAB's cell
array, which we hold as a NumPy array of objects.

The fields of a struct, and the members of an HDF5 group, are listed as "struct.field". A field of
a struct array, or of the structs in a cell, is a cell. What cannot be read is listed too, and
raises an error when it is asked for.
"""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from refimpl import memory
from refimpl.arguments import MAX_ENTRIES, InputError

if TYPE_CHECKING:
    from scipy.sparse import sparray

Array = NDArray[Any]  # a variable's value, whose type of entry only the file knows
Shape = tuple[int, ...]
Loader = Callable[[], Array]
Variables = dict[str, Loader]

_REAL_BYTES = 8  # of one number in double precision
MAX_BYTES = memory.COMPLEX * MAX_ENTRIES
MAX_CELLS = 1_000_000
MAX_NESTING = 64  # of structs and cells; a file that goes deeper is taken for a circular one
MAX_VARIABLES = 1_000_000
_MOST_LISTED = 30  # variables in one message


class OpenFile(NamedTuple):
    """A file's variables, and whether it is a MATLAB file, whose shapes may have lost axes."""

    variables: Variables
    matlab: bool


def listing(variables: Variables) -> str:
    """Return a sentence that lists a file's variables."""
    names = ", ".join(list(variables)[:_MOST_LISTED])
    if not names:
        return "The file holds: no variables."
    if len(variables) > _MOST_LISTED:
        return f"The file holds: {names}, …"
    return f"The file holds: {names}."


def check_size(name: str, shape: Sequence[int], limit: int = MAX_ENTRIES) -> None:
    """Refuse a variable from its declared shape, before it is read."""
    lengths = tuple(int(length) for length in shape)
    entries = math.prod(lengths)
    if entries > limit:
        raise InputError(
            f"{name}: shape {lengths} is past the size limit of {limit:,} entries; "
            "split the draws over several files"
        )
    memory.require(_REAL_BYTES * entries, name, "reading it")


def dense(name: str, sparse: "sparray") -> Array:
    """Expand a sparse matrix, such as a diagonal θ, after checking its indices."""
    check_size(name, sparse.shape)
    by_column = sparse.tocsc()
    by_column.check_format(full_check=True)
    return np.asarray(by_column.toarray())


def is_cell(value: Array) -> bool:
    """Say whether a value is a cell, and not an array of numbers or text."""
    return value.dtype == object


def innermost(value: Array) -> Array:
    """Return the first array of numbers in a cell, however deep. An array is returned as it is."""
    while is_cell(value):
        value = value.flat[0]
    return value


def map_cell(function: Callable[..., object], cell: Array) -> Array:
    """Apply a function to each of a cell's contents, and return a cell of the results."""
    results = np.empty(cell.shape, dtype=object)
    for index in np.ndindex(cell.shape):
        results[index] = function(cell[index])
    return results


def unreadable(
    name: str, kind: str, advice: str = "Save plain numbers, or 'text' in single quotes"
) -> NoReturn:
    """Refuse a variable of a kind that we do not read."""
    raise InputError(f"{name}: is {kind}, which cannot be read. {advice}")
