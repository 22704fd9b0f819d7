"""Ending work that runs far past its usual time, in whatever thread or worker it runs."""

import ctypes
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from refimpl.arguments import temporarily
from refimpl.arrays import RealArray
from refimpl.kernels.cache import ON_MISS

FAR_PAST = 10  # times the usual time
COMPILE_SECONDS = 60  # the usual time is longer by this for each kernel that must be compiled
_YARDSTICK = 0.019  # seconds for the loop in `_slowness`, where the usual times were measured


class OverrunError(Exception):
    """Work was stopped. Unlike TimeoutError, it is no OSError, which would end the run."""


class _Stop(BaseException):
    """No Exception, which the interrupted code might catch and go on."""


@cache
def _slowness() -> float:
    matrix, began = np.eye(8), time.thread_time()
    for _ in range(2000):
        np.linalg.solve(matrix, matrix)
    return max(1.0, (time.thread_time() - began) / _YARDSTICK)


def _readings() -> RealArray:
    return np.array([time.process_time(), time.monotonic(), len(sys.modules)])


@contextmanager
def usually_within(seconds: float) -> Iterator[None]:
    """Raise OverrunError in a block that takes far longer, once it is back in Python.

    Only processor time counts, so a busy or sleeping machine causes none, and a slow one gets more.
    """
    factor, announce, done = FAR_PAST * _slowness(), ON_MISS.get(), threading.Event()
    thread = threading.get_ident()

    def allow_compiling() -> None:
        nonlocal seconds
        seconds += COMPILE_SECONDS
        announce()

    def watch() -> None:
        spent, before = 0.0, _readings()
        while not done.wait(0.2):
            cpu, wall, imported = (now := _readings()) - before
            # Other threads can put processor time above the clock's, and imports are not usual.
            spent, before = spent + min(cpu, wall) * (not imported), now
            if spent > factor * seconds:
                raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
                raise_in(ctypes.c_ulong(thread), ctypes.py_object(_Stop))
                return

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            with temporarily(ON_MISS, allow_compiling):
                yield
        finally:
            done.set()
            watcher.join()
    except _Stop:
        limit = f"{factor * seconds:.0f} s of processor time"
        raise OverrunError(f"stopped after {limit}, far past its usual time") from None
