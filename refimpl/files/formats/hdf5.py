"""Reading HDF5 through h5py: plain files, and MATLAB's format v7.3.

The libraries that read v7.3 squeeze away every axis of length 1, which loses the layout. So we read
it ourselves. MATLAB stores a struct as a group, and a cell as a data set of references. A "node"
here is either a group or a data set.
"""

import posixpath
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import h5py
import numpy as np
import scipy.sparse

from refimpl import memory
from refimpl.arguments import MAX_ENTRIES, InputError
from refimpl.files.formats.advice import SAVE_AS_V7
from refimpl.files.formats.variables import (
    MAX_CELLS,
    MAX_NESTING,
    MAX_VARIABLES,
    Array,
    Variables,
    check_size,
    dense,
    map_cell,
    unreadable,
)

# The MATLAB classes that we read. The first, empty alternative is for a node without a class.
_READABLE_CLASSES = re.compile(r"|double|single|u?int\d+|logical|char|cell|struct|canonical empty")
_NAMES_OF_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"))

Fields = tuple[str, ...]  # the names that lead from the top of the file to a variable


class _Listed(NamedTuple):
    """Where a variable is, and whether its last field names an attribute of a group."""

    fields: Fields
    is_attribute: bool


def hdf5_variables(file: h5py.File, matlab: bool) -> Variables:
    """List the variables in an open file. In a plain one, the groups' attributes count too."""
    variables: Variables = {}
    for count, (fields, is_attribute) in enumerate(_walk(file, (), ())):
        check_size("the list of variables", (count,), MAX_VARIABLES)
        if fields[-1] == "OCTAVE_NEW_FORMAT":
            raise InputError(f"the file is in Octave's own HDF5 format; {SAVE_AS_V7}")

        name = ".".join(fields)
        if not is_attribute:
            variables[name] = partial(_load, name, file, fields, matlab)
        elif not matlab:
            variables[name] = partial(_load_attribute, name, file, fields)
    return variables


def _matlab_class(node: h5py.HLObject) -> str:
    """Return a node's class, such as "double", or "" if MATLAB did not write it."""
    return np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()


def _is_struct(node: h5py.HLObject | None) -> bool:
    return isinstance(node, h5py.Group) and _matlab_class(node) in ("", "struct")


def _is_cell(node: h5py.HLObject | None) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None


def _member(name: str, group: h5py.Group, key: str, depth: int = 0) -> h5py.HLObject:
    """Return a group's member. A link is followed step by step, so that none can leave the file.

    `name` is the variable that is being read, for messages.
    """
    link = group.get(key, getlink=True) if isinstance(group, h5py.Group) else None
    if isinstance(link, h5py.HardLink):
        return group[key]
    if isinstance(link, h5py.ExternalLink):
        unreadable(name, "a link to another file", "Give that file, or copy the data in")
    if link is None or depth > MAX_NESTING:
        raise InputError(f"{name}: '{key}' is missing from a struct, or is a link to nothing")

    target = posixpath.normpath(posixpath.join(group.name, link.path))
    node = group.file
    for step in target.split("/"):
        if step:
            node = _member(name, node, step, depth + 1)
    return node


def _walk(
    node: h5py.HLObject, fields: Fields, ancestors: tuple[h5py.HLObject, ...]
) -> Iterator[_Listed]:
    """Yield every variable at or below a node. A cell is judged by its first entry."""
    may_descend = len(ancestors) < MAX_NESTING and node not in ancestors

    if may_descend and _is_cell(node) and node.size:
        first_reference = node[(0,) * node.ndim]
        if first_reference:
            yield from _walk(node.file[first_reference], fields, (*ancestors, node))
            return

    if not (may_descend and _is_struct(node)):
        yield _Listed(fields, is_attribute=False)
        return

    for key in node:
        if key.startswith("#"):  # MATLAB's own store, as for the contents of cells
            continue
        try:
            member = _member(key, node, key)
        except InputError:
            member = None  # It is listed, and refused when it is asked for.
        yield from _walk(member, (*fields, key), (*ancestors, node))
    for key in node.attrs:
        if key not in node:
            yield _Listed((*fields, key), is_attribute=True)


def _load_attribute(name: str, file: h5py.File, fields: Fields) -> Array:
    *groups, attribute = fields
    node = file
    for group in groups:
        node = _member(name, node, group)
    return _decoded(np.asarray(node.attrs[attribute]))


def _load(name: str, file: h5py.File, fields: Fields, matlab: bool) -> Array:
    """Load a matrix or a cell, once all the sizes inside it are known to be within the limits."""
    nodes = _NodeFinder(name, file, matlab).find(file, fields, depth=0)
    return _read_nodes(name, matlab, nodes)


