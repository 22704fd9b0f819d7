"""The `Engine`, which runs tasks here, on local processes or on a Dask cluster, with progress."""

import argparse
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import TypeVar

import joblib
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the thread limit reaches it)
from rich.progress import Progress
from threadpoolctl import threadpool_limits

from refimpl import arguments
from refimpl.backends import announcing_compilation, auto_means
from refimpl.terminal.console import tolerate_any_text
from refimpl.terminal.progress import progress_display, track
from validation.harness import fingerprint
from validation.harness.hosts.processes import exit_with
from validation.harness.parallel.cluster import WORKER_DIED, Cluster, connect
from validation.harness.user_code.user_solver import end_all_solvers

Item = TypeVar("Item")
Output = TypeVar("Output")

# Matplotlib's settings, warning filters and a solver's process each serve one task at a time.
_ONE_TASK_AT_A_TIME = threading.Lock()


@cache
def _prepare_worker_once() -> None:
    """Keep BLAS on one thread: workers then do not fight, and sums keep one order."""
    threadpool_limits(1)
    tolerate_any_text()


def _run_on_worker(
    callers_code: str, backend: str, function: Callable[[Item], Output], item: Item
) -> Output:
    """Return `function(item)` in a worker, which must have the caller's code and back end."""
    fingerprint.require_same_code(callers_code)
    with _ONE_TASK_AT_A_TIME, auto_means(backend):
        _prepare_worker_once()
        return function(item)


def _start_local_worker(parent_id: int) -> None:
    """Make a new worker ignore Ctrl-C and end with the command, which hears Ctrl-C for it."""
    if os.getpid() != parent_id:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        exit_with(parent_id)


class Engine:
    """Maps a function over items. It yields the results as they finish, and holds few at once."""

    def __init__(
        self,
        jobs: int,
        cluster: Cluster | None = None,
        display: Progress | None = None,
        backend: str = "compiled",
    ):
        self.jobs = jobs
        self._cluster = cluster
        self._display = display
        self._backend = backend

    @property
    def description(self) -> str:
        """Where the tasks run, as a report's provenance states it."""
        if self._cluster is not None:
            return "Dask"
        if self.jobs > 1:
            return f"joblib, {self.jobs} jobs"
        return f"joblib, {self.jobs} job"

    def map(
        self,
        function: Callable[[Item], Output],
        items: Iterable[Item],
        *,
        batched: bool = False,
        alone: bool = False,
    ) -> Iterator[Output]:
        """Yield `function(item)` for each item, in any order.

        `batched` sends several tasks to a local worker at once, which pays if they are short.
        With `alone`, no two tasks overlap.
        """
        task = partial(_run_on_worker, fingerprint.LOADED_CODE, self._backend, function)
        if self._cluster is not None:
            yield from self._cluster.map(task, iter(items), alone)
        elif self.jobs == 1 or alone:
            yield from map(function, items)
        else:
            yield from self._map_on_local_workers(task, items, batched)

    def _map_on_local_workers(
        self, task: Callable[[Item], Output], items: Iterable[Item], batched: bool
    ) -> Iterator[Output]:
        # Joblib then sets each BLAS library's variable, also that of macOS's Accelerate.
        with joblib.parallel_config("loky", inner_max_num_threads=1):
            parallel = joblib.Parallel(
                self.jobs,
                return_as="generator_unordered",
                batch_size="auto" if batched else 1,
                max_nbytes=None,
                initializer=_start_local_worker,
                initargs=(os.getpid(),),
            )
        try:
            yield from parallel(joblib.delayed(task)(item) for item in items)
        except BrokenExecutor as error:
            raise ChildProcessError(WORKER_DIED) from error

    def track(
        self, results: Iterable[Output], total: int, label: str, *, transient: bool = False
    ) -> Iterable[Output]:
        """Pass results through, showing progress. A `transient` bar goes when it is full."""
        if self._display is None or not total:
            return results
        return track(self._display, results, total, label, transient)


def add_engine_options(parser: argparse.ArgumentParser) -> None:
    """Add --jobs and --scheduler to a command."""
    parser.add_argument("--jobs", type=int, help="worker processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")


@contextmanager
def open_engine(
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    quiet: bool = False,
    backend: str = "compiled",
) -> Iterator[Engine]:
    """Start an engine, with a progress display unless it is `quiet`.

    All its work is on one back end and on one BLAS thread, so that the results repeat exactly.
    On leaving, the processes of all users' solvers are ended.
    """
    jobs = arguments.job_count("--jobs", jobs)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        stack.enter_context(auto_means(backend))
        stack.callback(end_all_solvers)

        cluster = None
        if scheduler is not None:
            cluster = stack.enter_context(connect(scheduler))

        display = None
        if not quiet:
            stack.enter_context(announcing_compilation())
            display = stack.enter_context(progress_display())

        yield Engine(jobs, cluster, display, backend)
