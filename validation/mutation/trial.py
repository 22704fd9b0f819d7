"""One mutant, in a process of its own. The edit is made on import, so no file is touched."""

import importlib.machinery
import sys
import warnings
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

CHANGE = 0.01
# Quick checks that cover much go first. The order changes only how soon a mutant is noticed.
_FIRST = (
    "rate-by-loops",
    "intervals",
    "gradients",
    "wider-gradients",
    "generator",
    "surrogate",
    "residual",
)
_FIRST += (
    "wider-twins",
    "stop-rules",
    "printed-transcription",
    "high-snr",
    "relaxation",
    "schemes",
)  # type: ignore[assignment]


def _plant(file: Path, source: str) -> None:
    assert "refimpl" not in sys.modules, "the code was imported before it could be edited"
    loader: Any = importlib.machinery.SourceFileLoader
    original = loader.get_code

    def get_code(own: Any, name: str) -> Any:
        if Path(own.get_filename(name)) == file:
            return compile(source, str(file), "exec")
        return original(own, name)

    loader.get_code = get_code


def _moved(found: dict[str, Any], correct: dict[str, Any]) -> str:
    for name, values in correct.items():
        if not np.allclose(found[name], values, rtol=CHANGE, atol=0):
            return name
    return ""


def run_trial(
    pipe: Connection, file: Path, source: str | None, correct: dict[str, Any] | None
) -> None:
    """Send whether a result moved (with no `correct` ones, the results), then the verdict."""
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    if source is not None:
        _plant(file, source)
    try:
        from validation.mutation.outcomes import outcomes

        found = dict(outcomes())
    except Exception as error:
        pipe.send(("raised", type(error).__name__))
        return
    moved = _moved(found, correct) if correct else found
    pipe.send(("moved", moved) if moved else ("harmless", ""))
    if moved:
        from validation.cases.networks import Setting
        from validation.cases.profiles import QUICK
        from validation.checks.evidence import run_check
        from validation.run_all.pipeline import CHECKS

        order = {name: place for place, name in enumerate(_FIRST)}
        for check in sorted(CHECKS, key=lambda check: order.get(check.id, len(order))):
            if run_check(check, Setting(QUICK))["status"] == "fail":
                pipe.send(("noticed", check.id))
                return
        pipe.send(("survived", ""))
