"""Reading MATLAB's formats v5 to v7 through SciPy, one variable at a time.

SciPy is given one variable at a time, so that its size is checked first, and so that a variable
which it cannot read harms no other. For that we find the variables ourselves.

After its header, a file is a row of elements. Each has a tag of 8 bytes, with its type and its
length, and then its data. A variable is one such element, which may be compressed. Within it come
further elements: the flags with the array's class, the shape, the name, and then the contents.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

from refimpl.arguments import InputError
from refimpl.files.formats.variables import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_NESTING,
    Array,
    Loader,
    Shape,
    Variables,
    check_size,
    dense,
    is_cell,
    map_cell,
    unreadable,
)

_HEADER_BYTES = 128
_TAG_BYTES = 8
_ALIGNMENT = 8  # The elements within a variable are padded to a multiple of this.
_OPENING_BYTES = 4096  # enough for a variable's class, shape and name

# Places within a variable, counted from the start of its tag.
_FLAGS_AT = 16
_AFTER_FLAGS = 24
_SHORTEST_ARRAY = 48  # a tag, the flags, a shape and a name

# Types of element.
_INT32 = b"\x05"
_COMPRESSED = 15

# Classes of array, which are the lowest byte of the flags.
_CELL = 1
_STRUCT = 2
_SPARSE = 5
_FUNCTION = 16  # a function handle
_OPAQUE = 17  # an object, such as a string or a table

_LOGICAL_FLAGS = re.compile(b"\x06\0\0\0\x08\0\0\0\x09\x02")  # with their tag, little-endian
_AN_OBJECT = "a MATLAB string, table or other object"
_OBJECT_TYPES = (MatlabFunction, MatlabObject, MatlabOpaque)


class _Variable(NamedTuple):
    """A variable's place in the file, and what its first bytes declare."""

    start: int
    stored_bytes: int  # with its tag
    unpacked_bytes: int  # without its tag, and not compressed
    name: str
    shape: Shape
    kind: str  # as `scipy.io.whosmat` names it


class _Element(NamedTuple):
    """The data of an element within a variable, and where the next one begins."""

    data: bytes
    end: int


def mat5_variables(stream: BinaryIO) -> Variables:
    """List the variables in an open file."""
    header = stream.read(_HEADER_BYTES)
    variables: Variables = {}
    for variable in _scan(stream, header):
        load = partial(_load, stream, header, variable)
        if variable.kind in ("opaque", "function", "object"):
            variables[variable.name] = partial(unreadable, variable.name, _AN_OBJECT)
        elif variable.kind == "struct":
            variables |= _struct_variables(variable.name, load)
        elif variable.name != "__function_workspace__":  # MATLAB's store for its objects
            variables[variable.name] = load
    return variables


def _scan(stream: BinaryIO, header: bytes) -> Iterator[_Variable]:
    """Yield each variable in the file, from its first bytes alone."""
    byte_order = "<" if header[-2:] == b"IM" else ">"
    file_end = stream.seek(0, io.SEEK_END)

    start = _HEADER_BYTES
    while start < file_end:
        stream.seek(start)
        opening = stream.read(_OPENING_BYTES)
        tag = opening[:_TAG_BYTES].ljust(_TAG_BYTES, b"\xff")  # If cut short, it points too far.
        element_type, length = struct.unpack(f"{byte_order}II", tag)
        stored_bytes = _TAG_BYTES + length
        if start + stored_bytes > file_end:
            raise InputError("the file is truncated; save or copy it again")
        if element_type == _COMPRESSED:
            opening = zlib.decompressobj().decompress(opening[_TAG_BYTES:], _OPENING_BYTES)

        _, unpacked_bytes, _, _, flags = struct.unpack(f"{byte_order}5I", opening[: _FLAGS_AT + 4])
        array_class = flags & 0xFF
        if array_class in (_FUNCTION, _OPAQUE):
            name = _object_name(opening, array_class, byte_order)
            yield _Variable(start, stored_bytes, unpacked_bytes, name, (1, 1), "opaque")
        else:
            opening = opening[: _TAG_BYTES + unpacked_bytes]
            ((name, shape, kind),) = scipy.io.whosmat(io.BytesIO(header + opening))
            if _holds_structs(opening, byte_order):
                kind = "struct"
            yield _Variable(start, stored_bytes, unpacked_bytes, name, shape, kind)
        start += stored_bytes


def _element_at(data: bytes, position: int, byte_order: str) -> _Element:
    """Read one element within a variable, such as its shape or its name."""
    first_word, second_word = struct.unpack_from(f"{byte_order}II", data, position)
    short_length = first_word >> 16
    if short_length:  # Up to four bytes of data take the place of the tag's second word.
        offset = 4
        length = short_length
    else:
        offset = _TAG_BYTES
        length = second_word

    start = position + offset
    padded_length = _ALIGNMENT * math.ceil((offset + length) / _ALIGNMENT)
    return _Element(data[start : start + length], position + padded_length)


def _name_after_shape(data: bytes, position: int, byte_order: str) -> _Element:
    """Pass over the shape at this position, and read the name that follows it."""
    shape = _element_at(data, position, byte_order)
    return _element_at(data, shape.end, byte_order)


