"""One mutant, in a process of its own. The edit is made on import, so no file is touched.

A trial has two stages, and sends a `Verdict` after each. First it computes the results of
outcomes.py. If the edit moved one of them, it then runs the checks.

The code must not be imported before it is edited. So this module imports refimpl, and all that
uses it, only inside its functions.
"""

import importlib.machinery
import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from types import CodeType, FrameType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

if TYPE_CHECKING:  # Windows has no ForkServerContext.
    from multiprocessing.context import ForkServerContext, SpawnContext

CHANGE = 0.01  # a result has moved if it changes by more than this share

# How the first stage can end. Only MOVED leads on to the second.
MOVED, HARMLESS, RAISED, HUNG = "moved", "harmless", "raised", "hung"
# How the second stage can end.
NOTICED, SURVIVED, CHECKS_HUNG = "noticed", "survived", "checks hung"

_LIBRARIES = ["numpy", "scipy.stats", "scipy.linalg", "numba", "cvxpy"]


@dataclass(frozen=True)
class Trace:
    """One result, or one check, as the unedited code computes it."""

    value: ArrayLike  # for a check, whether it passed
    functions: set[tuple[str, str]]  # the file and the name of each function that ran
    seconds: float


@dataclass(frozen=True)
class Verdict:
    """How one stage of a trial ended."""

    outcome: str
    detail: str = ""  # the result that moved, the exception, or the check that noticed
    traces: dict[str, Trace] = field(default_factory=dict)  # by name; only without an edit


def fresh_processes() -> "ForkServerContext | SpawnContext":
    """Return a multiprocessing context whose processes have not imported refimpl yet.

    Where the system can fork, the libraries are imported once for all of them.
    """
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_LIBRARIES)
    return context


def plant(file: Path, source: str) -> None:
    """Make this process import `source` in place of the file."""
    assert "refimpl" not in sys.modules, "the code was imported before it could be edited"
    original_get_code = importlib.machinery.SourceFileLoader.get_code

    def get_code(loader: importlib.machinery.SourceFileLoader, name: str) -> CodeType | None:
        if Path(loader.get_filename(name)) == file:
            return compile(source, str(file), "exec")
        return original_get_code(loader, name)

    importlib.machinery.SourceFileLoader.get_code = get_code  # type: ignore[method-assign,assignment]


def run_mutant(
    pipe: Connection,
    file: Path,
    source: str,
    correct_results: Mapping[str, ArrayLike],
    check_ids: Sequence[str],
) -> None:
    """Send whether the edited source moves one of the results, and then whether a check fails."""
    _run_quietly_on_one_thread()
    plant(file, source)

    verdict = _compare_results(correct_results)
    pipe.send(verdict)
    if verdict.outcome != MOVED:
        return

    for check_id in check_ids:
        if not _passes(check_id):
            pipe.send(Verdict(NOTICED, check_id))
            return
    pipe.send(Verdict(SURVIVED))


def run_unedited(pipe: Connection) -> None:
    """Go through both stages with no edit, and send the trace of every result and every check."""
    _run_quietly_on_one_thread()
    from validation.mutation.outcomes import OUTCOMES

    traces = {name: _traced(compute) for name, compute in OUTCOMES.items()}
    pipe.send(Verdict(MOVED, traces=traces))

    from validation.checks import CHECKS

    traces = {}
    for check in CHECKS:
        traces[check.id] = _traced(partial(_passes, check.id))
        if not traces[check.id].value:
            pipe.send(Verdict(NOTICED, check.id))
            return
    pipe.send(Verdict(SURVIVED, traces=traces))


def _run_quietly_on_one_thread() -> None:
    warnings.simplefilter("ignore")
    threadpool_limits(1)


def _compare_results(correct_results: Mapping[str, ArrayLike]) -> Verdict:
    """Compute these results again, and name the first that has moved."""
    try:
        from validation.mutation.outcomes import OUTCOMES

        results = {name: OUTCOMES[name]() for name in correct_results}
    except Exception as error:
        return Verdict(RAISED, type(error).__name__)

    for name, correct in correct_results.items():
        if not np.allclose(results[name], correct, rtol=CHANGE, atol=0):
            return Verdict(MOVED, name)
    return Verdict(HARMLESS)


def _passes(check_id: str) -> bool:
    """Return whether a check passes in the quick profile."""
    from refimpl.backends import auto_means
    from validation.cases.networks import Setting
    from validation.cases.profiles import QUICK
    from validation.checks import CHECKS
    from validation.checks.framework.running import run_check

    (check,) = (check for check in CHECKS if check.id == check_id)
    with auto_means("compiled"):
        return run_check(check, Setting(QUICK))["status"] == "pass"


def _traced(compute: Callable[[], ArrayLike]) -> Trace:
    """Compute something, and note each function that runs for it."""
    functions = set()

    def note_call(frame: FrameType, event: str, argument: object) -> None:
        functions.add((frame.f_code.co_filename, frame.f_code.co_name))

    began = time.monotonic()
    sys.settrace(note_call)
    try:
        value = compute()
    finally:
        sys.settrace(None)
    return Trace(value, functions, time.monotonic() - began)
