"""The time that a host spends on importing, loading and compiling our kernels.

A host is the child process in which a solver or a check runs. This time is no part of the solver's
own, and no time limit counts it.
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
    """Adds up the time for setting up in `seconds`, and pauses the caller's clock meanwhile."""

    def __init__(self, caller: Caller) -> None:
        self.seconds = 0.0
        self._caller = caller
        self._depth = 0  # Pauses nest, since compiling one kernel compiles those that it calls.
        self._pause_began = 0.0

    def _begin_pause(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self._pause_began = time.perf_counter()
            self._caller.send("pause")

    def _end_pause(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._caller.send("resume")
            self.seconds += time.perf_counter() - self._pause_began

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Count a whole block as setting up."""
        self._begin_pause()
        try:
            yield
        finally:
            self._end_pause()

    @contextmanager
    def around_kernels(self) -> Iterator[None]:
        """Within a block that calls the kernels, count all that Numba does to get them ready."""
        for module in _LATE_IMPORTS:
            if module not in sys.modules:
                with self.paused():
                    import_module(module)

        from refimpl.kernels.jit import hearing_compiler  # This needs Numba, which is slow to load.

        with hearing_compiler(self._begin_pause, self._end_pause):
            yield
