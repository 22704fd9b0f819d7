"""Telling a user's own files from those of libraries, of the system and of caches.

Each tuple of folders here holds absolute paths that end in a separator. So `path.startswith` says
whether a file lies in one of them.
"""

import os
import site
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

import refimpl


def _as_prefixes(folders: Iterable[str | Path]) -> tuple[str, ...]:
    return tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)


OUR_PACKAGES = _as_prefixes([Path(refimpl.__file__).parent, Path(__file__).parents[2]])
_SITE_PACKAGES = _as_prefixes([*site.getsitepackages(), site.getusersitepackages()])
_NUMERICAL_PACKAGES = _as_prefixes(
    Path(folder, package)
    for folder in _SITE_PACKAGES
    for package in ("numpy", "scipy", "numba", "llvmlite")
)
_STANDARD_LIBRARY = _as_prefixes([sysconfig.get_path("stdlib")])
_SYSTEM = _as_prefixes(
    ["/dev", "/proc", "/sys", "/etc", "/bin", "/usr/bin", "/usr/lib", "/usr/share"]
)
_CACHE_FOLDER_NAMES = {"__pycache__", "numba"}


def is_installed(path: str) -> bool:
    """Say whether a file belongs to an installed package."""
    return path.startswith(_SITE_PACKAGES)


def is_fingerprinted(path: str) -> bool:
    """Say whether the key of every result covers a file already, by its content or its version."""
    return path.startswith(OUR_PACKAGES) or path.startswith(_NUMERICAL_PACKAGES)


def is_library(path: str) -> bool:
    """Say whether a file belongs to us, to an installed package, to Python or to the system."""
    if path.startswith("/dev/shm/"):  # It is a scratch folder, though among the devices.
        return False
    return path.startswith(OUR_PACKAGES + _SITE_PACKAGES + _STANDARD_LIBRARY + _SYSTEM)


def is_cache(path: str) -> bool:
    """Say whether Python or Numba keeps compiled code at this path."""
    settings = [sys.pycache_prefix, os.environ.get("NUMBA_CACHE_DIR")]
    chosen_folders = _as_prefixes(folder for folder in settings if folder)
    if path.startswith(chosen_folders):
        return True
    return not _CACHE_FOLDER_NAMES.isdisjoint(path.split(os.sep))
