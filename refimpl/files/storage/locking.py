"""Recognising a file system without locks, as some clusters have for their shared folders."""

import errno
import sys
import tempfile
from pathlib import Path

LOCAL_OUTPUT = "choose an --out on a local disk, and copy the results from there"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def has_no_locks(folder: Path) -> bool:
    """Say whether a folder's file system lacks locks, by trying both kinds on a new file.

    SQLite uses one kind, and our lock files use the other.
    """
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            for lock in (fcntl.flock, fcntl.lockf):
                lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock(file, fcntl.LOCK_UN)
    except OSError as error:
        return error.errno in _NO_LOCKS
    return False


def no_locks_message(folder: Path, remedy: str = LOCAL_OUTPUT) -> str:
    """Return the error message for a folder without locks."""
    return (
        f"{folder} is on a file system that does not support file locks, which keep two runs "
        f"from harming each other's results; {remedy}"
    )
