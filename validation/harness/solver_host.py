"""The process in which a user's solver or channel generator runs.

It answers requests on its standard streams.
Each message to the caller is ("print", bytes) or ("reply", the fields of a Reply).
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
from refimpl.arguments import generator
from refimpl.backends import auto_means
from refimpl.choices import Transmission
from refimpl.model.design import as_design
from validation.harness.effects import Watcher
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


def _design(function: Any, given: dict[str, Any], transmission: Transmission, seed: int) -> Design:
    np.random.seed(seed)
    random.seed(seed)
    with auto_means("compiled"):  # a solver built on ours then repeats exactly
        design = function(Channels(**given), transmission)
    if hasattr(design, "W") and hasattr(design, "theta"):
        design = (design.W, design.theta)
    if not isinstance(design, tuple | list) or len(design) != 2:
        raise InputError(f"expected (W, theta), got {type(design).__name__}")
    return as_design(Channels(**given), *design)


def _draw(function: Any, seed: tuple[int, ...], settings: dict[str, Any]) -> Channels:
    global_seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
    np.random.seed(global_seed)
    random.seed(global_seed)
    channels = function(generator(seed), **settings)
    if not isinstance(channels, Channels):
        raise InputError(f"expected it to return refimpl.Channels, got {type(channels).__name__}")
    return channels


_CALLS: dict[str, Callable[..., Any]] = {"design": _design, "draw": _draw}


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

    watcher, earlier = Watcher(), list[Design]()

    def answer(has_leave: bool, call: Callable[..., Any], *given: Any) -> Any:
        value, failure = None, ""
        with watcher.watching(has_leave):
            began = time.perf_counter()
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
        if design is not None:
            is_new = any(not np.array_equal(design.W, other.W) for other in earlier)
            earlier[:] = [design]
            if (file := watcher.left_over) and not is_new:
                design, failure = None, f"{file} is from an earlier draw; did your program fail?"
        sources = dict(recorder.loaded)
        if call is _load:
            recorder.loaded.clear()  # later replies each list all that was loaded since
        channels = vars(value) if isinstance(value, Channels) else None
        send("reply", (design, failure, seconds, sources, watcher.effects, channels))
        return value

    function = answer(True, _load, name)
    threadpool_limits(1)
    while function is not None and requests.peek(1):
        has_leave, call, *request = pickle.load(requests)
        answer(has_leave, _CALLS[call], function, *request)
