"""Running a command: reading its arguments, showing its warnings and errors, its exit status."""

import argparse
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from numpy.linalg import LinAlgError

from refimpl.arguments import BEYOND_PRECISION, InputError, InputWarning, temporarily
from refimpl.terminal.console import tolerate_any_text
from refimpl.terminal.interrupts import noting_interrupts

# The exit statuses, apart from 0 for success.
CHECK_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130  # what a shell reports after Ctrl-C

IS_COMMAND = ContextVar("whether a command runs, and not a caller's program", default=False)

_POWER_FLAGS = ("--p-max", "--noise")
_NEGATIVE_NUMBER = re.compile(r"-[\d.]")


def run_command(
    parser: argparse.ArgumentParser,
    command: Callable[[argparse.Namespace], int],
    argv: Sequence[str] | None,
    *,
    intermixed: bool = False,
) -> int:
    """Run a command, and return its exit status. Bad input gives a short message, no traceback.

    Input warnings are printed, and collected in the namespace's `warnings` for reports.
    `intermixed` allows flags between files that may be left out.
    """
    tolerate_any_text()
    words = _attach_negative_powers(sys.argv[1:] if argv is None else argv)
    options = parser.parse_intermixed_args(words) if intermixed else parser.parse_args(words)
    options.warnings = []

    try:
        with _showing_warnings(options), noting_interrupts(), temporarily(IS_COMMAND, True):
            return command(options)
    except (InputError, OSError, MemoryError) as error:
        reason = str(error)
        if not reason:  # A MemoryError may come without a message.
            reason = "out of memory"
        print(f"error: {reason}", file=sys.stderr)
        return BAD_INPUT
    except LinAlgError:
        print(f"error: {BEYOND_PRECISION}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


def _attach_negative_powers(words: Sequence[str]) -> list[str]:
    """Write "--noise -90dBm" as "--noise=-90dBm", since argparse would take -90dBm for a flag."""
    joined: list[str] = []
    for word in words:
        follows_power_flag = len(joined) > 0 and joined[-1] in _POWER_FLAGS
        if follows_power_flag and _NEGATIVE_NUMBER.match(word):
            joined[-1] = f"{joined[-1]}={word}"
        else:
            joined.append(word)
    return joined


@contextmanager
def _showing_warnings(options: argparse.Namespace) -> Iterator[None]:
    """Print each warning as one line. An input warning is printed once, and kept in `options`."""

    def show(
        message: Warning | str, category: type[Warning], *_place: object, **_others: object
    ) -> None:
        text = str(message)
        if text in options.warnings:
            return
        print(f"warning: {text}", file=sys.stderr)
        if issubclass(category, InputWarning):
            options.warnings.append(text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield
