"""The checkpoint: finished draws in SQLite, which survives a kill and a full disk.

Each finished draw is one JSON record, saved under a key and the draw's number. The caller makes the
key from all that the result depends on, so a run with other settings finds nothing to reuse.
"""

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from refimpl.arguments import InputError
from refimpl.arrays import BoolArray
from refimpl.files.storage.locking import has_no_locks, no_locks_message
from refimpl.files.storage.ownership import move_aside

Record = dict[str, Any]  # JSON, of which the store knows only the entry "status"
Sources = dict[str, str]  # a checksum for each file that a user's solver depends on

CHECKPOINT = "checkpoint.sqlite"
CHECKPOINT_VERSION = 1
COMMIT_SECONDS = 0.25  # the most finished work that a kill can lose
READER_SECONDS = 30  # how long a run in progress waits for a program that reads the file
_OPENING_SECONDS = 1  # how long a run that is starting waits for one
_DRAW_COLUMNS = ["key", "draw", "status", "record"]
_SCHEMA = f"""
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS draws
    (key TEXT, draw INTEGER, status TEXT, record TEXT, PRIMARY KEY (key, draw));
CREATE TABLE IF NOT EXISTS sources
    (solver TEXT, generation INTEGER, name TEXT, checksum TEXT);
PRAGMA user_version = {CHECKPOINT_VERSION};
COMMIT;
"""


class Store:
    """An open checkpoint, which holds records by key and draw."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self._writing = threading.Lock()
        # An error in the committing thread is kept, and raised by the next write or commit.
        self._failure: sqlite3.Error | None = None

    @contextmanager
    def committing(self) -> Iterator[None]:
        """Commit from a thread: the next draw may take hours, and a commit waits for the disk."""
        stop = threading.Event()

        def keep_saving() -> None:
            try:
                while not stop.wait(COMMIT_SECONDS):
                    self.commit()
            except sqlite3.Error as error:
                self._failure = error

        thread = threading.Thread(target=keep_saving, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            self.commit()

    def _write(self, statement: str, rows: Iterable[tuple[object, ...]]) -> None:
        with self._writing:
            if self._failure is not None:
                raise self._failure
            self._db.executemany(statement, rows)

    def finished(self, key: str, draws: int) -> BoolArray:
        """Mark the draws that need no more work. One that raised an exception is tried again."""
        done = np.zeros(draws, dtype=bool)
        query = "SELECT draw FROM draws WHERE key = ? AND draw < ? AND status != 'error'"
        for (draw,) in self._db.execute(query, (key, draws)):
            done[draw] = True
        return done

    def add(self, key: str, draw: int, record: Mapping[str, object]) -> None:
        """Save one result."""
        row = (key, draw, record["status"], json.dumps(record))
        self._write("INSERT OR REPLACE INTO draws VALUES (?, ?, ?, ?)", [row])

    def forget(self, key: str) -> None:
        """Drop a key's results."""
        self._write("DELETE FROM draws WHERE key = ?", [(key,)])

    def forget_draw(self, key: str, draw: int) -> None:
        """Drop one result."""
        self._write("DELETE FROM draws WHERE key = ? AND draw = ?", [(key, draw)])

    @property
    def is_empty(self) -> bool:
        """Whether it holds no result."""
        return self._db.execute("SELECT 1 FROM draws LIMIT 1").fetchone() is None

    def sources(self, solver: str, generation: int) -> Sources:
        """Return the files that a user's solver depended on for its saved results.

        The caller starts a new `generation` of a solver's results when such a file has changed.
        """
        query = (
            "SELECT name, checksum FROM sources WHERE solver = ? AND generation = ? ORDER BY rowid"
        )
        rows = self._db.execute(query, (solver, generation))
        return {json.loads(name): checksum for name, checksum in rows}

    def add_sources(self, solver: str, generation: int, sources: Sources) -> None:
        """Note more such files. A later entry for one replaces the earlier."""
        rows = [
            (solver, generation, json.dumps(name), checksum) for name, checksum in sources.items()
        ]
        if rows:
            self._write("INSERT INTO sources VALUES (?, ?, ?, ?)", rows)

    def commit(self) -> None:
        """Make what was added durable."""
        with self._writing:
            if self._failure is not None:
                raise self._failure
            self._db.commit()

    def record(self, key: str, draw: int) -> Record | None:
        """Return one result, if it is saved."""
        query = "SELECT record FROM draws WHERE key = ? AND draw = ?"
        row = self._db.execute(query, (key, draw)).fetchone()
        return None if row is None else json.loads(row[0])

    def records(self, key: str, draws: int) -> Iterator[Record]:
        """Yield the saved results among a key's first `draws`, in order."""
        query = "SELECT record FROM draws WHERE key = ? AND draw < ? ORDER BY draw"
        return (json.loads(text) for (text,) in self._db.execute(query, (key, draws)))


def _check_origin(db: sqlite3.Connection, path: Path) -> None:
    """Refuse a database from a newer release, or from another program."""
    version = db.execute("PRAGMA user_version").fetchone()[0]
    columns = [row[1] for row in db.execute("PRAGMA table_info(draws)")]
    is_empty = not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
    if version > CHECKPOINT_VERSION:
        raise InputError(
            f"{path}: version {version} needs a newer release of irs-cellfree, or is not ours"
        )
    if not is_empty and columns != _DRAW_COLUMNS:
        raise InputError(
            f"{path}: is another program's database; move it, give --force, or choose another --out"
        )


def _is_usable(path: Path) -> bool:
    """Say whether a file is a checkpoint that we can go on with. A locked one raises an error."""
    try:
        with closing(sqlite3.connect(path, timeout=_OPENING_SECONDS)) as db:
            _check_origin(db, path)
    except sqlite3.OperationalError:
        raise
    except (InputError, sqlite3.Error):
        return False
    return True


def _explained(error: sqlite3.Error, path: Path) -> Exception:
    """Return the error to raise in place of SQLite's, which says what the user can do."""
    if has_no_locks(path.parent):  # SQLite takes that for a busy file, or for a faulty disk.
        return OSError(no_locks_message(path.parent))

    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        problem = f"{path}: is locked by another program, such as a database viewer; close that"
    elif code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
        problem = (
            f"{path}: is read-only or cannot be opened; check its permissions and its folder's"
        )
    elif isinstance(error, sqlite3.OperationalError):
        problem = f"{path}: cannot be written; free some space"
    else:
        return InputError(f"{path}: is damaged or not ours ({error}); move it away to start again")
    return OSError(f"{problem} ({error}). Finished work is kept; run the same command again")


@contextmanager
def open_store(path: Path, force: bool = False) -> Iterator[Store]:
    """Open or create a checkpoint. With `force`, another kind of file there is moved aside."""
    try:
        if force and not _is_usable(path):
            move_aside(path)
        with closing(
            sqlite3.connect(path, timeout=_OPENING_SECONDS, check_same_thread=False)
        ) as db:
            _check_origin(db, path)
            db.executescript(_SCHEMA)
            db.execute(f"PRAGMA busy_timeout = {1000 * READER_SECONDS}")
            store = Store(db)
            with store.committing():
                yield store
    except sqlite3.Error as error:
        raise _explained(error, path) from None
