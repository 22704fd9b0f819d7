"""Holding a lock file, by which runs keep out of each other's way."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from refimpl import InputError
from refimpl.files.storage.locking import has_no_locks, no_locks_message

_RETRY_SECONDS = 5.0


def _acquire(lock: FileLock, folder: Path, remedy: str, seconds: float) -> None:
    """Try for some `seconds` to take a lock, and refuse a folder where no lock can ever be had."""
    try:
        lock.acquire(timeout=seconds)
    except (Timeout, OSError, NotImplementedError):
        # Versions of filelock report a file system without locks in each of these three ways.
        if has_no_locks(folder):
            raise InputError(no_locks_message(folder, remedy)) from None
        raise


@contextmanager
def holding_lock(path: Path, remedy: str, wait: bool = True) -> Iterator[None]:
    """Hold a lock. If another run has it, `wait` for that run, or else raise filelock's Timeout.

    `remedy` says what the user should do if the file system has no locks.
    """
    lock = FileLock(path)
    seconds = _RETRY_SECONDS if wait else 0
    while not lock.is_locked:
        try:
            _acquire(lock, path.parent, remedy, seconds)
        except Timeout:
            if not wait:
                raise

    try:
        yield
    finally:
        lock.release()
