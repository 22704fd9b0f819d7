"""Inside a host: a process that runs code which may crash or hang, so that its caller survives.

Requests come on its standard input. Each message to the caller is a kind and its content:
("print", bytes), ("pause", None), ("resume", None) or ("reply", the answer).
"""

import atexit
import io
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from validation.harness.hosts.processes import end_own_programs, exit_with

IS_IMPORTING = "IRS_CELLFREE_IMPORTING"  # is in the environment while a host imports a solver


class Caller:
    """The line to the process that started this host."""

    def __init__(self, parent: int) -> None:
        self._requests = os.fdopen(os.dup(0), "rb")
        self._messages = os.fdopen(os.dup(1), "wb")
        self._sending = threading.Lock()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)  # What compiled code prints must stay out of the messages.
        printed = io.BufferedWriter(_Printed(self))
        sys.stdout = io.TextIOWrapper(printed, "utf-8", "replace", "\n", line_buffering=True)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # Open files are then flushed.
        exit_with(parent)
        atexit.register(end_own_programs)  # A caller that was killed cannot end them.

    def requests(self) -> Iterator[Any]:
        """Yield each request, until the caller closes the line."""
        while self._requests.peek(1):
            yield pickle.load(self._requests)

    def send(self, kind: str, content: Any = None) -> None:
        """Send one message."""
        message = pickle.dumps((kind, content))
        try:
            with self._sending:
                self._messages.write(message)
                self._messages.flush()
        except BrokenPipeError:  # The caller was killed, so nobody waits for this host's work.
            end_own_programs()
            os._exit(1)

    def reply(self, answer: Any) -> None:
        """Answer the last request, after all that was printed for it."""
        sys.stdout.flush()
        self.send("reply", answer)


class _Printed(io.RawIOBase):
    """Passes what the host prints to the caller's standard output."""

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._pid = os.getpid()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 1

    def write(self, data: Any) -> int:
        if os.getpid() != self._pid:  # The code has forked, and only one process may use the line.
            return os.write(1, data)
        self._caller.send("print", bytes(data))
        return len(data)
