"""Showing progress: a bar on a terminal, and a line now and again in a log file."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from rich import progress
from rich.console import Console

from refimpl.terminal.console import say
from refimpl.terminal.interrupts import raise_if_interrupted

# A log file shows no bar. It gets a first line after a short wait, and then one now and again.
FIRST_LOG_SECONDS = 10
LOG_SECONDS = 30

T = TypeVar("T")


def _log_line(task: progress.Task) -> str:
    """Return the line that stands for a task's bar in a log file."""
    count = f"{task.completed:.0f} of {task.total:.0f}"
    if task.time_remaining is None:
        return f"{task.description}: {count}"
    return f"{task.description}: {count}, about {task.time_remaining:.0f} s left"


def _keep_logging(display: progress.Progress, stop: threading.Event) -> None:
    """Name the step in progress until `stop` is set, even while one draw takes minutes."""
    seconds_to_wait = FIRST_LOG_SECONDS
    while not stop.wait(seconds_to_wait):
        running = [task for task in display.tasks if not task.finished]
        if running:
            seconds_to_wait = LOG_SECONDS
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
    results: Iterable[T],
    total: int,
    label: str,
    transient: bool = False,
) -> Iterator[T]:
    """Pass results through, showing progress. A `transient` bar is removed at the end."""
    task = display.add_task(label, total=total)
    try:
        for result in results:
            raise_if_interrupted()
            yield result
            display.advance(task)
    finally:
        if transient:
            display.remove_task(task)
