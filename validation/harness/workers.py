"""Running tasks on local processes or on a Dask cluster, with progress."""

import argparse
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import islice
from typing import Any

import joblib
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the thread limit reaches it)
from rich import progress
from rich.console import Console
from threadpoolctl import threadpool_limits

from refimpl import InputError, arguments

_WORKER_DIED = (
    "a worker process died, for want of memory or from a crash in a solver. "
    "Finished work is saved; the same command resumes"
)


@cache
def _one_thread() -> None:
    """Keep BLAS on one thread: workers then do not fight, and sums keep one order."""
    threadpool_limits(1)


def _run(function: Callable[[Any], Any], item: Any) -> Any:
    _one_thread()
    return function(item)


def _exit_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.getpid() != parent:
        threading.Thread(target=watch, daemon=True).start()


class Engine:
    """Maps a function over items, yielding results as they finish, with few held at once."""

    def __init__(self, jobs: int, client: Any = None, display: progress.Progress | None = None):
        self.jobs, self._client, self._display = jobs, client, display

    @property
    def description(self) -> str:
        """The engine, for the provenance."""
        return "Dask" if self._client else f"joblib, {self.jobs} job{'s' * (self.jobs > 1)}"

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], *, batched: bool = False
    ) -> Iterator[Any]:
        """Yield `function(item)` in any order. `batched` suits many short tasks."""
        if self._client is not None:
            yield from self._on_cluster(function, iter(items))
        elif self.jobs == 1:
            yield from map(function, items)
        else:
            parallel = joblib.Parallel(
                self.jobs,
                return_as="generator_unordered",
                batch_size="auto" if batched else 1,
                max_nbytes=None,
                initializer=_exit_with_parent,
                initargs=(os.getpid(),),
            )
            try:
                yield from parallel(joblib.delayed(_run)(function, item) for item in items)
            except BrokenExecutor as error:
                raise ChildProcessError(_WORKER_DIED) from error

    def _on_cluster(self, function: Callable[[Any], Any], items: Iterator[Any]) -> Iterator[Any]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, as_completed

        pending, window, checked = as_completed(loop=self._client.loop), 0, 0.0
        while True:
            if time.monotonic() > checked + 5:  # workers may join or leave
                window, checked = 8 + 4 * sum(self._client.nthreads().values()), time.monotonic()
            for item in islice(items, max(window - pending.count(), 0)):
                pending.add(self._client.submit(_run, function, item, pure=False))
            if pending.is_empty():
                return
            try:
                yield next(pending).result()
            except (KilledWorker, CancelledError) as error:
                raise ChildProcessError(_WORKER_DIED) from error

    def track(self, results: Iterable[Any], total: int, label: str) -> Iterator[Any]:
        """Pass results through, showing progress and the time remaining."""
        if self._display is None or total == 0:
            yield from results
            return
        task, reported = self._display.add_task(label, total=total), time.monotonic()
        for done, result in enumerate(results, 1):
            yield result
            self._display.advance(task)
            if not self._display.console.is_terminal and time.monotonic() > reported + 30:
                left = self._display.tasks[-1].time_remaining or 0  # a log file shows no bar
                self._display.console.out(f"{label}: {done} of {total}, about {left:.0f} s left")
                reported = time.monotonic()


def add_engine_options(parser: argparse.ArgumentParser) -> None:
    """Add --jobs and --scheduler."""
    parser.add_argument("--jobs", type=int, help="worker processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")


@contextmanager
def open_engine(
    jobs: int | None = None, scheduler: str | None = None, *, quiet: bool = False
) -> Iterator[Engine]:
    """Start an engine and its progress display."""
    jobs = joblib.cpu_count() if jobs in (None, -1) else arguments.whole("--jobs", jobs, 1, 1024)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        client = None if scheduler is None else stack.enter_context(_connect(scheduler))
        display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(elapsed_when_finished=True),
            console=Console(stderr=True),
            refresh_per_second=2,
            speed_estimate_period=120,
        )
        yield Engine(jobs, client, None if quiet else stack.enter_context(display))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: in the clone, run pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler at {address} ({error})") from None
    if not client.nthreads():
        print(f"{address} has no workers yet; waiting for one", file=sys.stderr)
    return client
