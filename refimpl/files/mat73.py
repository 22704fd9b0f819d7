"""Reading MATLAB's format v7.3, which is HDF5, through h5py.

The readers built on h5py squeeze away every axis of length 1, which loses the layout.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import h5py
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from refimpl.arguments import MAX_ENTRIES, InputError
from refimpl.files.variables import MAX_CELLS, MAX_NESTING, Variables, check_size, dense, unreadable

_READABLE = re.compile("|double|single|u?int\\d+|logical|char|cell|struct|canonical empty")


def _kind(node: Any) -> str:
    return np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()


def mat73_variables(group: h5py.Group, prefix: str = "") -> Variables:
    """List the variables in an open file. Links to other files are not followed."""
    variables: Variables = {}
    for key in group:
        name = prefix + key
        if key.startswith("#"):
            continue
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            variables[name] = partial(unreadable, name, "a link to other data")
            continue
        node = group[key]
        is_struct = isinstance(node, h5py.Group) and _kind(node) in ("", "struct")
        if is_struct and name.count(".") < MAX_NESTING:
            variables |= mat73_variables(node, f"{name}.")
        else:
            variables[name] = partial(_load, name, node)
    return variables


def _load(name: str, node: Any) -> NDArray[Any]:
    """Load a matrix or a cell, once all the sizes inside it are known to be within the limits."""
    cells = entries = 0

    def plan(node: Any, depth: int) -> Any:
        nonlocal cells, entries
        if not isinstance(node, h5py.Dataset) or h5py.check_ref_dtype(node.dtype) is None:
            if "MATLAB_sparse" in node.attrs:
                entries += int(node.attrs["MATLAB_sparse"]) * (node["jc"].size - 1)
            else:
                entries += getattr(node, "size", 0)
            check_size(name, (entries if depth else 0,))
            return node
        if depth >= MAX_NESTING:
            return unreadable(name, "a cell that is nested too deeply")
        check_size(name, (cells := cells + node.size,), MAX_CELLS)
        return _each(lambda at: plan(node.file[at], depth + 1), _read(name, node, MAX_CELLS).T)

    def read(node: Any) -> NDArray[Any]:
        return _each(read, node) if isinstance(node, np.ndarray) else _matrix(name, node)

    return read(plan(node, 0))


def _each(function: Callable[[Any], Any], cell: NDArray[Any]) -> NDArray[Any]:
    result = np.empty(cell.shape, dtype=object)
    for index in np.ndindex(cell.shape):
        result[index] = function(cell[index])
    return result


def _matrix(name: str, node: Any) -> NDArray[Any]:
    if "MATLAB_sparse" in node.attrs:
        starts = _read(name, node["jc"])
        shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
        check_size(name, shape)
        if "data" not in node:
            return np.zeros(shape)
        parts = (_read(name, node["data"]), _read(name, node["ir"]), starts)
        return dense(name, scipy.sparse.csc_array(parts, shape=shape))
    kind = _kind(node)
    if not isinstance(node, h5py.Dataset) or not _READABLE.fullmatch(kind):
        return unreadable(name, f"a MATLAB {kind or 'struct'}")
    array = _read(name, node)
    if node.attrs.get("MATLAB_empty", 0):  # the data are then the shape
        return np.zeros(tuple(array.ravel()) if 0 in array else (0, 0))
    if kind == "char":
        return np.array(["".join(map(chr, array.ravel()))])
    return array.T  # HDF5 lists the axes in reverse


def _read(name: str, node: h5py.Dataset, limit: int = MAX_ENTRIES) -> NDArray[Any]:
    if node.external or node.is_virtual:
        raise InputError(f"{name}: its data are in another file, which is not read")
    check_size(name, node.shape[::-1], limit * 16 // max(node.dtype.itemsize, 16))
    array = np.asarray(node[()])
    if array.dtype.names == ("real", "imag"):
        value = array["real"].astype(np.complex128)
        value.imag = array["imag"]
        return value
    return array
