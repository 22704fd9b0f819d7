"""What a file holds, variable by variable."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from refimpl.arguments import InputError
from refimpl.files import shapes
from refimpl.files.axes import Shape, levels
from refimpl.files.source import open_variables


class Entry(NamedTuple):
    """A variable. `levels` is empty unless it holds numbers, in a cell or not."""

    path: Path
    name: str
    description: str
    levels: tuple[Shape, ...] = ()
    is_complex: bool = False
    one_modulus: bool = False  # of all its entries that are not zero
    diagonal: bool = False
    largest: float = 0.0

    @property
    def lengths(self) -> Shape:
        """Its axes that are longer than 1."""
        return tuple(n for shape in self.levels for n in shape if n > 1)


def _entry(path: Path, name: str, value: shapes.Array) -> Entry:
    if value.dtype.kind in "US":
        return Entry(path, name, f"text {''.join(map(str, value.flat))[:40]!r}")
    first = value = shapes.checked(name, value * 1 if value.dtype == bool else value, nested=True)
    while first.dtype == object:
        first = first.flat[0]
    moduli, is_complex = np.abs(first[first != 0]), first.dtype.kind == "c"
    description = f"{'complex' if is_complex else 'real'}, {shapes.describe(value)}"
    if value.size == 1 and value.dtype != object:
        description = f"= {value.item():g}"
    one_modulus = moduli.size > 1 and bool(np.ptp(moduli) <= 1e-5 * moduli.max())
    square = first.ndim > 1 and first.shape[0] == first.shape[1] > 1
    diagonal = square and bool(np.count_nonzero(np.diagonal(first)) == moduli.size)
    largest = float(moduli.max(initial=0))
    return Entry(
        path, name, description, tuple(levels(value)), is_complex, one_modulus, diagonal, largest
    )


def take_inventory(path: Path) -> list[Entry]:
    """Describe each variable. One that cannot be read is listed with the reason."""
    entries = []
    with open_variables(path) as (variables, _):
        for name, load in variables.items():
            try:
                entries.append(_entry(path, name, load()))
            except InputError as error:
                entries.append(Entry(path, name, str(error).removeprefix(f"{name}: ")))
    return entries
