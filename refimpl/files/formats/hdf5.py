"""Reading HDF5 through h5py: plain files, and MATLAB's format v7.3.

The readers built on h5py squeeze away every axis of length 1, which loses the layout.
"""

import posixpath
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from refimpl.arguments import MAX_ENTRIES, InputError
from refimpl.files.formats.other_formats import OCTAVE
from refimpl.files.formats.variables import (
    MAX_CELLS,
    MAX_NESTING,
    MAX_VARIABLES,
    Variables,
    check_size,
    dense,
    each,
    unreadable,
)

_READABLE = re.compile("|double|single|u?int\\d+|logical|char|cell|struct|canonical empty")
_COMPLEX = (("real", "imag"), ("re", "im"), ("r", "i"))
Fields = tuple[str, ...]


def _kind(node: Any) -> str:
    return np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()


def _is_struct(node: Any) -> bool:
    return isinstance(node, h5py.Group) and _kind(node) in ("", "struct")


def _is_cell(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None


def _member(name: str, group: h5py.Group, key: str, depth: int = 0) -> Any:
    """Follow a link step by step, so that no step can leave the file."""
    link = group.get(key, getlink=True) if isinstance(group, h5py.Group) else None
    if isinstance(link, h5py.HardLink):
        return group[key]
    if isinstance(link, h5py.ExternalLink):
        return unreadable(name, "a link to another file", "Give that file, or copy the data in")
    if link is None or depth > MAX_NESTING:
        raise InputError(f"{name}: '{key}' is missing from a struct, or is a link to nothing")
    node = group.file
    for step in posixpath.normpath(posixpath.join(group.name, link.path)).split("/"):
        node = _member(name, node, step, depth + 1) if step else node
    return node


def _paths(node: Any, fields: Fields, above: tuple[Any, ...]) -> Iterator[tuple[Fields, bool]]:
    """Yield the fields that lead to each variable, and whether the last is an attribute.

    A cell is taken to hold what its first entry does.
    """
    is_new = len(above) < MAX_NESTING and node not in above
    if is_new and _is_cell(node) and node.size and (first := node[(0,) * node.ndim]):
        yield from _paths(node.file[first], fields, (*above, node))
    elif is_new and _is_struct(node):
        for key in (key for key in node if not key.startswith("#")):
            try:
                inner = _member(key, node, key)
            except InputError:
                inner = None  # it is refused when it is asked for
            yield from _paths(inner, (*fields, key), (*above, node))
        yield from (((*fields, key), True) for key in node.attrs if key not in node)
    else:
        yield fields, False


def hdf5_variables(file: h5py.File, matlab: bool) -> Variables:
    """List the variables in an open file. In a plain one, the groups' attributes count too."""
    variables: Variables = {}
    for count, (fields, is_attribute) in enumerate(_paths(file, (), ())):
        check_size("the list of variables", (count,), MAX_VARIABLES)
        name = ".".join(fields)
        if fields[-1] == "OCTAVE_NEW_FORMAT":
            raise InputError(f"the file is in Octave's own HDF5 format; {OCTAVE}")
        if not is_attribute:
            variables[name] = partial(_load, name, file, fields, matlab)
        elif not matlab:
            variables[name] = partial(_attribute, name, file, fields)
    return variables


def _attribute(name: str, node: Any, fields: Fields) -> NDArray[Any]:
    for field in fields[:-1]:
        node = _member(name, node, field)
    return _decoded(np.asarray(node.attrs[fields[-1]]))


def _load(name: str, file: h5py.File, fields: Fields, matlab: bool) -> NDArray[Any]:
    """Load a matrix or a cell, once all the sizes inside it are known to be within the limits."""
    cells = entries = 0

    def plan(node: Any, fields: Fields, depth: int) -> Any:
        nonlocal cells, entries
        if _is_cell(node):
            if depth >= MAX_NESTING:
                return unreadable(name, "a cell that is nested too deeply")
            check_size(name, (cells := cells + node.size,), MAX_CELLS)
            places = _read(name, node, MAX_CELLS)
            return each(
                lambda at: plan(file[at], fields, depth + 1), places.T if matlab else places
            )
        if fields:
            return plan(_member(name, node, fields[0]), fields[1:], depth)
        if "MATLAB_sparse" in node.attrs:
            entries += int(node.attrs["MATLAB_sparse"]) * (_member(name, node, "jc").size - 1)
        else:
            entries += getattr(node, "size", 0) or 0
        check_size(name, (entries if depth else 0,))
        return node

    def read(node: Any) -> NDArray[Any]:
        if isinstance(node, np.ndarray):
            return each(read, node)
        if not matlab and isinstance(node, h5py.Dataset):
            return _read(name, node)
        return _matrix(name, node)

    return read(plan(file, fields, 0))


def _matrix(name: str, node: Any) -> NDArray[Any]:
    if "MATLAB_sparse" in node.attrs:
        starts = _read(name, _member(name, node, "jc"))
        shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
        check_size(name, shape)
        if "data" not in node:
            return np.zeros(shape)
        data, rows = (_read(name, _member(name, node, key)) for key in ("data", "ir"))
        return dense(name, scipy.sparse.csc_array((data, rows, starts), shape=shape))
    kind = _kind(node)
    if not isinstance(node, h5py.Dataset) or not _READABLE.fullmatch(kind):
        return unreadable(name, f"a MATLAB {kind}" if kind else "a struct or a group")
    array = _read(name, node)
    if node.attrs.get("MATLAB_empty", 0):  # the data are then the shape
        return np.zeros(tuple(array.ravel()) if 0 in array else (0, 0))
    if kind == "char":
        return np.array(["".join(map(chr, array.ravel()))])
    return array.T  # HDF5 lists MATLAB's axes in reverse


def _read(name: str, node: h5py.Dataset, limit: int = MAX_ENTRIES) -> NDArray[Any]:
    if node.external or node.is_virtual:
        raise InputError(f"{name}: its data are in another file, which is not read")
    if node.shape is None:
        return np.zeros((0, 0))
    check_size(name, node.shape, limit * 16 // max(node.dtype.itemsize, 16))
    return _decoded(np.asarray(node[()]))


def _decoded(array: NDArray[Any]) -> NDArray[Any]:
    """Turn pairs of parts into complex numbers, and bytes into text."""
    for real, imaginary in _COMPLEX:
        if array.dtype.names == (real, imaginary):
            value = array[real].astype(np.complex128)
            value.imag = array[imaginary]
            return value
    if array.size and isinstance(array.flat[0], bytes | str):
        return np.array(
            [v.decode(errors="replace") if isinstance(v, bytes) else v for v in array.flat]
        )
    return array
