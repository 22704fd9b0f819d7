"""The process in which a user's solver runs. It answers requests on its standard streams.

Each message to the caller is ("print", bytes) or ("reply", (design, failure, seconds, sources)).
"""

import importlib
import io
import os
import pickle
import random
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from refimpl import Channels, Design, InputError
from refimpl.backends import auto_means
from refimpl.model.design import as_design
from validation.harness.failures import describe
from validation.harness.processes import exit_with
from validation.harness.user_code import Recorder


class _Printed(io.RawIOBase):
    """Passes what the solver prints to the caller's standard output."""

    def __init__(self, send: Callable[[str, Any], None]) -> None:
        self._send, self._pid = send, os.getpid()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 1

    def write(self, data: Any) -> int:
        if os.getpid() != self._pid:  # the solver has forked, and only one may use the pipe
            return os.write(1, data)
        self._send("print", bytes(data))
        return len(data)


def _load(name: str) -> Callable[[Channels, str], Any]:
    module, _, attribute = name.partition(":")
    function = getattr(importlib.import_module(module), attribute)
    if not callable(function):
        raise InputError(f"expected a function, got {type(function).__name__}")
    return function


def _design(function: Any, given: dict[str, Any], transmission: str, seed: int) -> Design:
    np.random.seed(seed)
    random.seed(seed)
    with auto_means("compiled"):  # a solver built on ours then repeats exactly
        design = function(Channels(**given), transmission)
    if hasattr(design, "W") and hasattr(design, "theta"):
        design = (design.W, design.theta)
    if not isinstance(design, tuple | list) or len(design) != 2:
        raise InputError(f"expected (W, theta), got {type(design).__name__}")
    return as_design(Channels(**given), *design)


def serve(name: str, parent: int, folders: list[str]) -> None:
    """Import the solver and reply; then reply to each request."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what compiled code prints must stay out of the replies
    lock = threading.Lock()

    def send(kind: str, content: Any) -> None:
        with lock:
            pickle.dump((kind, content), replies)
            replies.flush()

    sys.stdout = io.TextIOWrapper(
        io.BufferedWriter(_Printed(send)), "utf-8", "replace", "\n", line_buffering=True
    )
    exit_with(parent)
    sys.path[:0] = folders
    recorder = Recorder([os.path.abspath(root) for root in sys.path])

    def answer(call: Callable[..., Any], *given: Any) -> Any:
        value, failure, began = None, "", time.perf_counter()
        try:
            try:
                value = call(*given)
            except BaseException as error:
                failure = describe(error)
        except KeyboardInterrupt:
            failure = "KeyboardInterrupt"
        seconds = time.perf_counter() - began
        sys.stdout.flush()
        design = value if isinstance(value, Design) else None
        sources = dict(recorder.loaded)
        if call is _load:
            recorder.loaded.clear()  # later replies each list all that was loaded since
        send("reply", (design, failure, seconds, sources))
        return value

    function = answer(_load, name)
    threadpool_limits(1)
    while function is not None and requests.peek(1):
        answer(_design, function, *pickle.load(requests))
