"""Compiling the kernels with Numba.

A function marked `@kernel` can be called from other kernels. Python calls `entry(function)`, which
compiles it together with all that it calls, and keeps the result on disk. Called without `entry`,
it runs as plain Python, which is slow but lets a debugger in.
"""

import gc
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from refimpl.kernels.cache import CHECKSUM, ON_MISS

Function = TypeVar("Function", bound=Callable[..., object])

# No fastmath: with it, rounding depends on which inlined copy of a kernel a process has loaded,
# and workers disagree. So hot loops are element-wise, which vectorises, and long sums go to BLAS.
_ERROR_MODEL = "numpy"  # A division by zero gives infinity, as in NumPy, and needs no test.


def kernel(function: Function) -> Function:
    """Let other kernels call this function."""
    return register_jitable(error_model=_ERROR_MODEL)(function)


def inlined_kernel(function: Function) -> Function:
    """Like `kernel`, but the function is copied into its callers.

    Keep it for the innermost loops. Numba compiles all that such a function calls a second time.
    """
    return register_jitable(error_model=_ERROR_MODEL, inline="always")(function)


@cache
def entry(function: Callable[..., object]) -> Callable[..., Any]:
    """Return a kernel as Python calls it. It is compiled on first use, unless it is cached.

    Call an entry with one set of types only: two workers that cached different types of one
    function at once could swap their files.
    """
    function.__qualname__ += f"_{CHECKSUM}"  # Numba names its cache files after this.
    try:
        return numba.njit(function, cache=True, nogil=True, error_model=_ERROR_MODEL)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return numba.njit(function, nogil=True, error_model=_ERROR_MODEL)


class _MissListener(event.Listener):
    """Calls ON_MISS when Numba is about to compile an entry.

    It also pauses Python's garbage collector meanwhile, which saves a quarter of the time.
    """

    def __init__(self) -> None:
        self._has_paused_collector = False

    def on_start(self, compilation: event.Event) -> None:
        if _is_entry(compilation):
            on_miss = ON_MISS.get()
            on_miss()
            if gc.isenabled():
                self._has_paused_collector = True
                gc.disable()

    def on_end(self, compilation: event.Event) -> None:
        if _is_entry(compilation) and self._has_paused_collector:
            self._has_paused_collector = False
            gc.enable()


def _is_entry(compilation: event.Event) -> bool:
    """Say whether Numba is compiling one of our entries, which `entry` marks by their names."""
    function = compilation.data["dispatcher"].py_func
    return function.__qualname__.endswith(CHECKSUM)


class _CallbackListener(event.Listener):
    """Calls one function when an event of Numba's begins, and another when it ends."""

    def __init__(self, begin: Callable[[], None], end: Callable[[], None]) -> None:
        self._begin = begin
        self._end = end

    def on_start(self, _: event.Event) -> None:
        self._begin()

    def on_end(self, _: event.Event) -> None:
        self._end()


def hearing_compiler(
    begin: Callable[[], None], end: Callable[[], None]
) -> AbstractContextManager[object]:
    """Return a context in which Numba calls these around compiling, and around loading a kernel."""
    return event.install_listener("numba:compiler_lock", _CallbackListener(begin, end))


event.register("numba:compile", _MissListener())
