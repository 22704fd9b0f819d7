"""What every command shares: exit statuses and warnings."""

import argparse
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any

from numpy.linalg import LinAlgError

from refimpl.arguments import BEYOND_PRECISION, InputError, InputWarning, temporarily
from refimpl.terminal.console import tolerate_any_text
from refimpl.terminal.interrupts import noting_interrupts

CHECK_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
IS_COMMAND = ContextVar("whether a command runs, and not a caller's program", default=False)


def _attach_quantities(words: Sequence[str]) -> list[str]:
    """Join --noise to -90dBm, which argparse would take for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in ("--p-max", "--noise") and re.match(r"-[\d.]", word):
            word = f"{joined.pop()}={word}"
        joined.append(word)
    return joined


def run_command(
    parser: argparse.ArgumentParser,
    command: Callable[[argparse.Namespace], int],
    argv: Sequence[str] | None,
    *,
    intermixed: bool = False,
) -> int:
    """Run a command. Bad input gives a short message and exit status 2, with no traceback.

    Input warnings are printed, and collected in the namespace's `warnings` for reports.
    `intermixed` allows flags between files that may be left out.
    """
    tolerate_any_text()
    parse = parser.parse_intermixed_args if intermixed else parser.parse_args
    options = parse(_attach_quantities(sys.argv[1:] if argv is None else argv))
    options.warnings = []

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if str(message) not in options.warnings:
            print(f"warning: {message}", file=sys.stderr)
            options.warnings += [str(message)] if issubclass(category, InputWarning) else []

    try:
        with warnings.catch_warnings(), noting_interrupts(), temporarily(IS_COMMAND, True):
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show
            return command(options)
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        return BAD_INPUT
    except LinAlgError:
        print(f"error: {BEYOND_PRECISION}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
