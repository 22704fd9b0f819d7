"""Naming the files that a user's solver depends on, and telling whether they have changed.

A file's name is its path within the solver's folders or the import path, where there is one.
It then means the same on every machine. Any other name is absolute.
"""

import hashlib
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

Sources = dict[str, str]  # a checksum for each name
LARGEST_HASHED = 2**25  # bytes
_INSTALL_FOLDERS = {"site-packages", "dist-packages"}
_LIBRARIES = (".so", ".pyd", ".dll", ".dylib")
_SCRIPTS = (".py", ".pyw", ".m", ".p", ".mlx", ".oct", ".jl", ".r", ".sh", ".bat", ".ps1", ".exe")


def is_code(name: str) -> bool:
    """Say whether a file's name is that of a script, a program or a compiled library."""
    suffix = Path(name).suffix.lower()
    return suffix in (*_SCRIPTS, *_LIBRARIES) or suffix.startswith(".mex")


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


class FileNames:
    """The names of a solver's files, within its `folders` or else within the import path."""

    def __init__(self, folders: Sequence[str]) -> None:
        self._folders = list(folders)
        self._roots = [*folders, *map(os.path.abspath, sys.path)]

    def locate(self, name: str) -> Path | None:
        """Return the file that a name stands for."""
        paths = (Path(root, name) for root in self._roots)
        return next(filter(os.path.isfile, paths), None)

    def name(self, path: str) -> str:
        """Return the shortest name under which `locate` finds a file.

        The folders come first, since a script and a notebook have different import paths.
        An installed package goes by the import path, even in an environment within the folders.
        """
        file = Path(path)
        is_installed = not _INSTALL_FOLDERS.isdisjoint(file.parts)
        for roots in [self._roots] if is_installed else [self._folders, self._roots]:
            names = [file.relative_to(root) for root in roots if file.is_relative_to(root)]
            names = [name for name in names if self.locate(str(name)) == file]
            if names:
                return min(names, key=lambda name: len(name.parts)).as_posix()
        return file.as_posix()

    def checksum(self, name: str) -> str:
        """Hash the file that a name stands for."""
        return checksum(self.locate(name))

    def changed(self, sources: Mapping[str, str]) -> list[str]:
        """Return the names whose file on disk has another checksum."""
        return [name for name, known in sources.items() if self.checksum(name) != known]
