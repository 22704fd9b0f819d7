"""Data that are spread over files: a folder with a draw in each, and .npy files side by side.

Here and in the rest of the package, `data` is the path that the user gave, which may be a file or a
folder. A `file` is always a single file.
"""

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refimpl import memory
from refimpl.arguments import InputError, InputWarning
from refimpl.files.formats import shapes
from refimpl.files.formats.advice import SEE_INSPECT
from refimpl.files.formats.source import PathLike, open_variables
from refimpl.files.formats.variables import (
    Array,
    OpenFile,
    Variables,
    check_size,
    is_cell,
    listing,
)

# Hidden files, the operating system's own, notes and scripts are passed over.
_NOT_A_DRAW = re.compile(r"\..*|thumbs\.db|desktop\.ini|readme.*|.*\.(toml|md|m|py)", re.IGNORECASE)
_TRAILING_NUMBER = re.compile(r"[-_ .]*\d+$")
_COPIES_IN_MEMORY = 3  # of a folder's numbers, that we allow for while it is read


class Gathered(NamedTuple):
    """Variables from every file of the data. Each is a cell, with one entry for each file."""

    by_file: dict[str, Array]
    file_count: int
    matlab: bool


def _natural_order(path: Path) -> list[str | int]:
    """Return a sorting key in which the numbers in a name count by their value."""
    parts = re.split(r"(\d+)", path.stem.casefold())  # Text and digits take turns.
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def draw_files(data: PathLike) -> list[Path]:
    """Return a folder's files in natural order, as ch_2 before ch_10; or else the one file."""
    path = Path(data)
    if not path.is_dir():
        return [path]

    entries = [entry for entry in path.iterdir() if not _NOT_A_DRAW.fullmatch(entry.name)]
    entries.sort(key=_natural_order)
    files = [entry for entry in entries if not entry.is_dir()]
    subfolders = [entry for entry in entries if entry.is_dir()]

    if not files:
        raise InputError(f"{path}: the folder holds no data files; expected one for each draw")
    if subfolders:
        message = f"{subfolders[0]}: a folder within the folder is not read"
        warnings.warn(message, InputWarning, stacklevel=2)
    for first, second in itertools.pairwise(files):
        if _natural_order(first) == _natural_order(second):
            raise InputError(f"{path}: {first.name} and {second.name} stand for the same draw")
    return files


@contextmanager
def open_data(file: Path, data: PathLike) -> Iterator[OpenFile]:
    """Open one of the `draw_files` of `data`.

    In a folder, ch_1.npy holds the variable ch, and 1.npy holds one with the name of the folder.
    """
    with open_variables(file) as (variables, matlab):
        is_in_folder = file != Path(data)
        if is_in_folder and file.suffix == ".npy" and list(variables) == [file.stem]:
            name = _TRAILING_NUMBER.sub("", file.stem)
            if not name:
                name = Path(data).name
            variables = {name: variables[file.stem]}
        yield OpenFile(variables, matlab)


def load_named(variables: Variables, file: Path, place: str, name: str) -> Array:
    """Load the variable that a layout names at `place`.

    Beside a .npy file, that may be another .npy file of this name.
    """
    dotted = name.strip("/").replace("/", ".")  # HDF5 users write group/member.
    for spelling in (name, dotted):
        if spelling in variables:
            return variables[spelling]()

    neighbour = file.parent / f"{name}.npy"
    if file.suffix == ".npy" and neighbour.is_file():
        return _only_array(neighbour)

    # If it lies within a link or a struct that cannot be read, loading that one says why.
    for outer, load in variables.items():
        if name.startswith(f"{outer}."):
            load()
    raise InputError(f"{place}: no variable '{name}'. {listing(variables)} {SEE_INSPECT}")


def _only_array(path: Path) -> Array:
    """Load the one variable of a .npy file."""
    with open_variables(path) as (variables, _):
        load = next(iter(variables.values()))
        return load()


def _count_numbers(value: Array) -> int:
    """Count the numbers in an array, or in a cell whose contents are alike."""
    if is_cell(value):
        return value.size * _count_numbers(value.flat[0])
    return value.size


def require_room(data: PathLike, file_count: int, first_values: Mapping[str, Array]) -> None:
    """Refuse a folder from the variables of its first file, if all of them would be too large."""
    numbers_per_file = 0
    for name, value in first_values.items():
        numbers = _count_numbers(value)
        check_size(f"{name}, over all files", (file_count, numbers))
        numbers_per_file += numbers

    size = _COPIES_IN_MEMORY * memory.COMPLEX * file_count * numbers_per_file
    memory.require(size, f"draws = {file_count:,}", f"reading {Path(data).name}")


def gather(data: PathLike, wanted: Mapping[str, str]) -> Gathered:
    """Load some variables from every file of the data. Each must have one shape throughout.

    `wanted` maps places in a layout to variables' names. The result is keyed by those places.
    """
    files = draw_files(data)
    by_file = {place: np.empty(len(files), dtype=object) for place in wanted}

    for index, file in enumerate(files):
        with open_data(file, data) as (variables, matlab):
            for place, name in wanted.items():
                value = load_named(variables, file, place, name)
                if value.dtype == bool:  # a mask, which MATLAB would have stored as numbers
                    value = value.astype(float)
                by_file[place][index] = shapes.checked(name, value, nested=True)

                expected = shapes.describe(by_file[place][0])
                actual = shapes.describe(by_file[place][index])
                if actual != expected:
                    raise InputError(
                        f"{name}: expected {expected}, as in {files[0].name}, got {actual}"
                    )

            if index == 0 and len(files) > 1:
                first_values = {name: by_file[place][0] for place, name in wanted.items()}
                require_room(data, len(files), first_values)
    return Gathered(by_file, len(files), matlab)


def unused_names(variables: Iterable[str], data: PathLike, used: Iterable[str]) -> set[str]:
    """Return the variables that have no role. Those of a .npy file include the files beside it."""
    names = set(variables)
    if Path(data).suffix == ".npy":
        names.update(neighbour.stem for neighbour in Path(data).parent.glob("*.npy"))
    return names - set(used)
