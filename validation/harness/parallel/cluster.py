"""Running tasks on a Dask cluster."""

import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from refimpl import InputError
from refimpl.terminal.console import say
from validation.harness.user_code.user_solver import close_solvers, started_solvers

RESUME = "Finished work is saved; the same command resumes"
WORKER_DIED = f"a worker process died, most likely for want of memory. {RESUME}"
LOOK_SECONDS = 2.0  # between looks at the workers, which may join or leave


class Cluster:
    """A connection to a scheduler."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._said = client, address, ""

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"lost the Dask scheduler at {self._address}. {RESUME}")

    def workers(self) -> int:
        """Count the workers, and say when there are none or their threads cannot be used."""
        try:
            if self._client.status != "running":
                raise self._lost()
            threads = self._client.nthreads().values()
        except (OSError, CancelledError, AttributeError) as error:  # it closes while we ask
            raise self._lost() from error
        notice = ""
        if not threads:
            notice = f"{self._address} has no workers; waiting for one"
        elif max(threads) > 1:
            notice = (
                f"a worker has {max(threads)} threads, but runs one task at a time so that results "
                "repeat; for speed, start more workers with --nthreads 1"
            )
        if notice not in ("", self._said):
            say(notice)
        self._said = notice
        return sum(threads)

    def map(
        self, function: Callable[[Any], Any], items: Iterator[Any], alone: bool = False
    ) -> Iterator[Any]:
        """Yield `function(item)` as each finishes."""
        from distributed import KilledWorker

        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pending, window, looked, patience = set[Any](), 0, -LOOK_SECONDS, LOOK_SECONDS
        while True:
            if time.monotonic() > looked + LOOK_SECONDS:
                window, looked = 8 + 4 * self.workers(), time.monotonic()
            try:
                for item in islice(items, max((1 if alone else window) - len(pending), 0)):
                    pending.add(future := self._client.submit(function, item, pure=False))
                    future.add_done_callback(finished.put)
                if not pending:
                    return
                future = finished.get(timeout=LOOK_SECONDS)
                result = future.result(timeout=patience)
                pending.remove(future)
                patience = LOOK_SECONDS
            except queue.Empty:
                continue
            except TimeoutError:  # its worker has died since, or the result is slow to arrive
                if future.status == "error":
                    raise
                finished.put(future)
                patience *= 2
                continue
            except KilledWorker as error:
                raise ChildProcessError(WORKER_DIED) from error
            except CancelledError as error:
                raise self._lost() from error
            except Exception:
                self.workers()  # a lost scheduler shows as many kinds of error
                raise
            yield result


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to a scheduler. On leaving, end the solver processes that this run started."""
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
    try:
        yield Cluster(client, address)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            if client.status == "running" and (runs := started_solvers()):
                client.run(close_solvers, runs)
        with suppress(Exception):
            client.close(timeout=2)
