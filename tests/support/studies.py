"""Helpers that write studies, run them and read their output."""

import csv
import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import pytest

from refimpl.files.storage.checkpoint import open_store
from validation.harness.parallel.workers import open_engine
from validation.study import main
from validation.study.claimed.verdicts import judge_curves
from validation.study.definition.study_file import load_study

SMALL = "[scenario]\nL = 2\nR = 1\nK = 2\nN = 4\n"


SLOW_SOLVER = """
import time
import numpy as np

def design(channels, transmission):
    time.sleep(0.03)
    return 1e-2 * np.random.rand(2, 2, 4, 2), np.ones(4)
"""


DRAWS = 40


def study_file(
    folder, schemes='"rjd", "accelerated", "slow:design"', draws=DRAWS, more="", figures=("rate",)
):
    (folder / "slow.py").write_text(SLOW_SOLVER)
    path = folder / "study.toml"
    path.write_text(
        f"schemes = [{schemes}]\ndraws = {draws}\nmax_iter = 3\nfigures = "
        f"{list(figures)}\n{more}\n{SMALL}[sweep]\nalpha = [0.5, 1]\n"
    )
    return path


def start(path, *words, **settings):
    command = [sys.executable, "-m", "validation.study", path, "--out", path.parent / "out", *words]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **settings
    )


def finish(process, status=0):
    message = process.communicate(timeout=200)[1]
    assert process.returncode == status, message
    return message


def lines(folder):
    with (folder / "out" / "draws.csv").open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def rates(folder):
    return [(line["alpha"], line["scheme"], line["draw"], line["rate"]) for line in lines(folder)]


def summary(folder):
    return json.loads((folder / "out" / "results.json").read_text())["study"]


def wait_for_saved(folder, count):
    for _ in range(3000):
        try:
            with closing(
                sqlite3.connect(f"file:{folder}/out/checkpoint.sqlite?mode=ro", uri=True)
            ) as db:
                if db.execute("SELECT count(*) FROM draws").fetchone()[0] >= count:
                    return
        except sqlite3.OperationalError:
            pass
        time.sleep(0.05)
    pytest.fail("the study saved nothing")


def run_here(path, *words):
    assert main([str(path), "--out", str(path.parent / "out"), "--jobs", "1", *words]) == 0
    return summary(path.parent)


def judged(path):
    """Return a study's published points with their ranges, without the time for a report."""
    study = load_study(path)
    with open_engine(1, quiet=True) as engine, open_store(path.parent / "saved.sqlite") as store:
        return judge_curves(study, engine, store).stored(study)


@contextmanager
def dask(*words):
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(
        [sys.executable, "-m", "dask", *words, *common], stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or limits")


def limited(name, size):
    """Return a `preexec_fn` that sets a resource limit."""
    import resource

    return lambda: resource.setrlimit(getattr(resource, name), (size, size))
