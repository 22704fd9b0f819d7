"""The caller's end of a host: starting it, waiting for it under a time limit, and ending it.

A host is a child process that runs code which may crash or hang. `host` lists its messages.
"""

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
from typing import Any, Literal, NamedTuple

import psutil

from validation.harness.hosts.host import MessageKind
from validation.harness.hosts.processes import ONE_THREAD, descendants, end_after

# Our own packages come first while the host imports them, so that no module of a user hides them.
# The tag is there only to be seen on the command line.
_HOST_PROGRAM = """
import importlib, json, sys
our_root, import_path, server, parent, tag = json.loads(sys.argv[1])
sys.path[:] = [our_root, *import_path]
serve = importlib.import_module(server).serve
sys.path[:] = import_path
serve(parent)
"""
_GRACE_SECONDS = 1.0  # In this time a host may end by itself, and flush its files.
_POLL_SECONDS = 0.1  # Windows hears Ctrl-C only between two waits.

# In a process group of its own, a host never hears Ctrl-C, and so cannot report it as a failure.
# Windows makes such a group by a flag, and the other systems by a new session.
if sys.platform == "win32":
    _CREATION_FLAGS = subprocess.CREATE_NEW_PROCESS_GROUP
else:
    _CREATION_FLAGS = 0

Clock = Callable[[], float]  # It returns a time in seconds.


class HostEndedError(Exception):
    """The host crashed or exited. The message says how, as in "was killed by SIGSEGV"."""


class TimeLimitError(Exception):
    """The host was ended, because it did not reply in time."""


class _Message(NamedTuple):
    """What the host has sent, or else that it has ended or has sent nothing yet."""

    kind: MessageKind | Literal["ended", "nothing yet"]
    content: object = None


def _how_it_ended(status: int) -> str:
    """Put an exit status into words. A negative one is the number of the fatal signal."""
    signal_names = {member.value: member.name for member in signal.Signals}
    if -status in signal_names:
        return f"was killed by {signal_names[-status]}"
    return f"exited with status {status}"


def _print_for_host(printed: bytes) -> None:
    with suppress(OSError, ValueError):
        print(printed.decode(errors="replace"), end="", flush=True)


class HostProcess:
    """A host that runs the function `serve` of the module `server`.

    It works in `folder`, or else in the current one. `end_hosts` can find it by its `tag`.
    """

    def __init__(self, server: str, folder: str | None = None, tag: str = "") -> None:
        our_root = str(Path(__file__).parents[3])
        import_path = [os.path.abspath(root) for root in sys.path]
        settings = json.dumps([our_root, import_path, server, os.getpid(), tag])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _HOST_PROGRAM, settings],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env={**os.environ, **ONE_THREAD, "PYTHONHASHSEED": "0"},
            start_new_session=sys.platform != "win32",
            creationflags=_CREATION_FLAGS,
        )
        self._psutil_process = psutil.Process(self._process.pid)
        self._is_closed = False
        self._messages: queue.SimpleQueue[_Message] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        """Whether it can take another request."""
        return self._process.poll() is None

    def processor_time(self) -> float:
        """Return the seconds that it has computed for. This can be the clock of `ask`."""
        try:
            times = self._psutil_process.cpu_times()
        except psutil.Error:
            return 0.0
        return float(times.user + times.system)

    def ask(self, request: object, limit: float | None, clock: Clock = time.monotonic) -> Any:
        """Send a request, and return the host's reply.

        After `limit` seconds on the `clock`, the host is ended and TimeLimitError is raised.
        If it ends by itself, HostEndedError is raised.
        """
        assert self._process.stdin is not None
        pickled_request = pickle.dumps(request)
        try:
            with suppress(OSError):  # If it has ended, the wait below says how.
                self._process.stdin.write(pickled_request)
                self._process.stdin.flush()
            return self._wait_for_reply(limit, clock)
        except BaseException:
            self.close(grace_seconds=0)
            raise

    def _wait_for_reply(self, limit: float | None, clock: Clock) -> object:
        """Return the reply. The time between "pause" and "resume" does not count."""
        seconds_spent = 0.0
        is_paused = False
        last_time = clock()
        while limit is None or seconds_spent < limit:
            message = self._next_message()
            if message.kind == "reply":
                return message.content
            if message.kind == "ended":
                self.close()
                raise HostEndedError(_how_it_ended(self._process.returncode))

            now = clock()
            if not is_paused:
                seconds_spent += now - last_time
            last_time = now

            if message.kind == "pause":
                is_paused = True
            elif message.kind == "resume":
                is_paused = False
        raise TimeLimitError

    def _next_message(self) -> _Message:
        """Wait briefly for a message."""
        # The end of the pipe may never come, since something that the host forked can keep it open.
        had_ended = not self.is_alive
        try:
            return self._messages.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            if had_ended:
                return _Message("ended")
            return _Message("nothing yet")

    def _listen(self) -> None:
        """Show what the host prints, and queue its other messages. This has a thread of its own."""
        assert self._process.stdout is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as stream:
            while True:
                kind, content = pickle.load(stream)
                if kind == "print":
                    _print_for_host(content)
                else:
                    self._messages.put(_Message(kind, content))
        self._messages.put(_Message("ended"))

    def close(self, grace_seconds: float = _GRACE_SECONDS) -> None:
        """End the host, and all the programs that it started."""
        if self._is_closed:
            return
        self._is_closed = True

        assert self._process.stdin is not None
        programs = descendants(self._psutil_process)
        with suppress(OSError):
            self._process.stdin.close()  # With no more requests, an idle host ends by itself.
        end_after(grace_seconds, self._psutil_process, programs)
        self._process.wait()


def end_hosts(tag: str) -> None:
    """End the hosts with this tag that our worker processes started, and all their programs."""
    hosts_and_programs = []
    for process in descendants(psutil.Process()):
        with suppress(psutil.Error):
            command_line = process.cmdline()
            if _HOST_PROGRAM in command_line and tag in command_line[-1]:
                hosts_and_programs.append((process, descendants(process)))
                process.terminate()

    for host, programs in hosts_and_programs:
        end_after(_GRACE_SECONDS, host, programs)
