"""Helpers that write studies, run them and read their output.

A study file lies in some folder, and its run writes into the subfolder out/.
"""

import csv
import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

from refimpl.files.storage.checkpoint import open_store
from validation.harness.parallel.workers import open_engine
from validation.study import main
from validation.study.claimed.verdicts import judge_curves
from validation.study.definition.study_file import load_study

DRAWS = 40
SMALL_STUDY = """\
schemes = [{schemes}]
draws = {draws}
max_iter = 3
figures = {figures}
{more}
[scenario]
L = 2
R = 1
K = 2
N = 4
[sweep]
alpha = [0.5, 1]
"""

# A user's solver for that network. It is slow enough for a test to interrupt the study.
SLOW_SOLVER = """
import time
import numpy as np

def design(channels, transmission):
    time.sleep(0.03)
    return 1e-2 * np.random.rand(2, 2, 4, 2), np.ones(4)
"""

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or limits")


def study_file(
    folder, schemes='"rjd", "accelerated", "slow:design"', draws=DRAWS, more="", figures=("rate",)
):
    """Write a small study with two points, and slow.py beside it. Return the study's path.

    `schemes` is the inside of a TOML list, and `more` holds further lines for the top level.
    """
    (folder / "slow.py").write_text(SLOW_SOLVER)
    text = SMALL_STUDY.format(schemes=schemes, draws=draws, figures=list(figures), more=more)
    path = folder / "study.toml"
    path.write_text(text)
    return path


# Running a study


def run_here(path, *words):
    """Run the command in this process, with any further `words`, and return the `summary`."""
    assert main([str(path), "--out", str(path.parent / "out"), "--jobs", "1", *words]) == 0
    return summary(path.parent)


def start(path, *words, **popen_options):
    """Start the command in a process of its own, and return that process."""
    command = [sys.executable, "-m", "validation.study", path, "--out", path.parent / "out", *words]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **popen_options
    )


def finish(process, status=0):
    """Wait for a started study to end with this status, and return its standard error."""
    _, message = process.communicate(timeout=200)
    assert process.returncode == status, message
    return message


def limited(name, size):
    """Return a `preexec_fn` that sets a resource limit, such as "RLIMIT_FSIZE"."""
    import resource  # Windows has no such module.

    return lambda: resource.setrlimit(getattr(resource, name), (size, size))


def wait_for_saved(folder, count):
    """Wait until a running study has saved `count` draws in its checkpoint."""
    for _ in range(3000):
        if _saved_draws(folder) >= count:
            return
        time.sleep(0.05)
    pytest.fail("the study saved nothing")


def _saved_draws(folder):
    address = f"file:{folder}/out/checkpoint.sqlite?mode=ro"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            return database.execute("SELECT count(*) FROM draws").fetchone()[0]
    except sqlite3.OperationalError:  # The checkpoint is busy, or does not exist yet.
        return 0


def judged(path):
    """Return a study's published points with their ranges, without the time for a report."""
    study = load_study(path)
    with open_engine(1, quiet=True) as engine, open_store(path.parent / "saved.sqlite") as store:
        return judge_curves(study, engine, store).stored(study)


# Reading its output


def summary(folder):
    """Return the entry "study" of results.json."""
    return json.loads((folder / "out" / "results.json").read_text())["study"]


def lines(folder):
    """Return the lines of draws.csv, as dicts of text."""
    with (folder / "out" / "draws.csv").open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))
