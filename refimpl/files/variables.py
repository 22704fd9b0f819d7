"""What every reader returns: named variables that load on demand, within stated limits."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refimpl.arguments import MAX_ENTRIES, InputError

# A value is a numeric array, a text array, or an object array for a MATLAB cell.
# The fields of a struct are listed as "struct.field"; those of a struct array are cells.
# What cannot be read is listed too, and raises an error when it is asked for.
Variables = dict[str, Callable[[], NDArray[Any]]]

MAX_BYTES = 16 * MAX_ENTRIES
MAX_CELLS = 1_000_000
MAX_NESTING = 4  # structs within structs


def check_size(name: str, shape: Sequence[int], limit: int = MAX_ENTRIES) -> None:
    """Refuse a variable from its declared shape, before it is read."""
    if math.prod(int(n) for n in shape) > limit:
        raise InputError(
            f"{name}: shape {tuple(map(int, shape))} is past the size limit of {limit:,} entries; "
            "split the draws over several files"
        )


def dense(name: str, sparse: Any) -> NDArray[Any]:
    """Expand a sparse matrix, such as a diagonal θ, after checking its indices."""
    check_size(name, sparse.shape)
    sparse = sparse.tocsc()
    sparse.check_format(full_check=True)
    return np.asarray(sparse.toarray())


def unreadable(name: str, kind: str) -> NDArray[Any]:
    """Refuse a variable of a kind that we do not read."""
    advice = "Save plain numbers, or 'text' in single quotes"
    raise InputError(f"{name}: is {kind}, which cannot be read. {advice}")
