"""What a file holds, variable by variable."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from refimpl.arguments import InputError
from refimpl.files.contents import suspect_arrays
from refimpl.files.formats import shapes
from refimpl.files.formats.folders import draw_files, open_data
from refimpl.files.layouts.axes import Shape, levels

MOST_KEPT = 1_000_000  # entries of a variable


@dataclass(frozen=True, eq=False)
class Entry:
    """A variable. `levels` is empty unless it holds numbers, in a cell or not."""

    path: Path
    name: str
    description: str
    levels: tuple[Shape, ...] = ()
    sample: shapes.Array = field(default_factory=lambda: np.zeros(0))  # the first cell's numbers
    files: int | None = None  # in its folder
    imaginary: str | None = None  # the variable that was joined to it

    @property
    def lengths(self) -> Shape:
        """Its axes that are longer than 1."""
        return tuple(n for shape in self.levels for n in shape if n > 1)

    @cached_property
    def is_complex(self) -> bool:
        """Whether some entry has an imaginary part."""
        return bool(self.sample.imag.any())

    @cached_property
    def one_modulus(self) -> bool:
        """Whether its entries that are not zero lie on a circle; some axis may hold their parts."""
        pairs = [axis for axis, n in enumerate(self.sample.shape) if n == 2 and not self.is_complex]
        found = [np.linalg.norm(self.sample, axis=axis) for axis in pairs]
        found = [m[m != 0] for m in found + [np.abs(self.sample)] * self.is_complex]
        return any(m.size > 1 and np.ptp(m) <= 1e-5 * m.max() for m in found)

    @cached_property
    def square(self) -> tuple[str, int]:
        """Whether two of its `lengths` span "diagonal" or "Hermitian" matrices, and the first."""
        array = self.sample.reshape([n for n in self.sample.shape if n > 1])
        for axis in range(array.ndim - 1):
            place = len(self.lengths) - array.ndim + axis
            if array.shape[axis] != array.shape[axis + 1] or not array.any():
                continue
            if np.count_nonzero(array.diagonal(0, axis, axis + 1)) == np.count_nonzero(array):
                return "diagonal", place
            skew = array - array.conj().swapaxes(axis, axis + 1)
            if np.abs(skew).max() <= 1e-5 * np.abs(array).max():
                return "Hermitian", place
        return "", 0


def _entry(path: Path, name: str, value: shapes.Array) -> Entry:
    if value.dtype.kind in "US":
        return Entry(path, name, f"text {''.join(map(str, value.flat))[:40]!r}")
    first = value = shapes.checked(name, value * 1 if value.dtype == bool else value, nested=True)
    while first.dtype == object:
        first = first.flat[0]
    kind = "complex" if first.dtype.kind == "c" else "real"
    description = (
        f"{'zeros and ones' if suspect_arrays.is_mask(first) else kind}, {shapes.describe(value)}"
    )
    if value.size == 1 and value.dtype != object:
        description = f"= {value.item():g}"
    if first.size > MOST_KEPT:
        longest = int(np.argmax(first.shape))
        first = first.take(range(max(first.shape[longest] * MOST_KEPT // first.size, 2)), longest)
    return Entry(path, name, description, tuple(levels(value)), first)


def take_inventory(path: Path) -> list[Entry]:
    """Describe each variable, of a folder's first file. One that cannot be read has the reason."""
    entries, files = [], draw_files(path)
    with open_data(files[0], path) as (variables, _):
        for name, load in variables.items():
            try:
                entries.append(_entry(path, name, load()))
            except InputError as error:
                entries.append(Entry(path, name, str(error).removeprefix(f"{name}: ")))
    return [replace(entry, files=len(files)) for entry in entries] if path.is_dir() else entries


def with_parts_joined(entries: list[Entry]) -> list[Entry]:
    """Join each real array to the one whose name and shape make it its imaginary part."""
    found = {entry: entry for entry in entries}
    real = [entry for entry in entries if entry.levels and not entry.is_complex]
    for entry in real:
        beside = {
            other.name: other
            for other in real
            if other.levels == entry.levels
            and (other.path == entry.path or other.path.suffix == entry.path.suffix == ".npy")
        }
        name = suspect_arrays.imaginary_part(entry.name, beside)
        if name and entry in found and beside[name] in found:
            del found[beside[name]]
            sample = entry.sample + 1j * beside[name].sample
            found[entry] = replace(entry, sample=sample, imaginary=name)
    return list(found.values())