def _object_name(opening: bytes, array_class: int, byte_order: str) -> str:
    """Return the name of a function handle, or of an object, which has no shape before its name."""
    if array_class == _FUNCTION:
        name = _name_after_shape(opening, _AFTER_FLAGS, byte_order)
    else:
        name = _element_at(opening, _AFTER_FLAGS, byte_order)
    return name.data.decode("latin-1")


def _holds_structs(opening: bytes, byte_order: str) -> bool:
    """Say whether an array is a struct, or a cell whose first entry holds structs."""
    position = 0
    while position + _SHORTEST_ARRAY <= len(opening):
        (flags,) = struct.unpack_from(f"{byte_order}I", opening, position + _FLAGS_AT)
        array_class = flags & 0xFF
        if array_class != _CELL:
            return array_class == _STRUCT
        position = _name_after_shape(opening, position + _AFTER_FLAGS, byte_order).end
    return False


def _with_sparse_logicals_corrected(data: bytes, unpacked_bytes: int) -> bytes:
    """Give their class to the sparse logical arrays that Octave marks as full ones."""
    if data[0] == _COMPRESSED:
        data = zlib.decompressobj().decompress(data[_TAG_BYTES:], _TAG_BYTES + unpacked_bytes)

    corrected = bytearray(data)
    for flags in _LOGICAL_FLAGS.finditer(data):
        class_at = flags.start() + _TAG_BYTES
        shape_at = class_at + _AFTER_FLAGS - _FLAGS_AT
        contents_at = _name_after_shape(data, shape_at, "<").end
        if data[contents_at : contents_at + 1] == _INT32:  # indices, where bytes would be
            corrected[class_at : flags.end()] = (_SPARSE, 0)
    return bytes(corrected)


def _load(stream: BinaryIO, header: bytes, variable: _Variable) -> Array:
    """Load a variable that is within the size limits. A struct is left as SciPy returns it."""
    name = variable.name
    if variable.unpacked_bytes > MAX_BYTES:
        raise InputError(
            f"{name}: {variable.unpacked_bytes:,} bytes is past the size limit of {MAX_BYTES:,}"
        )
    if variable.kind in ("cell", "struct"):
        check_size(name, variable.shape, MAX_CELLS)
    check_size(name, variable.shape)

    stream.seek(variable.start)
    data = stream.read(variable.stored_bytes)
    for is_second_try in (False, True):
        if is_second_try:
            data = _with_sparse_logicals_corrected(data, variable.unpacked_bytes)
        try:
            # mat_dtype=True would drop imaginary parts. Numbers stored as uint8 are widened later.
            value = scipy.io.loadmat(io.BytesIO(header + data), spmatrix=False)[name]
        except (ValueError, TypeError) as error:
            cause = str(error)
        else:
            return value if variable.kind == "struct" else _plain(name, value)
    raise InputError(f"{name}: is damaged, or of a kind that SciPy cannot read ({cause})")


def _plain(name: str, value: Any) -> Array:
    """Turn whatever SciPy has read into numbers, text or a cell of those."""
    if value is None:  # SciPy's form of a struct with no fields
        return np.zeros((0, 0))
    if scipy.sparse.issparse(value):
        return dense(name, value)
    if isinstance(value, _OBJECT_TYPES):
        unreadable(name, _AN_OBJECT)
    if is_cell(value):
        return map_cell(partial(_plain, name), value)
    return value


def _struct_variables(name: str, load: Loader) -> Variables:
    """List a struct's fields as variables. That takes reading all of it."""
    try:
        return dict(_fields(name, load(), depth=0))
    except InputError:  # It is too large or unreadable, which matters only if it is wanted.
        return {name: load}


def _fields(name: str, value: Array, depth: int) -> Iterator[tuple[str, Loader]]:
    """Yield the whole name and the loader of each innermost field of a struct."""
    field_names = _field_names(value) if depth < MAX_NESTING else ()
    for field in field_names:
        yield from _fields(f"{name}.{field}", _field(field, value), depth + 1)

    if not field_names:
        is_empty_struct = depth == 0 and getattr(value, "size", 0) <= 1
        if not is_empty_struct:
            yield name, partial(_plain, name, value)


def _field_names(value: object) -> tuple[str, ...]:
    """Return the fields of a struct, or those that all the structs in a cell share."""
    if not isinstance(value, np.ndarray) or isinstance(value, _OBJECT_TYPES) or not value.size:
        return ()
    if not is_cell(value):
        return value.dtype.names or ()

    shared = _field_names(value.flat[0])
    if not shared:
        return ()
    for entry in value.flat[1:]:
        in_entry = set(_field_names(entry))
        shared = tuple(field for field in shared if field in in_entry)
    return shared


def _field(field: str, value: Array) -> Array:
    """Return a field of a struct. For a struct array, or a cell of structs, that is a cell."""
    if is_cell(value):
        return map_cell(partial(_field, field), value)
    if value.size == 1:
        return value[field].item()
    return value[field]
