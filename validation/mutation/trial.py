"""One mutant, in a process of its own. The edit is made on import, so no file is touched."""

import importlib.machinery
import multiprocessing
import sys
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

CHANGE = 0.01
_LIBRARIES = ["numpy", "scipy.stats", "scipy.linalg", "numba", "cvxpy"]
# Quick checks that cover much go first. The order changes only how soon a mutant is noticed.
_FIRST = (
    "rate-by-loops",
    "intervals",
    "gradients",
    "wider-gradients",
    "generator",
    "surrogate",
    "residual",
    "wider-twins",
    "stop-rules",
    "printed-transcription",
    "high-snr",
    "relaxation",
    "schemes",
)
# Before even those, the checks on the edited file, by a word in its path.
_NEAREST = {
    "ceiling": (
        "ceiling-capacities",
        "ceiling-discount",
        "ceiling-steps",
        "ceiling",
        "ceiling-relaxation",
    ),
    "convex": ("relaxation", "exact", "lowrank", "exhaustive"),
    "study": ("schemes",),
    **dict.fromkeys(
        ("moves", "stream", "starts", "accelerated", "feeding", "fitting"),
        ("stream-steps", "stream-choice"),
    ),
}


def fresh_processes() -> Any:
    """Return a multiprocessing context whose processes have not imported refimpl yet.

    Where the system can fork, the libraries are imported once for all of them.
    """
    has_server = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if has_server else "spawn")
    context.set_forkserver_preload(_LIBRARIES)
    return context


def plant(file: Path, source: str) -> None:
    """Make this process import `source` in place of the file."""
    assert "refimpl" not in sys.modules, "the code was imported before it could be edited"
    loader: Any = importlib.machinery.SourceFileLoader
    original = loader.get_code

    def get_code(own: Any, name: str) -> Any:
        if Path(own.get_filename(name)) == file:
            return compile(source, str(file), "exec")
        return original(own, name)

    loader.get_code = get_code


def _traced(outcome: Callable[[], Any]) -> tuple[Any, set[tuple[str, str]]]:
    """Return a result, and the file and name of each function that ran for it."""
    entered = set()

    def note(frame: Any, event: str, _: Any) -> None:
        entered.add((frame.f_code.co_filename, frame.f_code.co_name))

    sys.settrace(note)
    try:
        return outcome(), entered
    finally:
        sys.settrace(None)


def run_trial(pipe: Connection, file: Path, source: str | None, correct: dict[str, Any]) -> None:
    """Send whether one of the `correct` results moved, and then the checks' verdict.

    With no edit, the first message holds all the results, each with the functions behind it.
    """
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    if source is not None:
        plant(file, source)
    try:
        from validation.mutation.outcomes import OUTCOMES

        found = {name: OUTCOMES[name]() for name in correct}
    except Exception as error:
        pipe.send(("raised", type(error).__name__))
        return
    moved: Any = next((n for n in correct if not np.allclose(found[n], correct[n], CHANGE, 0)), "")
    if source is None:
        moved = {name: _traced(outcome) for name, outcome in OUTCOMES.items()}
    pipe.send(("moved", moved) if moved else ("harmless", ""))
    if moved:
        from refimpl.backends import auto_means
        from validation.cases.networks import Setting
        from validation.cases.profiles import QUICK
        from validation.checks import CHECKS
        from validation.checks.framework.running import run_check

        path = f"{file.parent.name}/{file.name}"
        nearest = next((ids for word, ids in _NEAREST.items() if word in path), ())
        order = {name: place for place, name in enumerate(dict.fromkeys((*nearest, *_FIRST)))}
        for check in sorted(CHECKS, key=lambda check: order.get(check.id, len(order))):
            with auto_means("compiled"):
                status = run_check(check, Setting(QUICK))["status"]
            if status == "fail":
                pipe.send(("noticed", check.id))
                return
        pipe.send(("survived", ""))
