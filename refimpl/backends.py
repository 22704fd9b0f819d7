"""Choosing the back end: "reference", which is NumPy, or "compiled", which is Numba's kernels.

"auto" takes the kernels when they are cached. Otherwise it takes NumPy, until the processor time
that has passed since the import, with the work at hand, would have paid for compiling.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from functools import cache, partial
from typing import TypeVar, get_args

import numpy as np

from refimpl import arguments
from refimpl.choices import Backend
from refimpl.kernels.cache import ON_MISS, is_worth_trying
from refimpl.memory import Sizes
from refimpl.terminal.console import say

BACKENDS = get_args(Backend)

# About how long one method takes to compile on a laptop. "auto" compiles once the work in NumPy
# would reach this, so a short script never waits for the compiler, and a long one loses about this
# much at most.
COMPILE_SECONDS = 20.0
IMPORTED_AT = time.process_time()

# This makes a context that is entered around a solver's work.
# A study uses it to time the imports and the compiling.
AROUND_KERNELS: ContextVar[Callable[[], AbstractContextManager[None]]] = ContextVar(
    "AROUND_KERNELS", default=nullcontext
)
_MEANING_OF_AUTO: ContextVar[str] = ContextVar("what auto stands for", default="auto")

T = TypeVar("T")


class _NotCached(Exception):
    """A kernel would have to be compiled."""


def on_backend(
    backend: str, seconds: float, work: Callable[[str], T], rng: np.random.Generator | None = None
) -> T:
    """Call `work` with "compiled" or "reference". Calls within it keep to that back end.

    `seconds` is its expected time in NumPy. If the cache turns out to lack a kernel, the work
    begins again in NumPy, with `rng` as it was.
    """
    backend = resolve_auto(backend, seconds)
    if backend == "auto":
        if is_worth_trying():
            try:
                return _on_cached_kernels(work, rng)
            except _NotCached:
                pass
        backend = "reference"

    around_kernels = AROUND_KERNELS.get()
    with auto_means(backend), around_kernels():
        return work(backend)


def _on_cached_kernels(work: Callable[[str], T], rng: np.random.Generator | None) -> T:
    """Do the work without compiling. If a kernel is missing, rewind `rng` and raise _NotCached."""
    state_before = None if rng is None else rng.bit_generator.state
    try:
        with arguments.temporarily(ON_MISS, _refuse_to_compile), auto_means("compiled"):
            return work("compiled")
    except _NotCached:
        if rng is not None and state_before is not None:
            rng.bit_generator.state = state_before
        raise


def _refuse_to_compile() -> None:
    raise _NotCached


def resolve_auto(backend: str, seconds: float) -> Backend:
    """Turn "auto" into "compiled" if work that takes NumPy this long would repay compiling."""
    chosen = arguments.choice("backend", backend, BACKENDS)
    if chosen == "auto":
        chosen = _MEANING_OF_AUTO.get()
    seconds_so_far = time.process_time() - IMPORTED_AT
    if chosen == "auto" and seconds_so_far + seconds >= COMPILE_SECONDS:
        return "compiled"
    return chosen


def numpy_seconds(sizes: Sizes, method: str, max_iter: int = 500) -> float:
    """Estimate one start's time in NumPy, to within a factor of about three."""
    elements = sizes.elements
    products = sizes.ap_antennas * (sizes.ap_antennas + elements) * sizes.user_antennas
    if method == "rjd":
        usual_iterations = 60
        seconds_per_iteration = 2e-3 + 2e-5 * elements + 3e-8 * elements**2 + 1e-8 * products
    else:
        usual_iterations = 20
        seconds_per_iteration = 5e-3 + 1e-7 * products
    return min(max_iter, usual_iterations) * seconds_per_iteration


def auto_means(backend: str) -> AbstractContextManager[None]:
    """Return a context in which "auto" stands for one back end."""
    return arguments.temporarily(_MEANING_OF_AUTO, backend)


def announcing_compilation() -> AbstractContextManager[None]:
    """Return a context that tells the user, once, if a kernel has to be compiled."""
    message = "Compiling the solver, which can take a minute. Later runs reuse it."
    announce_once: Callable[[], None] = cache(partial(say, message))
    return arguments.temporarily(ON_MISS, announce_once)
