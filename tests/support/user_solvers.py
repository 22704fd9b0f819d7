"""Helpers that write a user's solver, run a small study of it, and look at its processes."""

import textwrap
import time
from pathlib import Path

import psutil

from tests.support.studies import study_file
from validation import run_study

SMALL_SCENARIO = {"L": 2, "R": 1, "K": 2, "N": 4}

# Every solver begins with this. A larger scale gives a higher rate in the small scenario.
_PREAMBLE = """
import os, shutil, subprocess, sys, tempfile, time
import numpy as np

def scaled(scale, streams=1):
    return np.full((2, 2, 4, streams), float(scale)), np.ones(4)
"""

CONSTANT_SOLVER = """
def design(channels, transmission):
    return scaled(0.01)
"""

# Python hears nothing of what the C library opens.
FILES_THROUGH_C = """
import ctypes
libc = ctypes.CDLL(None)

def c_read(name):
    text = ctypes.create_string_buffer(64)
    descriptor = libc.open(name.encode(), os.O_RDONLY)
    libc.read(descriptor, text, 63)
    libc.close(descriptor)
    return text.value

def c_write(name, text):
    descriptor = libc.creat(name.encode(), 0o644)
    libc.write(descriptor, text.encode(), len(text))
    libc.close(descriptor)
"""


def write_solver(*pieces, path="mine.py"):
    """Write a module from pieces of code, which may be indented, and may call `scaled`."""
    code = "\n".join(textwrap.dedent(piece) for piece in [_PREAMBLE, *pieces])
    Path(path).write_text(code, "utf-8")


def one_point_study(folder, schemes='"mine:design"', draws=2):
    """Write a study file with one point and no figures, and return its path."""
    path = study_file(folder, schemes, draws, figures=())
    path.write_text(path.read_text().replace("0.5, 1", "1"))
    return path


def run_small_study(schemes=("mine:design",), draws=2, jobs=1, sweep=None, **options):
    """Run a study from Python, into the folder "out" under the current one."""
    study = {
        "schemes": schemes,
        "draws": draws,
        "scenario": SMALL_SCENARIO,
        "figures": [],
        "sweep": sweep,
    }
    return run_study(study, "out", jobs, **options)


def computed(study):
    """Return how many results were computed and not reused. None of them may have failed."""
    assert [row["message"] for row in study.rows if row["message"]] == []
    return study.results["study"]["computed"]


def first_rate(study):
    return study.rows[0]["rate"]


def ends_soon(process):
    """Say whether a process has ended, or does so within ten seconds."""
    for _ in range(200):
        try:
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False
