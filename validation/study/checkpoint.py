"""The checkpoint: finished draws in SQLite, which survives a kill and a full disk."""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from refimpl import InputError
from refimpl.arrays import RealArray
from validation.study.tasks import Record

CHECKPOINT = "checkpoint.sqlite"
CHECKPOINT_VERSION = 1
COMMIT_SECONDS = 0.25  # the most finished work that a kill can lose


class Store:
    """Records by cell key and draw."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db, self._committed = connection, 0.0

    def finished(self, key: str, draws: int) -> RealArray:
        """Mark the draws that need no more work. One that raised an exception is tried again."""
        done = np.zeros(draws, dtype=bool)
        query = "SELECT draw FROM draws WHERE key = ? AND draw < ? AND status != 'error'"
        for (draw,) in self._db.execute(query, (key, draws)):
            done[draw] = True
        return done

    def add(self, key: str, draw: int, record: Record) -> None:
        """Save one result."""
        row = (key, draw, record["status"], json.dumps(record))
        self._db.execute("INSERT OR REPLACE INTO draws VALUES (?, ?, ?, ?)", row)
        if time.monotonic() > self._committed + COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        """Make what was added durable."""
        self._db.commit()
        self._committed = time.monotonic()

    def records(self, key: str, draws: int) -> Iterator[Record]:
        """Yield a cell's first `draws` results in order."""
        query = "SELECT record FROM draws WHERE key = ? AND draw < ? ORDER BY draw"
        return (json.loads(text) for (text,) in self._db.execute(query, (key, draws)))


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open or create a folder's checkpoint. The caller holds the folder's lock."""
    path = folder / CHECKPOINT
    try:
        with closing(sqlite3.connect(path)) as db:
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) > CHECKPOINT_VERSION:
                raise InputError(f"{path}: version {found} needs a newer release of irs-cellfree")
            db.execute(
                "CREATE TABLE IF NOT EXISTS draws "
                "(key TEXT, draw INTEGER, status TEXT, record TEXT, PRIMARY KEY (key, draw))"
            )
            db.execute(f"PRAGMA user_version = {CHECKPOINT_VERSION}")
            try:
                yield Store(db)
            finally:
                db.commit()
    except sqlite3.OperationalError as error:
        advice = "Finished work is kept: free some space and run the same command again"
        raise OSError(f"{path}: cannot be written ({error}). {advice}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: is damaged ({error}); move it away to start again") from None
