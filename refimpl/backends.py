"""Choosing between NumPy and the compiled kernels.

"auto" takes the kernels when they are cached. Otherwise it takes NumPy, until the processor time
that has passed since the import, with the work at hand, would have paid for compiling.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, get_args

import numpy as np

from refimpl import arguments
from refimpl.choices import Backend
from refimpl.kernels.cache import ON_MISS, is_worth_trying
from refimpl.memory import Sizes
from refimpl.terminal.console import say

BACKENDS = get_args(Backend)
COMPILE_SECONDS = 20.0  # for one method, on a laptop
IMPORTED_AT = time.process_time()

T = TypeVar("T")
_AUTO: ContextVar[Any] = ContextVar("what auto stands for", default="auto")
# Gives a context that is entered around a solver's work. A study times imports and compiling by it.
AROUND_KERNELS: ContextVar[Callable[[], AbstractContextManager[None]]] = ContextVar(
    "AROUND_KERNELS", default=nullcontext
)


class _NotCached(Exception):
    """A kernel would have to be compiled."""


def _refuse_to_compile() -> None:
    raise _NotCached


def auto_means(backend: str) -> AbstractContextManager[None]:
    """Return a context in which "auto" stands for one back end."""
    return arguments.temporarily(_AUTO, backend)


def announcing_compilation() -> AbstractContextManager[None]:
    """Return a context that says so, once, if a kernel has to be compiled."""
    message = "Compiling the solver, which can take a minute. Later runs reuse it."
    announce_once = cache(lambda: say(message))
    return arguments.temporarily(ON_MISS, announce_once)


def numpy_seconds(sizes: Sizes, method: str, max_iter: int = 500) -> float:
    """Estimate one start's time in NumPy, to within a factor of about three."""
    antennas = sizes.L * sizes.Mb
    elements = sizes.R * sizes.N
    products = antennas * (antennas + elements) * sizes.K * sizes.Mu
    if method == "rjd":
        return min(max_iter, 60) * (2e-3 + 2e-5 * elements + 3e-8 * elements**2 + 1e-8 * products)
    return min(max_iter, 20) * (5e-3 + 1e-7 * products)


def for_batch(backend: str, seconds: float) -> Backend:
    """Turn "auto" into "compiled" if work that takes NumPy this long would repay compiling."""
    chosen = arguments.choice("backend", backend, BACKENDS)
    if chosen == "auto":
        chosen = _AUTO.get()
    if chosen == "auto" and time.process_time() - IMPORTED_AT + seconds >= COMPILE_SECONDS:
        return "compiled"
    return chosen


def on_backend(
    backend: str, seconds: float, work: Callable[[str], T], rng: np.random.Generator | None = None
) -> T:
    """Call `work` with "compiled" or "reference". Calls within it keep to that one.

    `seconds` is its expected time in NumPy. If the cache turns out to lack a kernel, the work
    begins again in NumPy, with `rng` as it was.
    """
    backend = for_batch(backend, seconds)
    if backend == "auto" and is_worth_trying():
        state = None if rng is None else rng.bit_generator.state
        refusing = arguments.temporarily(ON_MISS, _refuse_to_compile)
        with suppress(_NotCached), refusing, auto_means("compiled"):
            return work("compiled")
        if rng is not None and state is not None:
            rng.bit_generator.state = state
    if backend == "auto":
        backend = "reference"
    around = AROUND_KERNELS.get()
    with auto_means(backend), around():
        return work(backend)
