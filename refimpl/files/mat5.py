"""Reading MATLAB's formats v5 to v7 through SciPy, one variable at a time."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

from refimpl.arguments import InputError
from refimpl.files.variables import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_NESTING,
    Variables,
    check_size,
    dense,
    unreadable,
)

HEADER = 128
_COMPRESSED = 15
_FUNCTION, _OPAQUE = 16, 17  # the classes of handles, and of objects such as strings and tables
_OBJECT = "a MATLAB string, table or other object"
_OBJECTS = (MatlabFunction, MatlabObject, MatlabOpaque)
_PEEK = 4096  # holds a variable's class, shape and name


class _Element(NamedTuple):
    """A variable's place in the file, and what its first bytes declare."""

    start: int
    length: int
    unpacked: int
    name: str
    shape: tuple[int, ...]
    kind: str


def mat5_variables(stream: BinaryIO) -> Variables:
    """List the variables in an open file."""
    variables: Variables = {}
    header = stream.read(HEADER)
    for element in _elements(stream, header):
        load = partial(_load, stream, header, element)
        if element.kind in ("opaque", "function", "object"):
            variables[element.name] = partial(unreadable, element.name, _OBJECT)
        elif element.kind == "struct":
            _add_struct(variables, element.name, load)
        elif element.name != "__function_workspace__":  # MATLAB's store for its objects
            variables[element.name] = load
    return variables


def _elements(stream: BinaryIO, header: bytes) -> Iterator[_Element]:
    order = "<" if header[-2:] == b"IM" else ">"
    end, start = stream.seek(0, io.SEEK_END), HEADER
    while start < end:
        stream.seek(start)
        opening = stream.read(_PEEK)
        kind, length = struct.unpack(f"{order}II", opening[:8].ljust(8, b"\xff"))
        if start + 8 + length > end:
            raise InputError("the file is truncated; save or copy it again")
        if kind == _COMPRESSED:
            opening = zlib.decompressobj().decompress(opening[8:], _PEEK)
        _, unpacked, _, _, flags = struct.unpack(f"{order}5I", opening[:20])
        if flags & 0xFF in (_FUNCTION, _OPAQUE):
            name = _object_name(opening[24:], order, has_shape=flags & 0xFF == _FUNCTION)
            yield _Element(start, 8 + length, unpacked, name, (1, 1), "opaque")
        else:
            (declared,) = scipy.io.whosmat(io.BytesIO(header + opening[: 8 + unpacked]))
            yield _Element(start, 8 + length, unpacked, *declared)
        start += 8 + length


def _object_name(rest: bytes, order: str, has_shape: bool) -> str:
    """Read the name that follows an object's flags; SciPy does not."""
    for _ in range(1 + has_shape):
        kind, length = struct.unpack(f"{order}II", rest[:8])
        first, length = (4, kind >> 16) if kind >> 16 else (8, length)  # short data share the tag
        name, rest = rest[first : first + length], rest[-(-(first + length) // 8) * 8 :]
    return name.decode("latin-1")


def _load(stream: BinaryIO, header: bytes, element: _Element) -> NDArray[Any]:
    start, length, unpacked, name, shape, kind = element
    if unpacked > MAX_BYTES:
        raise InputError(f"{name}: {unpacked:,} bytes is past the size limit of {MAX_BYTES:,}")
    if kind in ("cell", "struct"):
        check_size(name, shape, MAX_CELLS)
    check_size(name, shape)
    stream.seek(start)
    # mat_dtype=True would drop imaginary parts; whole numbers stored as uint8 are widened later.
    content = scipy.io.loadmat(io.BytesIO(header + stream.read(length)), spmatrix=False)
    return content[name] if kind == "struct" else _plain(name, content[name])


def _plain(name: str, value: Any) -> NDArray[Any]:
    if value is None:  # SciPy's form of a struct with no fields
        return np.zeros((0, 0))
    if scipy.sparse.issparse(value):
        return dense(name, value)
    if isinstance(value, _OBJECTS):
        return unreadable(name, _OBJECT)
    if value.dtype == object:
        value = value.copy()
        for index in np.ndindex(value.shape):
            value[index] = _plain(name, value[index])
    return value


def _add_struct(variables: Variables, name: str, load: Callable[[], Any]) -> None:
    try:
        record = load()
    except InputError:  # past the size limit, which matters only if it is wanted
        variables[name] = load
    else:
        _add_fields(variables, name, record, 1)


def _add_fields(variables: Variables, name: str, record: Any, depth: int) -> None:
    for field in getattr(record, "dtype", np.dtype(float)).names or ():
        value, path = record[field], f"{name}.{field}"
        value = value.item() if value.size == 1 else value
        is_struct = getattr(value, "dtype", np.dtype(float)).names and value.size == 1
        if is_struct and depth < MAX_NESTING and not isinstance(value, _OBJECTS):
            _add_fields(variables, path, value, depth + 1)
        else:
            variables[path] = partial(_plain, path, value)
