"""The host of a user's solver or channel generator: the child process in which it runs.

Its first request names the function. Each later one asks for a design, or for channels.
`messages` describes them, and `user_solver` is the caller.
"""

import importlib
import os
import pickle
import random
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from refimpl import Channels, Design, InputError
from refimpl.arguments import generator
from refimpl.backends import AROUND_KERNELS, announcing_compilation, auto_means
from refimpl.model.design import as_design, design_parts, is_design
from validation.harness.failures import describe
from validation.harness.hosts.host import IS_IMPORTING, Caller
from validation.harness.hosts.setup_time import SetupTime
from validation.harness.user_code.messages import (
    INTERRUPTED,
    Answer,
    DesignRequest,
    DrawRequest,
    ImportRequest,
)
from validation.harness.user_code.watcher import Watcher


def _load_function(request: ImportRequest) -> Callable[..., object]:
    """Unpickle the user's function, or else import it."""
    if request["pickled"] is not None:
        return pickle.loads(request["pickled"])

    module, _, attribute = request["name"].partition(":")
    function = getattr(importlib.import_module(module), attribute)
    if not callable(function):
        raise InputError(f"expected a function, got {type(function).__name__}")
    return function


def _seed_global_generators(seed: int) -> None:
    """Make code that draws from NumPy's or Python's global generator repeat."""
    np.random.seed(seed)
    random.seed(seed)


def _call_solver(solver: Callable[..., object], request: DesignRequest) -> Design:
    """Return the design that a user's solver gives, after checking its shapes."""
    _seed_global_generators(request["seed"])
    # With one back end, a solver that is built on ours repeats exactly.
    with auto_means("compiled"), announcing_compilation():
        returned = solver(Channels(**request["channels"]), request["transmission"])
    if not is_design(returned):
        raise InputError(f"expected (W, theta), got {type(returned).__name__}")

    channels = Channels(**request["channels"])
    W, theta = design_parts("design", returned)
    return as_design(channels, W, theta)


def _call_generator(draw_channels: Callable[..., object], request: DrawRequest) -> Channels:
    """Return the channels that a user's generator draws."""
    seed = request["seed"]
    seed_as_one_number = int(np.random.SeedSequence(seed).generate_state(1)[0])
    _seed_global_generators(seed_as_one_number)

    returned = draw_channels(generator(seed), **request["settings"])
    if not isinstance(returned, Channels):
        raise InputError(f"expected it to return refimpl.Channels, got {type(returned).__name__}")
    return returned


class _Outcome(NamedTuple):
    """What a call of the user's code returned, or else the cause of its failure."""

    value: Any = None
    failure: str = ""


def _attempt(call: Callable[[], object]) -> _Outcome:
    """Make a call, and catch whatever it raises, even SystemExit."""
    try:
        try:
            return _Outcome(value=call())
        except BaseException as error:
            return _Outcome(failure=describe(error))
    except KeyboardInterrupt:  # `describe` raises this for any error that an interrupt caused.
        return _Outcome(failure=INTERRUPTED)


class _Server:
    """Makes each call under watch, and sends the caller its `Answer`."""

    def __init__(self, caller: Caller, folders: Sequence[str]) -> None:
        self._caller = caller
        self._watcher = Watcher(folders)
        self._setup_time = SetupTime(caller)
        self._last_design: Design | None = None
        self._function: Callable[..., object]
        AROUND_KERNELS.set(self._setup_time.around_kernels)

    def load(self, request: ImportRequest) -> None:
        """Load the function that later requests call, and answer."""
        load_function = partial(_load_function, request)
        outcome = self._call_and_answer(load_function, may_have_effects=True, is_import=True)
        self._function = outcome.value
        self._watcher.sources.clear()  # Each later answer lists all that was read since the import.

    def call(self, request: DesignRequest | DrawRequest) -> None:
        """Call the function as a solver or as a generator, and answer."""
        call: Callable[[], object]
        if request["kind"] == "design":
            call = partial(_call_solver, self._function, request)
        else:
            call = partial(_call_generator, self._function, request)
        self._call_and_answer(call, request["may_have_effects"])

    def _call_and_answer(
        self, call: Callable[[], object], may_have_effects: bool, is_import: bool = False
    ) -> _Outcome:
        """Watch and time a call, whose time leaves out that for getting our kernels ready."""
        setup_seconds_before = self._setup_time.seconds
        with self._watcher.watching(may_have_effects, is_import):
            began = time.perf_counter()
            outcome = _attempt(call)
            seconds = time.perf_counter() - began
        setup_seconds = self._setup_time.seconds - setup_seconds_before

        if isinstance(outcome.value, Design):
            outcome = self._refuse_if_left_over(outcome.value)
        self._caller.reply(self._answer(outcome, seconds - setup_seconds))
        return outcome

    def _refuse_if_left_over(self, design: Design) -> _Outcome:
        """Fail a design that was read from a file which the solver's program left as it was.

        A design whose precoders differ from the last one's cannot be such a left-over.
        """
        last_design = self._last_design
        self._last_design = design
        if last_design is not None and not np.array_equal(design.W, last_design.W):
            return _Outcome(value=design)

        file = self._watcher.left_over_answer
        if file:
            return _Outcome(failure=f"{file} is from an earlier draw; did your program fail?")
        return _Outcome(value=design)

    def _answer(self, outcome: _Outcome, seconds: float) -> Answer:
        """Return the answer for the call that has just been watched."""
        value = outcome.value
        effects = self._watcher.effects
        return Answer(
            design=value if isinstance(value, Design) else None,
            failure=outcome.failure,
            seconds=seconds,
            sources=self._watcher.sources,
            effects=(effects.kind, effects.written, effects.named),
            channels=vars(value) if isinstance(value, Channels) else None,
        )


def _give_up_our_package_name() -> None:
    """Forget that we are called `validation`, so that a user's module of that name is found."""
    for module in list(sys.modules):
        package, _, _ = module.partition(".")
        if package == "validation":
            del sys.modules[module]


def serve(parent: int) -> None:
    """Be the host: import the user's function and answer. Then answer each request for a call."""
    caller = Caller(parent)
    requests = caller.requests()
    import_request: ImportRequest = next(requests)
    sys.path[:0] = import_request["folders"]
    _give_up_our_package_name()
    server = _Server(caller, import_request["folders"])

    os.environ[IS_IMPORTING] = import_request["name"]
    server.load(import_request)
    os.environ.pop(IS_IMPORTING, None)

    threadpool_limits(1)  # This also reaches the libraries that the import has loaded.
    for request in requests:
        server.call(request)
