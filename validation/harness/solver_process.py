"""The caller's end of a `solver_host` process."""

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from refimpl import Design
from validation.harness.effects import Effects
from validation.harness.processes import kill_descendants
from validation.harness.user_code import Sources

_HOST = (
    "import json, sys; path, *rest = json.loads(sys.argv[1]); sys.path[:] = path; "
    "from validation.harness.solver_host import serve; serve(*rest)"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GRACE = 1.0  # seconds in which a process may end by itself, and flush its files


class Reply(NamedTuple):
    """A design or the cause of its absence, the solver's own time, and what it touched.

    A channel generator replies with `channels`, the keywords of a `Channels`, and no design.
    """

    design: Design | None
    failure: str
    seconds: float
    sources: Sources
    effects: Effects = Effects()
    channels: dict[str, Any] | None = None


def _ending(status: int) -> str:
    names = {stop.value: stop.name for stop in signal.Signals}
    how = f"was killed by {names[-status]}" if -status in names else f"exited with status {status}"
    return f"the solver's process {how}"


class SolverProcess:
    """A process that holds one solver. Whatever the solver does, the caller survives it."""

    def __init__(self, name: str, folders: Sequence[str]) -> None:
        # In a group of its own, it never hears Ctrl-C, which it could report as a failure.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        here = folders[-1] if folders and os.path.isdir(folders[-1]) else None
        given = [[os.path.abspath(root) for root in sys.path], name, os.getpid(), folders]
        self._process = subprocess.Popen(
            [sys.executable, "-c", _HOST, json.dumps(given)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=here,
            env={**os.environ, **_ONE_THREAD, "PYTHONHASHSEED": "0"},
            **apart,
        )
        self._replies: queue.SimpleQueue[Reply | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        """Whether it can take another request."""
        return self._process.poll() is None

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as stream:
            while True:
                kind, content = pickle.load(stream)
                if kind == "reply":
                    self._replies.put(Reply(*content))
                else:
                    with suppress(OSError, ValueError):
                        print(content.decode(errors="replace"), end="", flush=True)
        self._replies.put(None)

    def send(self, *request: Any) -> None:
        """Ask for a design, or for channels. If the process has ended, `receive` says so."""
        assert self._process.stdin is not None
        with suppress(OSError):
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, limit: float | None) -> Reply:
        """Wait for the next reply, for at most `limit` seconds."""
        began = time.monotonic()
        try:
            while limit is None or time.monotonic() < began + limit:
                ended = not self.alive  # something that it forked may keep the pipe open
                try:
                    reply = self._replies.get(timeout=0.1)  # Windows hears Ctrl-C only in between
                except queue.Empty:
                    if not ended:
                        continue
                    reply = None
                if reply is None:
                    self.close()
                return reply or Reply(None, _ending(self._process.returncode), 0.0, {})
        except BaseException:
            self.close(0)
            raise
        self.close(0)
        return Reply(None, f"no answer within the time limit of {limit:g} s", limit, {})

    def close(self, grace: float = _GRACE) -> None:
        """End the process, and all that it started."""
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(grace)
        except subprocess.TimeoutExpired:
            kill_descendants(self._process.pid)
            self._process.kill()
            self._process.wait()
