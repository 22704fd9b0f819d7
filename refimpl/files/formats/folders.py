"""Data that are spread over files: a folder with a draw in each, and .npy files side by side."""

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from refimpl import memory
from refimpl.arguments import InputError, InputWarning
from refimpl.files.formats import shapes
from refimpl.files.formats.shapes import Array
from refimpl.files.formats.source import PathLike, listing, open_variables
from refimpl.files.formats.variables import Variables, check_size

SEE = "`irs-cellfree inspect FILE` lists the variables and their shapes"
_NO_DRAW = re.compile(r"\..*|thumbs\.db|desktop\.ini|readme.*|.*\.(toml|md|m|py)", re.IGNORECASE)


def _natural(path: Path) -> list[str | int]:
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def draw_files(path: PathLike) -> list[Path]:
    """Return a folder's files in natural order, as ch_2 before ch_10; or else the one file."""
    if not (path := Path(path)).is_dir():
        return [path]
    found = sorted((p for p in path.iterdir() if not _NO_DRAW.fullmatch(p.name)), key=_natural)
    files = [file for file in found if not file.is_dir()]
    if not files:
        raise InputError(f"{path}: the folder holds no data files; expected one for each draw")
    for inner in [inner for inner in found if inner.is_dir()][:1]:
        warnings.warn(f"{inner}: a folder within the folder is not read", InputWarning, 2)
    for first, second in itertools.pairwise(files):
        if _natural(first) == _natural(second):
            raise InputError(f"{path}: {first.name} and {second.name} stand for the same draw")
    return files


def _only_array(path: Path) -> Array:
    with open_variables(path) as (variables, _):
        return next(iter(variables.values()))()


@contextmanager
def open_data(file: Path, data: PathLike) -> Iterator[tuple[Variables, bool]]:
    """Open one of the `draw_files` of `data`. There, ch_1.npy holds the variable ch."""
    with open_variables(file) as (variables, matlab):
        if file != Path(data) and list(variables) == [file.stem] and file.suffix == ".npy":
            name = re.sub(r"[-_ .]*\d+$", "", file.stem) or Path(data).name
            variables = {name: variables[file.stem]}
        yield variables, matlab


def find(variables: Variables, file: Path, place: str, name: str) -> Array:
    """Load what a layout names. Beside a .npy file, that may be the .npy file of this name."""
    beside = file.parent / f"{name}.npy"
    load = variables.get(name) or variables.get(name.strip("/").replace("/", "."))
    if load is None and file.suffix == ".npy" and beside.is_file():
        load = partial(_only_array, beside)
    if load is None:
        for outer in (known for known in variables if name.startswith(f"{known}.")):
            variables[outer]()  # says why, if this is a link or a struct that cannot be read
        raise InputError(f"{place}: no variable '{name}'. {listing(variables)} {SEE}")
    return load()


def _entries(value: Array) -> int:
    return value.size * (_entries(value.flat[0]) if value.dtype == object else 1)


def require_room(data: PathLike, count: int, values: Mapping[str, Array]) -> None:
    """Refuse a folder from its first file, if all of them would be too large."""
    for name, value in values.items():
        check_size(f"{name}, over all files", (count, _entries(value)))
    size = 3 * memory.COMPLEX * count * sum(map(_entries, values.values()))
    memory.require(size, f"draws = {count:,}", f"reading {Path(data).name}")


def gather(data: PathLike, wanted: Mapping[str, str]) -> tuple[dict[str, Array], bool]:
    """Return each place's variable as a cell of each file's value, and if those are MATLAB's."""
    files = draw_files(data)
    cells = {place: np.empty(len(files), dtype=object) for place in wanted}
    for index, file in enumerate(files):
        with open_data(file, data) as (variables, matlab):
            for place, name in wanted.items():
                value = find(variables, file, place, name)
                if value.dtype == bool:  # a mask, which MATLAB would have stored as numbers
                    value = value.astype(float)
                value = shapes.checked(name, value, nested=True)
                cells[place][index] = value
                if (own := shapes.describe(value)) != (first := shapes.describe(cells[place][0])):
                    raise InputError(f"{name}: expected {first}, as in {files[0].name}, got {own}")
            if not index and len(files) > 1:
                require_room(data, len(files), {wanted[p]: cell[0] for p, cell in cells.items()})
    return cells, matlab


def unused_names(variables: Variables, data: PathLike, used: Iterable[str]) -> set[str]:
    """Return the variables that have no role. Those of a .npy file include the files beside it."""
    beside = Path(data).parent.glob("*.npy") if Path(data).suffix == ".npy" else ()
    return {*variables, *(path.stem for path in beside)} - set(used)
