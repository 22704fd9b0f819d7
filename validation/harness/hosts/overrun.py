"""Ending a check that runs far past its usual time. Like a user's solver, it runs in a `host`."""

import atexit
import pickle
import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from refimpl.backends import announcing_compilation, auto_means
from validation.harness import fingerprint
from validation.harness.hosts.host import Caller
from validation.harness.hosts.host_process import HostEndedError, HostProcess, TimeLimitError
from validation.harness.hosts.setup_time import SetupTime

FAR_PAST = 10  # times the usual time
IMPORT_SECONDS = 10.0  # are added, for libraries that are imported only when they are first used
_YARDSTICK = 0.019  # seconds for the loop in `_slowness`, where the usual times were measured

T = TypeVar("T")
_hosts: list[HostProcess] = []  # the one that this process keeps, once it has needed it


class OverrunError(Exception):
    """Work was stopped. Unlike TimeoutError, it is no OSError, which would end the run."""


@cache
def _slowness() -> float:
    """Return how many times slower this machine is than the one that gave the usual times."""
    matrix = np.eye(8)
    began = time.thread_time()
    for _ in range(2000):
        np.linalg.solve(matrix, matrix)
    return max(1.0, (time.thread_time() - began) / _YARDSTICK)


def _host() -> HostProcess:
    if not _hosts or not _hosts[0].alive:
        close_host()
        _hosts.append(HostProcess(__name__))
        fingerprint.require_same_code(_hosts[0].ask(None, None))
    return _hosts[0]


@atexit.register
def close_host() -> None:
    """End this process's host, if it has one."""
    while _hosts:
        _hosts.pop().close()


def usually_within(seconds: float, work: Callable[[], T]) -> T:
    """Return `work()`, or raise OverrunError if it takes far longer than `seconds`.

    Only processor time counts, so a busy or sleeping machine causes none, and a slow one gets more.
    """
    host = _host()
    limit = FAR_PAST * _slowness() * seconds + IMPORT_SECONDS
    try:
        value, error = host.ask(cloudpickle.dumps(work), limit, host.processor_time)
    except TimeLimitError:
        message = f"stopped after {limit:.0f} s of processor time, far past its usual time"
        raise OverrunError(message) from None
    except HostEndedError as ending:
        raise OverrunError(f"its process {ending}") from None
    if error is not None:
        raise error
    return value


def _outcome(request: bytes, setup: SetupTime) -> tuple[Any, BaseException | None]:
    try:
        with setup.paused():
            work = pickle.loads(request)  # This imports the check.
        with setup.around_kernels():
            return work(), None
    except (Exception, KeyboardInterrupt) as error:
        return None, error


def serve(parent: int) -> None:
    """Run in the host. Say which code it has, and then do each piece of work."""
    caller = Caller(parent)
    setup = SetupTime(caller)
    with auto_means("compiled"), announcing_compilation():
        for request in caller.requests():
            caller.reply(fingerprint.LOADED_CODE if request is None else _outcome(request, setup))
