"""Naming the files that a user's solver depends on, and telling whether they have changed.

A file's name is its path within the solver's folders or the import path, where there is one.
It then means the same on every machine. Any other name is absolute.
"""

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

Sources = dict[str, str]  # a checksum for each name
LARGEST_HASHED = 2**25  # bytes
_LIBRARIES = (".so", ".pyd", ".dll", ".dylib")
_SCRIPTS = (".py", ".pyw", ".m", ".p", ".mlx", ".oct", ".jl", ".r", ".sh", ".bat", ".ps1", ".exe")


def is_code(name: str) -> bool:
    """Say whether a file's name is that of a script, a program or a compiled library."""
    suffix = Path(name).suffix.lower()
    return suffix in (*_SCRIPTS, *_LIBRARIES) or suffix.startswith(".mex")


def locate(name: str, roots: Sequence[str]) -> Path | None:
    """Return the file that a name stands for."""
    return next((path for root in roots if os.path.isfile(path := Path(root, name))), None)


def checksum(path: Path | None) -> str:
    """Hash a file. Data that are large, or cannot be read, go by their size and time."""
    if path is None:
        return "absent"
    try:
        status = path.stat()
    except OSError:
        return "absent"
    if status.st_size <= LARGEST_HASHED or path.suffix in _LIBRARIES:
        with suppress(OSError):
            return hashlib.sha256(path.read_bytes()).hexdigest()
    return str((status.st_size, status.st_mtime_ns))


def portable_name(path: str | Path, roots: Sequence[str]) -> str:
    """Return the shortest name under which `locate` finds a file."""
    path = Path(path)
    names = [path.relative_to(root) for root in roots if path.is_relative_to(root)]
    found = (name for name in names if locate(str(name), roots) == path)
    return min(found, key=lambda name: len(name.parts), default=path).as_posix()


def changed(sources: Mapping[str, str], roots: Sequence[str]) -> list[str]:
    """Return the names whose file on disk has another checksum."""
    return [name for name, known in sources.items() if checksum(locate(name, roots)) != known]
