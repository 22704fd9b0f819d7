"""What every command shares: exit statuses, warnings and the --map option."""

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from numpy.linalg import LinAlgError

from refimpl.arguments import BEYOND_PRECISION, InputError, InputWarning
from refimpl.console import tolerate_any_text
from refimpl.interrupts import noting_interrupts

CHECK_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def run_command(
    parser: argparse.ArgumentParser,
    command: Callable[[argparse.Namespace], int],
    argv: Sequence[str] | None,
) -> int:
    """Run a command. Bad input gives a short message and exit status 2, with no traceback.

    Input warnings are printed, and collected in the namespace's `warnings` for reports.
    """
    tolerate_any_text()
    options = parser.parse_args(argv)
    options.warnings = []

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if str(message) not in options.warnings:
            print(f"warning: {message}", file=sys.stderr)
            options.warnings += [str(message)] if issubclass(category, InputWarning) else []

    try:
        with warnings.catch_warnings(), noting_interrupts():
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


def add_map_option(parser: argparse.ArgumentParser) -> None:
    """Add --map, whose value `variable_names` reads."""
    parser.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="a variable's name in the file, as in --map D=Hd,G=Hr; may be repeated",
    )


def variable_names(options: argparse.Namespace) -> dict[str, str]:
    """Return the --map pairs."""
    names = {}
    for pair in (pair for text in options.map for pair in text.split(",")):
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs:
            raise InputError(f"--map: expected OURS=THEIRS, as in D=Hd, got {pair!r}")
        names[ours] = theirs
    return names
