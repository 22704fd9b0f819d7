"""What is known of the kernels' disk cache without importing Numba, which takes half a second."""

import os
import sys
import zlib
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path

# Numba's cache notices a change in a kernel's own file, but not in the kernels and constants that
# it has inlined. A checksum of them all goes into each cached name.
_HERE = Path(__file__).parent
_SOURCES = [*sorted(_HERE.glob("*.py")), _HERE.parent / "tolerances.py", _HERE.parent / "runs.py"]
CHECKSUM = f"{zlib.crc32(b''.join(path.read_bytes() for path in _SOURCES)):08x}"

# Called when the cache lacks a kernel, before it is compiled. It may raise.
ON_MISS: ContextVar[Callable[[], None]] = ContextVar("ON_MISS", default=lambda: None)


def is_worth_trying() -> bool:
    """Say whether to ask Numba for cached kernels. It is false only if there are surely none."""
    if "refimpl.kernels.jit" in sys.modules:  # Numba is imported, so asking costs next to nothing.
        return True
    name = f"*_{CHECKSUM}-*.nbi"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return any(Path(chosen).glob(f"{_HERE.name}_*/{name}"))
    beside = _HERE / "__pycache__"
    if os.access(beside if beside.is_dir() else _HERE, os.W_OK):
        return any(beside.glob(name))
    return True  # Numba then caches in a folder of the user's, which only it can find.
