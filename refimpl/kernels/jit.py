"""The one decorator that compiles every kernel."""

from collections.abc import Callable
from typing import Any

import numba

# No fastmath: with it, rounding depends on which inlined copy of a kernel a process happens to load,
# and workers disagree. So hot loops are element-wise, which vectorises, and long sums go to BLAS.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache beside the source or else in the user's cache folder."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable: compile in each process
        return numba.njit(**_OPTIONS)(function)
