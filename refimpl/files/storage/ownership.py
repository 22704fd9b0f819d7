"""Whose file it is. A command replaces only its own unchanged output.

Each file that we write has a stamp: who wrote it, and a checksum. It stands in a .mat file's header
or a .npz file's comment, so it is no variable, and saving the file again removes it.
"""

import hashlib
import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from refimpl.arguments import InputError
from refimpl.files.formats.source import OWN_CHANNELS, OWN_DESIGNS, PathLike, is_own, open_variables

_HEADER = 116  # bytes of text that open a .mat file
_STAMP = re.compile(rb"written by irs-cellfree (\w+), checksum ([0-9a-f]{32})")
_SCIPY = b"MATLAB 5.0 MAT-file Platform: "  # MATLAB and Octave have a comma


def _checksum(stream: BinaryIO, start: int, end: int) -> bytes:
    digest = hashlib.sha256()
    stream.seek(start)
    for at in range(start, end, 2**20):
        digest.update(stream.read(min(2**20, end - at)))
    return digest.hexdigest()[:32].encode()


def stamp(stream: BinaryIO, author: str, matlab: bool) -> None:
    """Stamp a file that has just been written."""
    size = stream.seek(0, os.SEEK_END)
    checksum = _checksum(stream, _HEADER, size) if matlab else _checksum(stream, 0, size - 2)
    text = b"written by irs-cellfree %s, checksum %s" % (author.encode(), checksum)
    stream.seek(0 if matlab else size - 2)  # a zip ends with the length of its comment
    if matlab:
        stream.write(b"MATLAB 5.0 MAT-file, " + text.ljust(_HEADER - 21))
    else:
        stream.write(len(text).to_bytes(2, "little") + text)


def _author(path: PathLike) -> str | None:
    """Return who stamped a file, or "" if it has changed since; None if NumPy or SciPy wrote it."""
    with open(path, "rb") as stream:
        opening, size = stream.read(_HEADER), stream.seek(0, os.SEEK_END)
        stream.seek(max(size - _HEADER, 0))
        if not opening.startswith(b"PK"):
            found, span = _STAMP.search(opening), (_HEADER, size)
        elif found := _STAMP.search(stream.read()):
            span = (0, size - len(found[0]) - 2)
        if found:
            return found[1].decode() if found[2] == _checksum(stream, *span) else ""
        return None if opening.startswith((b"PK", _SCIPY)) else ""


def is_unchanged(path: PathLike, command: str) -> bool:
    """Say whether a file is as this command wrote it."""
    return os.path.isfile(path) and _author(path) == command


def _looks_like_output(path: PathLike, command: str) -> bool:
    try:
        with open_variables(path) as (variables, _):
            names = set(variables)
    except InputError:
        return False
    if command != "solve":
        return command == "convert" and is_own(names, OWN_CHANNELS)
    return is_own(names, OWN_DESIGNS) or ("layout_version" in names and len(names) <= 4)


def check_replaceable(path: PathLike, command: str, force: bool) -> bool:
    """Refuse a file that is not the command's. Return whether it must be moved aside first.

    That is so for one without a stamp, which an older release or the user may have written.
    """
    if force or not os.path.exists(path) or os.path.getsize(path) == 0:
        return False
    author = _author(path)
    if author != command and not (author is None and _looks_like_output(path, command)):
        raise InputError(
            f"{path}: exists, and is not an unchanged output of {command}; move it, give --force "
            "to replace it, or choose another --out"
        )
    return author is None


def move_aside(path: PathLike) -> Path:
    """Rename a file to the first free name such as design.old-1.npz, and say so."""
    path = Path(path)
    names = (path.with_suffix(f".old-{n}{path.suffix}") for n in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    try:
        os.replace(path, aside)
    except PermissionError:
        raise held_open(path) from None
    print(f"Kept the earlier {path.name} as {aside.name}, since it may be yours.", flush=True)
    return aside


def protect_inputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    """Refuse an output that is a folder, one of the inputs under any name, or inside one."""
    existing = [path for path in inputs if path is not None and os.path.exists(path)]
    for output in outputs:
        if os.path.isdir(output):
            raise InputError(f"{output}: is a folder, so it cannot be written")
        if os.path.exists(output) and any(os.path.samefile(output, path) for path in existing):
            raise InputError(
                f"{output}: is an input, and would be overwritten; choose another --out"
            )
        parent = Path(output).parent
        if parent.is_dir() and any(os.path.samefile(parent, path) for path in existing):
            raise InputError(f"{output}: would become one of the draws; choose another --out")


def held_open(path: PathLike) -> InputError:
    """Return the error for a file that could not be replaced."""
    return InputError(
        f"{path}: cannot be replaced, so nothing was changed. Close it in any program that has it "
        "open, check that it is not read-only, and run again"
    )
