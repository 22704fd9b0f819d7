"""The decorators that compile the kernels."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# No fastmath: with it, rounding depends on which inlined copy of a kernel a process has loaded,
# and workers disagree. So hot loops are element-wise, which vectorises, and long sums go to BLAS.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

# Numba's cache notices a change in a kernel's own file, but not in the kernels and constants that
# it has inlined. A checksum of them all goes into each cached name.
_HERE = Path(__file__).parent
_SOURCES = [*sorted(_HERE.glob("*.py")), _HERE.parent / "tolerances.py"]
_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache beside the source or else in the user's cache folder."""
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable: compile in each process
        return generic(function)


def generic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that takes several array types. It is cached only inside its callers.

    Two workers that cached different types of one function at once could swap their files.
    """
    return numba.njit(**_OPTIONS)(function)
