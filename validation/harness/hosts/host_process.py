"""The caller's end of a `host`: starting it, waiting for it under a time limit, and ending it."""

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from validation.harness.hosts.processes import ONE_THREAD, descendants, end_after

# Our own packages come first while the host imports them, so that no module of a user hides them.
_PROGRAM = """
import importlib, json, sys
ours, path, server, parent, tag = json.loads(sys.argv[1])
sys.path[:] = [ours, *path]
serve = importlib.import_module(server).serve
sys.path[:] = path
serve(parent)
"""
_GRACE = 1.0  # seconds in which a host may end by itself, and flush its files
_POLL = 0.1  # seconds; Windows hears Ctrl-C only between two waits

Clock = Callable[[], float]


class HostEndedError(Exception):
    """The host crashed or exited. The message says how."""


class TimeLimitError(Exception):
    """The host was ended, because it did not reply in time."""


def _ending(status: int) -> str:
    names = {stop.value: stop.name for stop in signal.Signals}
    if -status in names:
        return f"was killed by {names[-status]}"
    return f"exited with status {status}"


def _own_group() -> dict[str, Any]:
    """In a process group of its own, a host never hears Ctrl-C and reports it as a failure."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


class HostProcess:
    """A process that runs `serve` of the module `server`. `end_hosts` can find it by its `tag`."""

    def __init__(self, server: str, folder: str | None = None, tag: str = "") -> None:
        ours = str(Path(__file__).parents[3])
        path = [os.path.abspath(root) for root in sys.path]
        settings = json.dumps([ours, path, server, os.getpid(), tag])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, settings],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env={**os.environ, **ONE_THREAD, "PYTHONHASHSEED": "0"},
            **_own_group(),
        )
        self._handle = psutil.Process(self._process.pid)
        self._is_closed = False
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        """Whether it can take another request."""
        return self._process.poll() is None

    def processor_time(self) -> float:
        """Return the seconds that it has computed for. It is a clock for `ask`."""
        with suppress(psutil.Error):
            times = self._handle.cpu_times()
            return float(times.user + times.system)
        return 0.0

    def ask(self, request: Any, limit: float | None, clock: Clock = time.monotonic) -> Any:
        """Return the reply to a request. After `limit` seconds on the `clock`, end the host."""
        assert self._process.stdin is not None
        message = pickle.dumps(request)
        try:
            with suppress(OSError):  # If it has ended, the wait below says how.
                self._process.stdin.write(message)
                self._process.stdin.flush()
            return self._wait(limit, clock)
        except BaseException:
            self.close(grace=0)
            raise

    def _wait(self, limit: float | None, clock: Clock) -> Any:
        """Wait for the reply. The time between "pause" and "resume" does not count."""
        spent = 0.0
        is_paused = False
        last_reading = clock()
        while limit is None or spent < limit:
            kind, content = self._next_message()
            if kind == "reply":
                return content
            if kind == "ended":
                self.close()
                raise HostEndedError(_ending(self._process.returncode))
            reading = clock()
            if not is_paused:
                spent += reading - last_reading
            last_reading = reading
            if kind in ("pause", "resume"):
                is_paused = kind == "pause"
        raise TimeLimitError

    def _next_message(self) -> tuple[str, Any]:
        had_ended = not self.alive  # Something that it forked may keep the pipe open.
        try:
            return self._messages.get(timeout=_POLL)
        except queue.Empty:
            return ("ended" if had_ended else "nothing yet", None)

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as stream:
            while True:
                kind, content = pickle.load(stream)
                if kind != "print":
                    self._messages.put((kind, content))
                    continue
                with suppress(OSError, ValueError):
                    print(content.decode(errors="replace"), end="", flush=True)
        self._messages.put(("ended", None))

    def close(self, grace: float = _GRACE) -> None:
        """End the host, and all the programs that it started."""
        if self._is_closed:
            return
        self._is_closed = True
        assert self._process.stdin is not None
        programs = descendants(self._handle)
        with suppress(OSError):
            self._process.stdin.close()
        end_after(grace, self._handle, programs)
        self._process.wait()


def end_hosts(tag: str) -> None:
    """End the hosts with this tag that our worker processes started, and all their programs."""
    hosts = []
    for process in descendants(psutil.Process()):
        with suppress(psutil.Error):
            words = process.cmdline()
            if _PROGRAM in words and tag in words[-1]:
                hosts.append((process, descendants(process)))
                process.terminate()
    for host, programs in hosts:
        end_after(_GRACE, host, programs)
