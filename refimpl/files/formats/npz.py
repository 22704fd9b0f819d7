"""Reading NumPy's .npy and .npz. Headers are checked first, and nothing is ever unpickled."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from refimpl.arguments import InputError
from refimpl.files.formats.other_formats import other_archive, pickled_objects
from refimpl.files.formats.variables import MAX_BYTES, Variables, check_size, unreadable

Opener = Callable[[], IO[bytes]]


def npy_variables(path: Path, name: str, opened: Opener) -> Variables:
    """List the one array in a .npy file, or in a member of an archive."""
    with opened() as stream:
        first_version = npy.read_magic(stream) == (1, 0)
        read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
    if dtype.hasobject:
        kind = "an array of pickled Python objects"
        return {name: partial(unreadable, name, kind, pickled_objects(path))}
    return {name: partial(_load, opened, name, shape, dtype.itemsize)}


def npz_variables(path: Path, archive: zipfile.ZipFile) -> Variables:
    """List the arrays in an open archive."""
    variables: Variables = {}
    members = [member for member in archive.namelist() if not member.startswith("__MACOSX/")]
    for member in (member for member in members if member.endswith(".npy")):
        variables |= npy_variables(path, member.removesuffix(".npy"), partial(archive.open, member))
    if members and not variables:
        raise InputError(other_archive(path, members))
    return variables


def _load(opened: Opener, name: str, shape: tuple[int, ...], size: int) -> NDArray[Any]:
    check_size(name, shape, MAX_BYTES // max(size, 16))
    with opened() as stream:
        return npy.read_array(stream, allow_pickle=False)
