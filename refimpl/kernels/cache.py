"""What is known of the kernels' disk cache without importing Numba, which takes half a second."""

import os
import sys
import zlib
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path

_KERNELS_FOLDER = Path(__file__).parent


def _checksum_of_sources() -> str:
    """Return a checksum of all the files whose code or constants are compiled into the kernels."""
    sources = [
        *sorted(_KERNELS_FOLDER.glob("*.py")),
        _KERNELS_FOLDER.parent / "tolerances.py",
        _KERNELS_FOLDER.parent / "runs.py",
    ]
    content = b"".join(path.read_bytes() for path in sources)
    return f"{zlib.crc32(content):08x}"


# Numba's cache notices a change in a kernel's own file, but not in the kernels and constants that
# it has inlined. So this checksum of them all goes into each cached name.
CHECKSUM = _checksum_of_sources()

# This is called when the cache lacks a kernel, before the kernel is compiled. It may raise.
ON_MISS: ContextVar[Callable[[], None]] = ContextVar("ON_MISS", default=lambda: None)


def is_worth_trying() -> bool:
    """Say whether to ask Numba for cached kernels. It is false only if there are surely none."""
    if "refimpl.kernels.jit" in sys.modules:  # Numba is imported, so asking costs next to nothing.
        return True

    index_files = f"*_{CHECKSUM}-*.nbi"
    chosen_cache = os.environ.get("NUMBA_CACHE_DIR")
    if chosen_cache:
        return any(Path(chosen_cache).glob(f"{_KERNELS_FOLDER.name}_*/{index_files}"))

    default_cache = _KERNELS_FOLDER / "__pycache__"
    folder_to_write = default_cache if default_cache.is_dir() else _KERNELS_FOLDER
    if os.access(folder_to_write, os.W_OK):
        return any(default_cache.glob(index_files))
    return True  # Numba then caches in a folder of the user's, which only it can find.