class _NodeFinder:
    """Finds the nodes that hold one variable, and adds up their sizes without reading numbers."""

    def __init__(self, name: str, file: h5py.File, matlab: bool) -> None:
        self._name = name
        self._file = file
        self._matlab = matlab
        self._cell_count = 0
        self._entry_count = 0

    def find(self, node: h5py.HLObject, fields: Fields, depth: int) -> "h5py.HLObject | Array":
        """Follow the fields from a node within `depth` cells. Return a node, or a cell of them."""
        if _is_cell(node):
            return self._find_in_cell(node, fields, depth)
        if fields:
            return self.find(_member(self._name, node, fields[0]), fields[1:], depth)

        self._entry_count += self._entries_in(node)
        # A matrix outside any cell is checked as it is read, where the message can give its shape.
        entries_in_cells = self._entry_count if depth else 0
        check_size(self._name, (entries_in_cells,))
        return node

    def _find_in_cell(self, cell: h5py.Dataset, fields: Fields, depth: int) -> Array:
        if depth >= MAX_NESTING:
            unreadable(self._name, "a cell that is nested too deeply")
        self._cell_count += cell.size
        check_size(self._name, (self._cell_count,), MAX_CELLS)

        references = _read(self._name, cell, MAX_CELLS)
        if self._matlab:
            references = references.T  # HDF5 lists MATLAB's axes in reverse.

        def follow(reference: h5py.Reference) -> "h5py.HLObject | Array":
            return self.find(self._file[reference], fields, depth + 1)

        return map_cell(follow, references)

    def _entries_in(self, node: h5py.HLObject) -> int:
        """Return how many entries a node has once it is read. A sparse matrix is expanded."""
        if "MATLAB_sparse" in node.attrs:
            rows = int(node.attrs["MATLAB_sparse"])
            columns = _member(self._name, node, "jc").size - 1
            return rows * columns
        size = getattr(node, "size", None)  # A group has none, nor has a data set without a shape.
        return 0 if size is None else size


def _read_nodes(name: str, matlab: bool, nodes: "h5py.HLObject | Array") -> Array:
    """Read a node, or a cell of them."""
    if isinstance(nodes, np.ndarray):
        return map_cell(partial(_read_nodes, name, matlab), nodes)
    if not matlab and isinstance(nodes, h5py.Dataset):
        return _read(name, nodes)
    return _read_matlab_matrix(name, nodes)


def _read_matlab_matrix(name: str, node: h5py.HLObject) -> Array:
    """Read numbers or text as MATLAB stores them, and refuse anything else."""
    if "MATLAB_sparse" in node.attrs:
        return _read_sparse(name, node)

    matlab_class = _matlab_class(node)
    if not isinstance(node, h5py.Dataset) or not _READABLE_CLASSES.fullmatch(matlab_class):
        unreadable(name, f"a MATLAB {matlab_class}" if matlab_class else "a struct or a group")

    array = _read(name, node)
    if node.attrs.get("MATLAB_empty", 0):  # The data are then the shape.
        return np.zeros(tuple(array.ravel()) if 0 in array else (0, 0))
    if matlab_class == "char":
        return np.array(["".join(map(chr, array.ravel()))])
    return array.T  # HDF5 lists MATLAB's axes in reverse.


def _read_sparse(name: str, group: h5py.Group) -> Array:
    """Read and expand a sparse matrix, which MATLAB stores by compressed columns."""
    column_starts = _read(name, _member(name, group, "jc"))
    shape = (int(group.attrs["MATLAB_sparse"]), len(column_starts) - 1)
    check_size(name, shape)
    if "data" not in group:
        return np.zeros(shape)

    values = _read(name, _member(name, group, "data"))
    rows = _read(name, _member(name, group, "ir"))
    return dense(name, scipy.sparse.csc_array((values, rows, column_starts), shape=shape))


def _read(name: str, node: h5py.Dataset, limit: int = MAX_ENTRIES) -> Array:
    """Read a data set of at most `limit` entries, or fewer if each is wider than a complex one."""
    if node.external or node.is_virtual:
        raise InputError(f"{name}: its data are in another file, which is not read")
    if node.shape is None:
        return np.zeros((0, 0))
    check_size(name, node.shape, limit * memory.COMPLEX // max(node.dtype.itemsize, memory.COMPLEX))
    return _decoded(np.asarray(node[()]))


def _decoded(array: Array) -> Array:
    """Turn pairs of real and imaginary parts into complex numbers, and bytes into text."""
    for real, imaginary in _NAMES_OF_PARTS:
        if array.dtype.names == (real, imaginary):
            value = array[real].astype(np.complex128)
            value.imag = array[imaginary]
            return value
    if array.size and isinstance(array.flat[0], bytes | str):
        return np.array([_as_text(entry) for entry in array.flat])
    return array


def _as_text(entry: bytes | str) -> str:
    return entry.decode(errors="replace") if isinstance(entry, bytes) else entry
