"""Exceptions that are recorded, so that the rest of a run can go on."""

from refimpl.terminal.interrupts import raise_if_interrupted

_MOST_CHARACTERS = 300


def describe(error: BaseException) -> str:
    """Return an exception as one short line of valid Unicode.

    An exception that Ctrl-C caused is no failure, so KeyboardInterrupt is raised for it instead.
    """
    raise_if_interrupted(error)
    words = f"{type(error).__name__}: {error}".split()
    line = " ".join(words)
    valid_line = line.encode(errors="replace").decode()
    return valid_line[:_MOST_CHARACTERS]
