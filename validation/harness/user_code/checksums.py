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

Sources = dict[str, str]  # The checksum of each file that a solver has read, by the file's name

# Hashing a larger file would slow every run, so its size and its time stand for its contents.
_LARGEST_HASHED_BYTES = 2**25
_INSTALL_FOLDERS = {"site-packages", "dist-packages"}
_LIBRARY_SUFFIXES = (".so", ".pyd", ".dll", ".dylib")
_PROGRAM_SUFFIXES = (
    ".py",
    ".pyw",
    ".m",
    ".p",
    ".mlx",
    ".oct",
    ".jl",
    ".r",
    ".sh",
    ".bat",
    ".ps1",
    ".exe",
)


def is_code(name: str) -> bool:
    """Say whether a file's name is that of a script, a program or a compiled library."""
    suffix = Path(name).suffix.lower()
    is_matlab_extension = suffix.startswith(".mex")  # The rest of its suffix names the platform.
    return suffix in _PROGRAM_SUFFIXES or suffix in _LIBRARY_SUFFIXES or is_matlab_extension


def checksum(path: Path | None) -> str:
    """Return a file's hash, or "absent" if there is no such file.

    Data that are large, or cannot be read, go by their size and their time of modification.
    """
    if path is None:
        return "absent"
    try:
        status = path.stat()
    except OSError:
        return "absent"

    if status.st_size <= _LARGEST_HASHED_BYTES or path.suffix in _LIBRARY_SUFFIXES:
        with suppress(OSError):
            return hashlib.sha256(path.read_bytes()).hexdigest()
    return str((status.st_size, status.st_mtime_ns))


class FileNames:
    """The names of a solver's files, within its `folders` or else within the import path."""

    def __init__(self, folders: Sequence[str]) -> None:
        self._folders = list(folders)
        import_path = [os.path.abspath(root) for root in sys.path]
        self._all_roots = self._folders + import_path

    def locate(self, name: str) -> Path | None:
        """Return the file that a name stands for, or None if there is none."""
        for root in self._all_roots:
            path = Path(root, name)
            if os.path.isfile(path):
                return path
        return None

    def name(self, path: str) -> str:
        """Return the shortest name under which `locate` finds a file.

        The folders come first, since a script and a notebook have different import paths.
        An installed package goes by the import path, even in an environment within the folders.
        """
        file = Path(path)
        is_installed = not _INSTALL_FOLDERS.isdisjoint(file.parts)

        names = []
        if not is_installed:
            names = self._names_within(self._folders, file)
        if not names:
            names = self._names_within(self._all_roots, file)
        if not names:
            return file.as_posix()

        shortest = min(names, key=lambda name: len(name.parts))
        return shortest.as_posix()

    def _names_within(self, roots: list[str], file: Path) -> list[Path]:
        """Return a file's paths relative to these roots, save those that another file hides."""
        names = [file.relative_to(root) for root in roots if file.is_relative_to(root)]
        return [name for name in names if self.locate(str(name)) == file]

    def checksum(self, name: str) -> str:
        """Return the checksum of the file that a name stands for."""
        return checksum(self.locate(name))

    def changed(self, sources: Mapping[str, str]) -> list[str]:
        """Return the names among `sources` whose file on disk now has another checksum."""
        return [name for name, recorded in sources.items() if self.checksum(name) != recorded]
