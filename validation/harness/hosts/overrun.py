"""Ending a check that runs far past its usual time.

A compiled loop cannot be stopped from within Python. So, like a user's solver, the check runs in a
host: a child process that can be killed. `usually_within` runs in the caller, and `serve` in the
host.
"""

import atexit
import pickle
import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeVar

import cloudpickle
import numpy as np

from refimpl.backends import announcing_compilation, auto_means
from validation.harness import fingerprint
from validation.harness.hosts.host import Caller
from validation.harness.hosts.host_process import HostEndedError, HostProcess, TimeLimitError
from validation.harness.hosts.setup_time import SetupTime

FAR_PAST = 10  # Work may take this many times its usual time.
IMPORT_SECONDS = 10.0  # These are added, for libraries that are imported only when first used.

# The loop in `_slowness` took this long on the machine where the usual times were measured.
_YARDSTICK_SECONDS = 0.019
_WHICH_CODE = "which code do you have?"  # Every other request is a pickled piece of work.

T = TypeVar("T")


class OverrunError(Exception):
    """Work was stopped. Unlike TimeoutError, it is no OSError, which would end the run."""


class _Outcome(NamedTuple):
    """What a piece of work returned in the host, or else the exception that it raised."""

    value: object = None
    error: BaseException | None = None


class _SharedHost:
    """The one host that does all of this process's work. It starts when it is first needed."""

    def __init__(self) -> None:
        self._host: HostProcess | None = None

    def running(self) -> HostProcess:
        """Return the host, which is a new one if the last has ended."""
        if self._host is None or not self._host.is_alive:
            self.close()
            self._host = HostProcess(server=__name__)
            hosts_code = self._host.ask(_WHICH_CODE, limit=None)
            fingerprint.require_same_code(hosts_code)
        return self._host

    def close(self) -> None:
        """End the host, if there is one."""
        if self._host is not None:
            self._host.close()
            self._host = None


_SHARED_HOST = _SharedHost()
atexit.register(_SHARED_HOST.close)


@cache
def _slowness() -> float:
    """Return how many times slower this machine is than the one that gave the usual times.

    A faster machine counts as equally fast.
    """
    matrix = np.eye(8)
    began = time.thread_time()
    for _ in range(2000):
        np.linalg.solve(matrix, matrix)
    seconds = time.thread_time() - began
    return max(1.0, seconds / _YARDSTICK_SECONDS)


def usually_within(seconds: float, work: Callable[[], T]) -> T:
    """Return `work()`, or raise OverrunError if it takes far longer than `seconds`, or crashes.

    Only processor time counts, so a busy or sleeping machine causes no overrun. A slow machine
    gets more time.
    """
    host = _SHARED_HOST.running()
    limit = FAR_PAST * _slowness() * seconds + IMPORT_SECONDS
    try:
        outcome = host.ask(cloudpickle.dumps(work), limit, clock=host.processor_time)
    except TimeLimitError:
        message = f"stopped after {limit:.0f} s of processor time, far past its usual time"
        raise OverrunError(message) from None
    except HostEndedError as how_it_ended:
        raise OverrunError(f"its process {how_it_ended}") from None

    if outcome.error is not None:
        raise outcome.error
    return outcome.value


def _do_work(pickled_work: bytes, setup_time: SetupTime) -> _Outcome:
    """Do one piece of work, with the clock paused for imports and for compiling."""
    try:
        with setup_time.paused():
            work = pickle.loads(pickled_work)  # This imports the check.
        with setup_time.around_kernels():
            return _Outcome(value=work())
    except (Exception, KeyboardInterrupt) as error:
        return _Outcome(error=error)


def serve(parent: int) -> None:
    """Be the host: say which code it has, and then do each piece of work that the caller sends."""
    caller = Caller(parent)
    setup_time = SetupTime(caller)
    with auto_means("compiled"), announcing_compilation():
        for request in caller.requests():
            if request == _WHICH_CODE:
                caller.reply(fingerprint.LOADED_CODE)
            else:
                caller.reply(_do_work(request, setup_time))
