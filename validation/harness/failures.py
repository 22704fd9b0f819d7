"""Exceptions that are recorded, so that the rest of a run can go on."""

from refimpl.terminal.interrupts import raise_if_interrupted


def describe(error: BaseException) -> str:
    """Return an exception as one short line. One that Ctrl-C caused is no failure, and goes on."""
    raise_if_interrupted(error)
    line = " ".join(f"{type(error).__name__}: {error}".split())
    return line.encode(errors="replace").decode()[:300]
