"""What a file holds, variable by variable."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from refimpl.arguments import InputError
from refimpl.files.contents import suspect_arrays
from refimpl.files.formats import shapes
from refimpl.files.formats.folders import draw_files, open_data
from refimpl.files.formats.variables import Array, Shape, innermost, is_cell

MOST_KEPT = 1_000_000  # entries in the sample of a variable
_MOST_TEXT_SHOWN = 40  # characters
_SAME_MODULUS = 1e-5  # relative to the largest modulus
_HERMITIAN = 1e-5  # relative to the largest entry


class Square(NamedTuple):
    """Two neighbouring axes of an array that span square matrices of a special form."""

    form: Literal["diagonal", "Hermitian"]
    first_axis: int  # counted among the `lengths` of the entry


@dataclass(frozen=True, eq=False)
class Entry:
    """One variable of a file. Entries are compared by identity."""

    path: Path
    name: str
    description: str
    nested_shapes: tuple[Shape, ...] = ()  # of its cells and its numbers; empty if it has none
    sample: Array = field(default_factory=lambda: np.zeros(0))  # for a cell, from its first entry
    file_count: int | None = None  # if the path is a folder
    imaginary: str | None = None  # the variable that was joined to it as its imaginary part

    @property
    def has_numbers(self) -> bool:
        """Whether it could be read, and holds numbers or a cell of them."""
        return bool(self.nested_shapes)

    @property
    def lengths(self) -> Shape:
        """The lengths of its long axes, which are those longer than 1. A cell's own come first."""
        return tuple(length for shape in self.nested_shapes for length in shape if length > 1)

    @cached_property
    def is_complex(self) -> bool:
        """Whether some entry has an imaginary part."""
        return bool(self.sample.imag.any())

    @cached_property
    def has_one_modulus(self) -> bool:
        """Whether its entries that are not zero lie on a circle, as reflection coefficients do.

        In a real array, any axis of length 2 may hold their real and imaginary parts.
        """
        if self.is_complex:
            return _are_alike(np.abs(self.sample))
        return any(
            _are_alike(np.linalg.norm(self.sample, axis=axis))
            for axis, length in enumerate(self.sample.shape)
            if length == 2
        )

    @cached_property
    def square(self) -> Square | None:
        """The first two neighbouring long axes that span diagonal or Hermitian matrices, if any."""
        array = self.sample.reshape([length for length in self.sample.shape if length > 1])
        if not array.any():
            return None

        axes_of_cells = len(self.lengths) - array.ndim
        for axis in range(array.ndim - 1):
            if array.shape[axis] != array.shape[axis + 1]:
                continue
            if np.count_nonzero(array.diagonal(0, axis, axis + 1)) == np.count_nonzero(array):
                return Square("diagonal", axes_of_cells + axis)
            skew = array - array.conj().swapaxes(axis, axis + 1)
            if np.abs(skew).max() <= _HERMITIAN * np.abs(array).max():
                return Square("Hermitian", axes_of_cells + axis)
        return None


def _are_alike(moduli: Array) -> bool:
    """Say whether several moduli are not zero, and all of those are the same."""
    nonzero = moduli[moduli != 0]
    return bool(nonzero.size > 1 and np.ptp(nonzero) <= _SAME_MODULUS * nonzero.max())


def take_inventory(path: Path) -> list[Entry]:
    """Describe each variable of a file, or of a folder's first file.

    The description of a variable that cannot be read is the reason for that.
    """
    files = draw_files(path)
    entries = []
    with open_data(files[0], path) as (variables, _):
        for name, load in variables.items():
            try:
                entries.append(_entry(path, name, load()))
            except InputError as error:
                reason = str(error).removeprefix(f"{name}: ")
                entries.append(Entry(path, name, reason))

    if path.is_dir():
        return [replace(entry, file_count=len(files)) for entry in entries]
    return entries


def _entry(path: Path, name: str, value: Array) -> Entry:
    if value.dtype.kind in "US":
        text = "".join(map(str, value.flat))
        return Entry(path, name, f"text {text[:_MOST_TEXT_SHOWN]!r}")

    if value.dtype == bool:
        value = value.astype(int)
    value = shapes.checked(name, value, nested=True)
    nested_shapes = tuple(shapes.nested_shapes(value))
    return Entry(path, name, _description(value), nested_shapes, _sample(innermost(value)))


def _description(value: Array) -> str:
    """Give a single number's value, and for any other the kind of its numbers and its shape."""
    if value.size == 1 and not is_cell(value):
        return f"= {value.item():g}"

    numbers = innermost(value)
    if suspect_arrays.is_mask(numbers):
        kind = "zeros and ones"
    elif numbers.dtype.kind == "c":
        kind = "complex"
    else:
        kind = "real"
    return f"{kind}, {shapes.describe(value)}"


def _sample(numbers: Array) -> Array:
    """Shorten the longest axis of a large array. It stays longer than 1, and so still counts."""
    if numbers.size <= MOST_KEPT:
        return numbers
    longest = int(np.argmax(numbers.shape))
    kept = max(numbers.shape[longest] * MOST_KEPT // numbers.size, 2)
    return numbers.take(range(kept), longest)


def with_parts_joined(entries: list[Entry]) -> list[Entry]:
    """Join each real array to the one whose name and shape make it its imaginary part."""
    real_entries = [entry for entry in entries if entry.has_numbers and not entry.is_complex]
    joined = {entry: entry for entry in entries}  # An imaginary part is taken out once it is used.

    for entry in real_entries:
        partners = {other.name: other for other in real_entries if _may_be_parts(entry, other)}
        name = suspect_arrays.imaginary_part(entry.name, partners)
        if name is None:
            continue
        imaginary = partners[name]
        if entry in joined and imaginary in joined:
            del joined[imaginary]
            sample = entry.sample + 1j * imaginary.sample
            joined[entry] = replace(entry, sample=sample, imaginary=name)
    return list(joined.values())


def _may_be_parts(first: Entry, second: Entry) -> bool:
    """Say whether two arrays have one shape, and are in one file or both in .npy files."""
    are_both_npy = first.path.suffix == second.path.suffix == ".npy"
    are_together = first.path == second.path or are_both_npy
    return are_together and first.nested_shapes == second.nested_shapes
