"""Recognising Ctrl-C, which compiled code may swallow or turn into another exception."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_pressed = False


@contextmanager
def _handling(handlers: dict[signal.Signals, Any]) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    earlier = {stop: signal.signal(stop, new) for stop, new in handlers.items() if is_main}
    try:
        yield
    finally:
        for stop, handler in earlier.items():
            signal.signal(stop, handler)


@contextmanager
def noting_interrupts() -> Iterator[None]:
    """Remember Ctrl-C for `raise_if_interrupted`, unless the caller ignores or handles it."""
    global _pressed

    def note(*_: Any) -> None:
        global _pressed
        _pressed = True
        raise KeyboardInterrupt

    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        with _handling({signal.SIGINT: note} if is_default else {}):
            yield
    except Exception as error:
        raise_if_interrupted(error)
        raise
    finally:
        _pressed = False


def raise_if_interrupted(error: BaseException | None = None) -> None:
    """Raise KeyboardInterrupt if Ctrl-C was pressed, or lies behind `error`."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    if _pressed or error is not None:
        raise KeyboardInterrupt


def uninterrupted() -> Any:
    """Return a context in which Ctrl-C and SIGTERM are ignored."""
    return _handling(dict.fromkeys((signal.SIGINT, signal.SIGTERM), signal.SIG_IGN))
