"""The `host` in which a user's solver or channel generator runs.

Its first request names the function. Each later one asks for a design, or for channels.
"""

import importlib
import os
import pickle
import random
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from refimpl import Channels, Design, InputError
from refimpl.arguments import generator
from refimpl.backends import AROUND_KERNELS, announcing_compilation, auto_means
from refimpl.model.design import as_design, design_parts, is_design
from validation.harness.failures import describe
from validation.harness.hosts.host import IS_IMPORTING, Caller
from validation.harness.hosts.setup_time import SetupTime
from validation.harness.user_code.effects import Watcher


def _load(name: str, pickled: bytes | None) -> Callable[..., Any]:
    if pickled is not None:
        return pickle.loads(pickled)
    module, _, attribute = name.partition(":")
    function = getattr(importlib.import_module(module), attribute)
    if not callable(function):
        raise InputError(f"expected a function, got {type(function).__name__}")
    return function


def _design(function: Any, given: dict[str, Any], transmission: str, seed: int) -> Design:
    np.random.seed(seed)
    random.seed(seed)
    # With one back end, a solver that is built on ours repeats exactly.
    with auto_means("compiled"), announcing_compilation():
        design = function(Channels(**given), transmission)
    if not is_design(design):
        raise InputError(f"expected (W, theta), got {type(design).__name__}")
    return as_design(Channels(**given), *design_parts("design", design))


def _draw(function: Any, seed: tuple[int, ...], settings: dict[str, Any]) -> Channels:
    global_seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
    np.random.seed(global_seed)
    random.seed(global_seed)
    channels = function(generator(seed), **settings)
    if not isinstance(channels, Channels):
        raise InputError(f"expected it to return refimpl.Channels, got {type(channels).__name__}")
    return channels


_CALLS: dict[str, Callable[..., Any]] = {"design": _design, "draw": _draw}


def _attempt(call: Callable[..., Any], *given: Any) -> tuple[Any, str]:
    """Return a call's value, or else the cause of its failure."""
    try:
        try:
            return call(*given), ""
        except BaseException as error:
            return None, describe(error)
    except KeyboardInterrupt:
        return None, "KeyboardInterrupt"


class _Server:
    """Makes each call under watch, and replies with the fields of a `user_solver.Reply`."""

    def __init__(self, caller: Caller, folders: list[str]) -> None:
        self._caller = caller
        self._watcher = Watcher(folders)
        self._setup = SetupTime(caller)
        self._last_design: Design | None = None
        AROUND_KERNELS.set(self._setup.around_kernels)

    def answer(self, may_have_effects: bool, call: Callable[..., Any], *given: Any) -> Any:
        """Reply to one request, and return the call's value."""
        watcher = self._watcher
        setup_before = self._setup.seconds
        with watcher.watching(may_have_effects, is_import=call is _load):
            began = time.perf_counter()
            value, failure = _attempt(call, *given)
            seconds = time.perf_counter() - began
        seconds -= self._setup.seconds - setup_before
        design = value if isinstance(value, Design) else None
        if design is not None and (file := self._old_answer(design)):
            design = None
            failure = f"{file} is from an earlier draw; did your program fail?"
        channels = vars(value) if isinstance(value, Channels) else None
        effects = tuple(watcher.effects)
        self._caller.reply((design, failure, seconds, watcher.sources, effects, channels))
        if call is _load:
            watcher.sources.clear()  # Each later reply lists all that was read since the import.
        return value

    def _old_answer(self, design: Design) -> str | None:
        """Return the file that a design was read from, if a program left it as it was."""
        last_design = self._last_design
        self._last_design = design
        if last_design is not None and not np.array_equal(design.W, last_design.W):
            return None
        return self._watcher.left_over


def _free_our_name() -> None:
    """Forget that we are called `validation`, so that a user's module of that name is found."""
    for name in list(sys.modules):
        if name.partition(".")[0] == "validation":
            del sys.modules[name]


def serve(parent: int) -> None:
    """Import the solver and reply. Then reply to each request."""
    caller = Caller(parent)
    requests = caller.requests()
    name, pickled, folders = next(requests)
    sys.path[:0] = folders
    _free_our_name()
    server = _Server(caller, folders)
    os.environ[IS_IMPORTING] = name
    function = server.answer(True, _load, name, pickled)
    os.environ.pop(IS_IMPORTING, None)
    threadpool_limits(1)
    for may_have_effects, call, *request in requests:
        server.answer(may_have_effects, _CALLS[call], function, *request)
