"""Telling the user of a command what it is doing."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from rich import progress
from rich.console import Console

from refimpl.terminal.console import say
from refimpl.terminal.interrupts import raise_if_interrupted

# A log file shows no bar. It gets a first line after a short wait, and then one now and again.
FIRST_LOG_SECONDS = 10
LOG_SECONDS = 30


def _log_line(task: progress.Task) -> str:
    line = f"{task.description}: {task.completed:.0f} of {task.total:.0f}"
    if task.time_remaining is None:
        return line
    return f"{line}, about {task.time_remaining:.0f} s left"


def _keep_logging(display: progress.Progress, stop: threading.Event) -> None:
    """Name the step in progress, even while one draw takes minutes."""
    wait = FIRST_LOG_SECONDS
    while not stop.wait(wait):
        running = [task for task in display.tasks if not task.finished]
        if running:
            wait = LOG_SECONDS
            with suppress(OSError, ValueError):  # The log may be closed, or its disk full.
                say(_log_line(running[-1]))


@contextmanager
def progress_display() -> Iterator[progress.Progress]:
    """Show progress on standard error. Standard output stays where it was sent."""
    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True, force_jupyter=False),  # Its notebook bar needs ipywidgets.
        refresh_per_second=2,
        speed_estimate_period=120,
        redirect_stdout=sys.stdout.isatty(),
    )
    stop = threading.Event()
    if not display.console.is_terminal:
        threading.Thread(target=_keep_logging, args=(display, stop), daemon=True).start()
    try:
        with display:
            yield display
    finally:
        stop.set()


def track(
    display: progress.Progress,
    results: Iterable[Any],
    total: int,
    label: str,
    transient: bool = False,
) -> Iterator[Any]:
    """Pass results through, showing progress. A `transient` bar goes when it is full."""
    task = display.add_task(label, total=total)
    try:
        for result in results:
            raise_if_interrupted()
            yield result
            display.advance(task)
    finally:
        if transient:
            display.remove_task(task)
