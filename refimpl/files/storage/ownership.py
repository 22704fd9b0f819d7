"""Which files we may replace: a command replaces only its own unchanged output, and no input."""

import os
from collections.abc import Iterable
from pathlib import Path

from refimpl.arguments import InputError
from refimpl.files.formats.source import PathLike, open_variables
from refimpl.files.formats.versions import OWN_CHANNELS, OWN_DESIGNS, is_own
from refimpl.files.storage.stamps import Unstamped, author_of

_VARIABLES_OF_A_DESIGN = 4  # in a user's layout: W, theta, rate and layout_version


def is_unchanged(path: PathLike, command: str) -> bool:
    """Say whether a file is as this command wrote it."""
    return os.path.isfile(path) and author_of(path) == command


def _looks_like_output(path: PathLike, command: str) -> bool:
    """Say whether a file has the variables that this command writes."""
    try:
        with open_variables(path) as (variables, _):
            names = set(variables)
    except InputError:
        return False

    if command == "convert":
        return is_own(names, OWN_CHANNELS)
    if command == "solve":
        is_in_a_layout = "layout_version" in names and len(names) <= _VARIABLES_OF_A_DESIGN
        return is_own(names, OWN_DESIGNS) or is_in_a_layout
    return False


def check_replaceable(path: PathLike, command: str, force: bool) -> bool:
    """Refuse a file that is not the command's. Return whether it must be moved aside first.

    That is so for one without a stamp, which an older release or the user may have written.
    """
    if force or not os.path.exists(path) or os.path.getsize(path) == 0:
        return False
    author = author_of(path)
    if author == command:
        return False
    if author is Unstamped.FROM_PYTHON and _looks_like_output(path, command):
        return True
    raise InputError(
        f"{path}: exists, and is not an unchanged output of {command}; move it, give --force "
        "to replace it, or choose another --out"
    )


def _free_name(path: Path) -> Path:
    """Return the first name such as design.old-1.npz that is not taken."""
    number = 1
    while True:
        candidate = path.with_suffix(f".old-{number}{path.suffix}")
        if not os.path.lexists(candidate):
            return candidate
        number += 1


def move_aside(path: PathLike) -> Path:
    """Rename a file that is in the way, tell the user, and return its new path."""
    path = Path(path)
    aside = _free_name(path)
    try:
        os.replace(path, aside)
    except PermissionError:
        raise held_open(path) from None
    print(f"Kept the earlier {path.name} as {aside.name}, since it may be yours.", flush=True)
    return aside


def protect_inputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    """Refuse an output that is a folder, one of the inputs under any name, or inside one."""
    existing_inputs = [path for path in inputs if path is not None and os.path.exists(path)]

    def is_an_input(path: PathLike) -> bool:
        return any(os.path.samefile(path, existing) for existing in existing_inputs)

    for output in outputs:
        if os.path.isdir(output):
            raise InputError(f"{output}: is a folder, so it cannot be written")
        if os.path.exists(output) and is_an_input(output):
            raise InputError(
                f"{output}: is an input, and would be overwritten; choose another --out"
            )
        folder = Path(output).parent
        if folder.is_dir() and is_an_input(folder):
            raise InputError(f"{output}: would become one of the draws; choose another --out")


def held_open(path: PathLike) -> InputError:
    """Return the error for a file that could not be replaced."""
    return InputError(
        f"{path}: cannot be replaced, so nothing was changed. Close it in any program that has it "
        "open, check that it is not read-only, and run again"
    )
