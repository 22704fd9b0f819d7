"""Reading NumPy's .npy and .npz. Headers are checked first, and nothing is ever unpickled."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from refimpl import memory
from refimpl.arguments import InputError
from refimpl.files.formats.other_formats import other_archive, pickled_objects
from refimpl.files.formats.variables import (
    MAX_BYTES,
    Array,
    Shape,
    Variables,
    check_size,
    unreadable,
)

Opener = Callable[[], IO[bytes]]


def npy_variables(path: Path, name: str, open_stream: Opener) -> Variables:
    """List the one array in a .npy file, or in a member of an archive."""
    with open_stream() as stream:
        if npy.read_magic(stream) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(stream)
        else:
            shape, _, dtype = npy.read_array_header_2_0(stream)

    if dtype.hasobject:
        kind = "an array of pickled Python objects"
        return {name: partial(unreadable, name, kind, pickled_objects(path))}
    return {name: partial(_load, open_stream, name, shape, dtype.itemsize)}


def npz_variables(path: Path, archive: zipfile.ZipFile) -> Variables:
    """List the arrays in an open archive."""
    members = [member for member in archive.namelist() if not member.startswith("__MACOSX/")]

    variables: Variables = {}
    for member in members:
        if member.endswith(".npy"):
            name = member.removesuffix(".npy")
            variables |= npy_variables(path, name, partial(archive.open, member))

    if members and not variables:
        raise InputError(other_archive(path, members))
    return variables


def _load(open_stream: Opener, name: str, shape: Shape, entry_bytes: int) -> Array:
    """Load an array, if its header shows it to be within the size limit."""
    check_size(name, shape, MAX_BYTES // max(entry_bytes, memory.COMPLEX))
    with open_stream() as stream:
        return npy.read_array(stream, allow_pickle=False)
