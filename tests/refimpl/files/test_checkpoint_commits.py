"""How soon a finished draw is safe in the checkpoint."""

import sqlite3
import time
from contextlib import closing

import pytest

from refimpl.files.storage.checkpoint import COMMIT_SECONDS, open_store


def test_a_draw_is_saved_within_a_second_though_no_other_follows(tmp_path):
    with open_store(tmp_path / "db") as store, closing(sqlite3.connect(tmp_path / "db")) as other:
        store.add("key", 0, {"status": "ok"})
        store.add("key", 1, {"status": "ok"})
        for _ in range(1000):
            if other.execute("SELECT count(*) FROM draws").fetchone() == (2,):
                break
            time.sleep(0.01)
        else:
            pytest.fail("the draws were not committed")
    assert COMMIT_SECONDS <= 0.5
