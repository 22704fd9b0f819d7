"""Recognising Ctrl-C, which compiled code may swallow or turn into another exception."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

_Handler = Callable[[int, FrameType | None], None] | signal.Handlers


class _CtrlC:
    """Remembers that Ctrl-C was pressed, in case its KeyboardInterrupt is lost."""

    def __init__(self) -> None:
        self.was_pressed = False

    def handle(self, _signal: int, _frame: FrameType | None) -> None:
        """Take note, and then interrupt as Python's own handler does."""
        self.was_pressed = True
        raise KeyboardInterrupt


_CTRL_C = _CtrlC()


@contextmanager
def noting_interrupts() -> Iterator[None]:
    """Remember Ctrl-C for `raise_if_interrupted`, unless the caller ignores or handles it."""
    handlers: dict[signal.Signals, _Handler] = {}
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        handlers[signal.SIGINT] = _CTRL_C.handle

    try:
        with _handling(handlers):
            yield
    except Exception as error:
        raise_if_interrupted(error)
        raise
    finally:
        _CTRL_C.was_pressed = False


def raise_if_interrupted(error: BaseException | None = None) -> None:
    """Raise KeyboardInterrupt if Ctrl-C was pressed, or lies behind `error`."""
    if _CTRL_C.was_pressed or _began_as_interrupt(error):
        raise KeyboardInterrupt


def uninterrupted() -> AbstractContextManager[None]:
    """Return a context in which Ctrl-C and SIGTERM are ignored."""
    return _handling({signal.SIGINT: signal.SIG_IGN, signal.SIGTERM: signal.SIG_IGN})


def _began_as_interrupt(error: BaseException | None) -> bool:
    """Say whether the chain of exceptions that led to this one holds a KeyboardInterrupt."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            return True
        error = error.__context__ if error.__cause__ is None else error.__cause__
    return False


@contextmanager
def _handling(handlers: dict[signal.Signals, _Handler]) -> Iterator[None]:
    """Install signal handlers within a block. Only the main thread may, so others do nothing."""
    earlier_handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number, handler in handlers.items():
            earlier_handlers[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier_handler in earlier_handlers.items():
            signal.signal(number, earlier_handler)
