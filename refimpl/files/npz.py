"""Reading NumPy's .npz. Headers are checked first, and nothing is ever unpickled."""

import zipfile
from functools import partial
from typing import Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from refimpl.files.variables import MAX_BYTES, Variables, check_size, unreadable


def npz_variables(archive: zipfile.ZipFile) -> Variables:
    """List the arrays in an open archive."""
    variables: Variables = {}
    for member in archive.namelist():
        if not member.endswith(".npy"):
            continue
        name = member.removesuffix(".npy")
        with archive.open(member) as stream:
            first_version = npy.read_magic(stream) == (1, 0)
            read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            shape, _, dtype = read(stream)
        variables[name] = partial(_load, archive, name, shape, dtype.itemsize)
        if dtype.hasobject:
            variables[name] = partial(unreadable, name, "an array of pickled Python objects")
    return variables


def _load(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], size: int) -> NDArray[Any]:
    check_size(name, shape, MAX_BYTES // max(size, 16))
    with archive.open(f"{name}.npy") as stream:
        return npy.read_array(stream, allow_pickle=False)
