"""The time that a host spends on importing, loading and compiling our kernels.

It is no part of a solver's own time, and no time limit counts it.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from validation.harness.hosts.host import Caller

# Our solvers import each of these when they first need it.
_LATE_IMPORTS = (
    "refimpl.kernels.problem",
    "refimpl.kernels.relaxation",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.sparse.linalg",
)


class SetupTime:
    """Adds up that time in `seconds`, and pauses the caller's clock meanwhile."""

    def __init__(self, caller: Caller) -> None:
        self.seconds = 0.0
        self._caller = caller
        self._depth = 0  # Compiling one kernel compiles those that it calls.
        self._began = 0.0

    def _begin(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self._began = time.perf_counter()
            self._caller.send("pause")

    def _end(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._caller.send("resume")
            self.seconds += time.perf_counter() - self._began

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Count a whole block as setting up."""
        self._begin()
        try:
            yield
        finally:
            self._end()

    @contextmanager
    def around_kernels(self) -> Iterator[None]:
        """Within a block that calls the kernels, count all that Numba does to get them ready."""
        for name in _LATE_IMPORTS:
            if name not in sys.modules:
                with self.paused():
                    import_module(name)
        from refimpl.kernels.jit import hearing_compiler

        with hearing_compiler(self._begin, self._end):
            yield
