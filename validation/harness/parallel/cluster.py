"""Running tasks on a Dask cluster. Dask is optional, so it is imported only when it is used."""

import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TYPE_CHECKING, Generic, TypeVar

from refimpl import InputError
from refimpl.terminal.console import say
from validation.harness.user_code.user_solver import close_solvers, started_solvers

if TYPE_CHECKING:
    from distributed import Client, Future

_HOW_TO_RESUME = "Finished work is saved; the same command resumes"
WORKER_DIED = f"a worker process died, most likely for want of memory. {_HOW_TO_RESUME}"

LOOK_SECONDS = 2.0  # The time between two looks at the workers, which may join or leave
_CONNECT_SECONDS = 10
_DISCONNECT_SECONDS = 2

# The cluster holds at most this many tasks for each of its threads, and some spare ones.
_TASKS_PER_THREAD = 4
_SPARE_TASKS = 8

Item = TypeVar("Item")
Output = TypeVar("Output")


class _PendingTasks(Generic[Item, Output]):
    """The calls of one function that have been submitted, and whose results are still to come."""

    def __init__(self, client: "Client", function: Callable[[Item], Output]) -> None:
        self._client = client
        self._function = function
        self._futures: set[Future] = set()
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._fetch_seconds = LOOK_SECONDS

    @property
    def is_empty(self) -> bool:
        """Whether every result has been collected."""
        return not self._futures

    def top_up(self, items: Iterator[Item], most_pending: int) -> None:
        """Submit the next items, until `most_pending` tasks are pending or no item is left."""
        room = max(most_pending - len(self._futures), 0)
        for item in islice(items, room):
            future = self._client.submit(self._function, item, pure=False)
            self._futures.add(future)
            future.add_done_callback(self._finished.put)

    def collect(self) -> list[Output]:
        """Wait briefly for one result. The list is empty if none has arrived."""
        try:
            future = self._finished.get(timeout=LOOK_SECONDS)
        except queue.Empty:
            return []

        try:
            result = future.result(timeout=self._fetch_seconds)
        except TimeoutError:
            if future.status == "error":  # The task itself raised it.
                raise
            # Its worker has died since, or the result is slow to arrive. Wait longer next time.
            self._finished.put(future)
            self._fetch_seconds *= 2
            return []

        self._futures.remove(future)
        self._fetch_seconds = LOOK_SECONDS
        return [result]


class Cluster:
    """A connection to a Dask scheduler."""

    def __init__(self, client: "Client", address: str) -> None:
        self._client = client
        self._address = address
        self._last_notice = ""

    def map(
        self, function: Callable[[Item], Output], items: Iterator[Item], alone: bool = False
    ) -> Iterator[Output]:
        """Yield `function(item)` as each task finishes. With `alone`, no two tasks overlap."""
        tasks = _PendingTasks(self._client, function)
        capacity = 0
        last_look = -LOOK_SECONDS
        while True:
            if time.monotonic() > last_look + LOOK_SECONDS:
                capacity = _SPARE_TASKS + _TASKS_PER_THREAD * self._count_threads()
                last_look = time.monotonic()

            with self._explaining_failures():
                tasks.top_up(items, most_pending=1 if alone else capacity)
                if tasks.is_empty:
                    return
                results = tasks.collect()
            yield from results

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        """Replace Dask's errors for a dead worker or a lost scheduler by our own."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise ChildProcessError(WORKER_DIED) from error
        except CancelledError as error:
            raise self._scheduler_lost() from error
        except Exception:
            self._count_threads()  # A lost scheduler shows as many kinds of error. This finds out.
            raise

    def _count_threads(self) -> int:
        """Return the number of all workers' threads, or raise if the scheduler is lost.

        The user is told once if there are no workers, or if their threads cannot be used.
        """
        try:
            if self._client.status != "running":
                raise self._scheduler_lost()
            thread_counts = list(self._client.nthreads().values())
        except (OSError, CancelledError, AttributeError) as error:  # It may close while we ask.
            raise self._scheduler_lost() from error

        notice = self._notice_about_workers(thread_counts)
        if notice and notice != self._last_notice:
            say(notice)
        self._last_notice = notice
        return sum(thread_counts)

    def _notice_about_workers(self, thread_counts: list[int]) -> str:
        """Return what the user should know about workers with these threads, if anything."""
        if not thread_counts:
            return f"{self._address} has no workers; waiting for one"
        most_threads = max(thread_counts)
        if most_threads > 1:
            return (
                f"a worker has {most_threads} threads, but runs one task at a time so that results "
                "repeat; for speed, start more workers with --nthreads 1"
            )
        return ""

    def _scheduler_lost(self) -> ConnectionError:
        return ConnectionError(f"lost the Dask scheduler at {self._address}. {_HOW_TO_RESUME}")


def _open_client(address: str) -> "Client":
    """Return a client of the scheduler at an address, or say why there is none."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: in the clone, run pip install ".[dask]"'
        ) from None

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler at {address} ({error})") from None


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to a scheduler. On leaving, end the solvers' processes that this run started."""
    client = _open_client(address)
    try:
        yield Cluster(client, address)
    finally:
        with suppress(Exception):  # The scheduler may be gone.
            runs = started_solvers()
            if runs and client.status == "running":
                client.run(close_solvers, runs)
        with suppress(Exception):
            client.close(timeout=_DISCONNECT_SECONDS)
