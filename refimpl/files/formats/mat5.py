"""Reading MATLAB's formats v5 to v7 through SciPy, one variable at a time."""

import io
import re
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
from refimpl.files.formats.variables import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_NESTING,
    Variables,
    check_size,
    dense,
    each,
    unreadable,
)

HEADER = 128
_COMPRESSED = 15
_CELL, _STRUCT, _SPARSE = 1, 2, 5  # classes of arrays
_FUNCTION, _OPAQUE = 16, 17  # those of handles, and of objects such as strings and tables
_LOGICAL = re.compile(b"\x06\0\0\0\x08\0\0\0\x09\x02")  # the flags of a logical array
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
            variables |= _struct_variables(element.name, load)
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
            name = _items(opening, 24, order, 1 + (flags & 0xFF == _FUNCTION))[0]
            yield _Element(start, 8 + length, unpacked, name.decode("latin-1"), (1, 1), "opaque")
        else:
            ((name, shape, held),) = scipy.io.whosmat(io.BytesIO(header + opening[: 8 + unpacked]))
            held = "struct" if _holds_structs(opening[: 8 + unpacked], order) else held
            yield _Element(start, 8 + length, unpacked, name, shape, held)
        start += 8 + length


def _items(data: bytes, at: int, order: str, count: int) -> tuple[bytes, int]:
    """Pass over some items, such as a shape and a name; return the last, and where it ends."""
    for _ in range(count):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        first, length = (4, kind >> 16) if kind >> 16 else (8, length)  # short data share the tag
        item, at = data[at + first : at + first + length], at - (first + length) // -8 * 8
    return item, at


def _holds_structs(opening: bytes, order: str) -> bool:
    """Say whether an array is a struct, or a cell whose first entry holds structs."""
    at = 0
    while at + 48 <= len(opening):
        kind = struct.unpack_from(f"{order}I", opening, at + 16)[0] & 0xFF
        if kind != _CELL:
            return bool(kind == _STRUCT)
        at = _items(opening, at + 24, order, 2)[1]
    return False


def _mended(data: bytes, unpacked: int) -> bytes:
    """Give their class to the sparse logicals that Octave marks as full ones."""
    if data[0] == _COMPRESSED:
        data = zlib.decompressobj().decompress(data[8:], 8 + unpacked)
    mended = bytearray(data)
    for flags in _LOGICAL.finditer(data):
        after_name = _items(data, flags.start() + 16, "<", 2)[1]
        if data[after_name : after_name + 1] == b"\x05":  # indices, where bytes would be
            mended[flags.start() + 8 : flags.end()] = _SPARSE, 0
    return bytes(mended)


def _load(stream: BinaryIO, header: bytes, element: _Element) -> NDArray[Any]:
    start, length, unpacked, name, shape, kind = element
    if unpacked > MAX_BYTES:
        raise InputError(f"{name}: {unpacked:,} bytes is past the size limit of {MAX_BYTES:,}")
    if kind in ("cell", "struct"):
        check_size(name, shape, MAX_CELLS)
    check_size(name, shape)
    stream.seek(start)
    data = stream.read(length)
    for mend in (False, True):
        source = io.BytesIO(header + (_mended(data, unpacked) if mend else data))
        try:  # mat_dtype=True would drop imaginary parts; numbers stored as uint8 are widened later
            value = scipy.io.loadmat(source, spmatrix=False)[name]
        except (ValueError, TypeError) as error:
            cause = str(error)
        else:
            return value if kind == "struct" else _plain(name, value)
    raise InputError(f"{name}: is damaged, or of a kind that SciPy cannot read ({cause})")


def _plain(name: str, value: Any) -> NDArray[Any]:
    if value is None:  # SciPy's form of a struct with no fields
        return np.zeros((0, 0))
    if scipy.sparse.issparse(value):
        return dense(name, value)
    if isinstance(value, _OBJECTS):
        return unreadable(name, _OBJECT)
    if value.dtype == object:
        return each(partial(_plain, name), value)
    return value


def _struct_variables(name: str, load: Callable[[], Any]) -> Variables:
    try:
        return dict(_fields(name, load(), 0))
    except InputError:  # too large or unreadable, which matters only if it is wanted
        return {name: load}


def _field_names(value: Any) -> tuple[str, ...]:
    """Return the fields of a struct, or those that all the structs in a cell share."""
    if not isinstance(value, np.ndarray) or isinstance(value, _OBJECTS) or not value.size:
        return ()
    if value.dtype != object:
        return value.dtype.names or ()
    names = _field_names(value.flat[0])
    for inner in value.flat[1:] if names else ():
        names = tuple(filter(set(_field_names(inner)).__contains__, names))
    return names


def _field(field: str, value: NDArray[Any]) -> Any:
    if value.dtype == object:
        return each(partial(_field, field), value)
    return value[field].item() if value.size == 1 else value[field]


def _fields(name: str, value: Any, depth: int) -> Iterator[tuple[str, Callable[[], NDArray[Any]]]]:
    names = _field_names(value) if depth < MAX_NESTING else ()
    if not names and (depth or getattr(value, "size", 0) > 1):
        yield name, partial(_plain, name, value)
    for field in names:
        yield from _fields(f"{name}.{field}", _field(field, value), depth + 1)
