"""Telling the user of a command what it is doing."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any

from rich import progress
from rich.console import Console

from refimpl.terminal.interrupts import raise_if_interrupted

LOG_SECONDS = 30  # between lines in a log file, which shows no bar


def progress_display() -> progress.Progress:
    """Return progress bars on standard error. Standard output stays where it was sent."""
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        refresh_per_second=2,
        speed_estimate_period=120,
        redirect_stdout=sys.stdout.isatty(),
    )


def track(
    display: progress.Progress, results: Iterable[Any], total: int, label: str
) -> Iterator[Any]:
    """Pass results through, showing progress and the time remaining."""
    task, reported = display.add_task(label, total=total), time.monotonic()
    for done, result in enumerate(results, 1):
        raise_if_interrupted()
        yield result
        display.advance(task)
        if not display.console.is_terminal and time.monotonic() > reported + LOG_SECONDS:
            left = display.tasks[-1].time_remaining or 0
            display.console.out(f"{label}: {done} of {total}, about {left:.0f} s left")
            reported = time.monotonic()
