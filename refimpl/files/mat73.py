"""Reading MATLAB's format v7.3, which is HDF5, through h5py.

The readers built on h5py squeeze away every axis of length 1, which loses the layout.
"""

from functools import partial
from typing import Any

import h5py
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from refimpl.arguments import MAX_ENTRIES, InputError
from refimpl.files.variables import MAX_CELLS, MAX_NESTING, Variables, check_size, dense

_NOT_NUMBERS = (b"string", b"table", b"function_handle", b"datetime", b"categorical")


def mat73_variables(group: h5py.Group, prefix: str = "") -> Variables:
    """List the variables in an open file. Links to other files are not followed."""
    variables: Variables = {}
    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        node, name = group[key], prefix + key
        is_struct = isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs
        if not is_struct:
            variables[name] = partial(_load, name, node)
        elif name.count(".") < MAX_NESTING:
            variables |= mat73_variables(node, f"{name}.")
    return variables


def _load(name: str, node: Any) -> NDArray[Any]:
    if not isinstance(node, h5py.Dataset) or h5py.check_ref_dtype(node.dtype) is None:
        return _matrix(name, node)
    references = _read(name, node, MAX_CELLS).T
    cell, entries = np.empty(references.shape, dtype=object), 0
    for index in np.ndindex(cell.shape):
        entries += getattr(node.file[references[index]], "size", 0)
        check_size(name, (entries,))
    for index in np.ndindex(cell.shape):
        cell[index] = _matrix(name, node.file[references[index]])
    return cell


def _matrix(name: str, node: Any) -> NDArray[Any]:
    if "MATLAB_sparse" in node.attrs:
        starts = _read(name, node["jc"])
        shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
        check_size(name, shape)
        if "data" not in node:
            return np.zeros(shape)
        parts = (_read(name, node["data"]), _read(name, node["ir"]), starts)
        return dense(name, scipy.sparse.csc_array(parts, shape=shape))
    kind = np.bytes_(node.attrs.get("MATLAB_class", b""))
    if not isinstance(node, h5py.Dataset) or kind in _NOT_NUMBERS:
        raise InputError(f"{name}: expected numbers or 'text', got a MATLAB {kind.decode()}")
    array = _read(name, node)
    if node.attrs.get("MATLAB_empty", 0):  # the data are then the shape
        return np.zeros(tuple(array.ravel()) if 0 in array else (0, 0))
    if kind == b"char":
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
