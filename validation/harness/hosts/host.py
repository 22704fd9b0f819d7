"""Inside a host, which is a child process that runs code that may crash or hang.

Pickled requests come on the host's standard input. Pickled messages go back to the caller on its
standard output, each as a pair of a kind and a content:

    ("print", bytes)    The code in the host has printed this.
    ("pause", None)     The time from now on does not count towards the time limit.
    ("resume", None)    It counts again.
    ("reply", answer)   This answers the last request.
"""

import atexit
import io
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from validation.harness.hosts.processes import end_own_programs, exit_with

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# This variable is in the environment while a host imports a user's solver.
IS_IMPORTING = "IRS_CELLFREE_IMPORTING"

MessageKind = Literal["print", "pause", "resume", "reply"]

# The file descriptors of the standard streams
_STDIN = 0
_STDOUT = 1
_STDERR = 2


class Caller:
    """The connection to the process that started this host, whose id is `parent`.

    Making it takes over the standard streams, and arranges for the host to end with its caller.
    """

    def __init__(self, parent: int) -> None:
        self._requests = os.fdopen(os.dup(_STDIN), "rb")
        self._messages = os.fdopen(os.dup(_STDOUT), "wb")
        self._sending = threading.Lock()
        self._redirect_standard_streams()

        # An ordinary exit flushes the open files, which the default action of SIGTERM would not.
        signal.signal(signal.SIGTERM, lambda signal_number, frame: sys.exit())
        exit_with(parent)
        atexit.register(end_own_programs)  # A caller that was killed cannot end them.

    def _redirect_standard_streams(self) -> None:
        """Keep the code in the host from reading the requests, or printing among the messages."""
        os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
        os.dup2(_STDERR, _STDOUT)  # Compiled code prints to the descriptor itself.
        printed = io.BufferedWriter(_ForwardedOutput(self))
        sys.stdout = io.TextIOWrapper(
            printed, encoding="utf-8", errors="replace", newline="\n", line_buffering=True
        )

    def requests(self) -> Iterator[Any]:
        """Yield each request, until the caller closes the connection."""
        while self._requests.peek(1):
            yield pickle.load(self._requests)

    def send(self, kind: MessageKind, content: object = None) -> None:
        """Send one message."""
        message = pickle.dumps((kind, content))
        try:
            with self._sending:
                self._messages.write(message)
                self._messages.flush()
        except BrokenPipeError:  # The caller was killed, so nobody waits for this host's work.
            end_own_programs()
            os._exit(1)

    def reply(self, answer: object) -> None:
        """Answer the last request, after all that was printed for it."""
        sys.stdout.flush()
        self.send("reply", answer)


class _ForwardedOutput(io.RawIOBase):
    """A stream that passes what the host prints to the caller's standard output."""

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._host_id = os.getpid()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return _STDOUT

    def write(self, data: "ReadableBuffer") -> int:
        has_forked = os.getpid() != self._host_id
        if has_forked:  # Only one process may use the connection.
            return os.write(_STDOUT, data)
        printed = bytes(data)
        self._caller.send("print", printed)
        return len(printed)
