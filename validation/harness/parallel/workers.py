"""Running tasks here, on local processes or on a Dask cluster, with progress."""

import argparse
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any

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

# Matplotlib's settings, warning filters and a solver's process each serve one task at a time.
_ONE_TASK = threading.Lock()


@cache
def _prepare_worker() -> None:
    """Keep BLAS on one thread: workers then do not fight, and sums keep one order."""
    threadpool_limits(1)
    tolerate_any_text()


def _run(code: str, backend: str, function: Callable[[Any], Any], item: Any) -> Any:
    fingerprint.require_same_code(code)
    with _ONE_TASK, auto_means(backend):
        _prepare_worker()
        return function(item)


def _start_local_worker(parent: int) -> None:
    if os.getpid() != parent:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command hears Ctrl-C, and ends us
        exit_with(parent)


class Engine:
    """Maps a function over items, yielding results as they finish, with few held at once."""

    def __init__(
        self,
        jobs: int,
        cluster: Cluster | None = None,
        display: Progress | None = None,
        backend: str = "compiled",
    ):
        self.jobs, self._cluster, self._display, self._backend = jobs, cluster, display, backend

    @property
    def description(self) -> str:
        """The engine, for the provenance."""
        return "Dask" if self._cluster else f"joblib, {self.jobs} job{'s' * (self.jobs > 1)}"

    def map(
        self,
        function: Callable[[Any], Any],
        items: Iterable[Any],
        *,
        batched: bool = False,
        alone: bool = False,
    ) -> Iterator[Any]:
        """Yield `function(item)` in any order: short tasks `batched`, or each task `alone`."""
        remote = partial(_run, fingerprint.LOADED_CODE, self._backend, function)
        if self._cluster is not None:
            yield from self._cluster.map(remote, iter(items), alone)
        elif self.jobs == 1 or alone:
            yield from map(function, items)
        else:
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
                yield from parallel(joblib.delayed(remote)(item) for item in items)
            except BrokenExecutor as error:
                raise ChildProcessError(WORKER_DIED) from error

    def track(
        self, results: Iterable[Any], total: int, label: str, *, transient: bool = False
    ) -> Iterable[Any]:
        """Pass results through, showing progress. A `transient` bar goes when it is full."""
        if self._display is None or not total:
            return results
        return track(self._display, results, total, label, transient)


def add_engine_options(parser: argparse.ArgumentParser) -> None:
    """Add --jobs and --scheduler."""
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
    """Start an engine and its progress display. All its work is on one back end, so it repeats."""
    jobs = arguments.job_count("--jobs", jobs)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        stack.enter_context(auto_means(backend))
        stack.callback(end_all_solvers)
        cluster = None if scheduler is None else stack.enter_context(connect(scheduler))
        if not quiet:
            stack.enter_context(announcing_compilation())
        display = None if quiet else stack.enter_context(progress_display())
        yield Engine(jobs, cluster, display, backend)
