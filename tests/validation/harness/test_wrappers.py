"""Solvers that write files and start programs, as a wrapper of MATLAB code does."""

import json
import shutil

import h5py
import pytest

from tests.support.studies import lines, run_here, study_file
from validation import run_all
from validation.study import main

WRAPPER = """
import subprocess, numpy as np

def design(channels, transmission):
    with open("in.txt", "w") as file:
        file.write(repr(float(abs(channels.D).sum() * 1e3 % 1)))
    subprocess.run("sh solver.m", shell=True)
    with open("out.txt") as file:
        first, scale = map(float, file.read().split())
    shape = (channels.L, channels.K, channels.Mb, 1)
    return np.full(shape, first * scale), np.ones((channels.R, channels.N)) * channels.alpha
"""
PROGRAM = "sleep 0.02; echo $(cat in.txt) 0.01 > out.txt"
pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="needs a shell")


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(WRAPPER)
    (tmp_path / "solver.m").write_text(PROGRAM)
    return study_file(tmp_path, '"mrt", "mine:design"', 4, figures=())


def mine(folder):
    return [(row["rate"], row["message"]) for row in lines(folder) if row["scheme"] != "mrt"]


def test_any_jobs_give_the_same_rates_and_no_edit_passes_in_silence(path, capsys):
    run_here(path, "--jobs", "2")
    first = mine(path.parent)
    assert "runs one draw at a time" in capsys.readouterr().err
    assert len(set(first)) == 8 and not any(message for _, message in first)

    assert run_here(path)["computed"] == 0
    assert "--recompute mine:design" in capsys.readouterr().err
    assert run_here(path, "--recompute", "mine:design", "--parallel-safe")["computed"] == 8
    assert mine(path.parent) == first
    assert "one draw at a time" not in capsys.readouterr().err

    (path.parent / "solver.m").write_text(PROGRAM.replace("0.01", "0.02"))
    assert run_here(path)["computed"] == 8
    assert "solver.m changed" in capsys.readouterr().err
    assert all(float(a) < float(b) for (a, _), (b, _) in zip(first, mine(path.parent), strict=True))

    (path.parent / "solver.m").write_text("exit 1")  # out.txt is then the last run's
    run_here(path)
    assert {m for _, m in mine(path.parent)} == {
        "out.txt is from an earlier draw; did your program fail?"
    }


def test_an_edit_of_the_program_during_the_run_is_refused(path, capsys):
    (path.parent / "solver.m").write_text(f"{PROGRAM}; echo >> helper.m")
    (path.parent / "helper.m").touch()
    assert main([str(path), "--out", "out", "--jobs", "1"]) == 2
    assert "helper.m changed during the run" in capsys.readouterr().err


def test_a_plain_solver_runs_in_parallel_and_follows_its_data(path, capsys):
    (path.parent / "mine.py").write_text(
        "import numpy as np\n"
        "def design(c, t):\n"
        "    return np.full((2, 2, 4, 1), np.loadtxt('scale.csv')), np.full(4, c.alpha)"
    )
    computed = []
    for scale in ("0.01", "0.02"):
        (path.parent / "scale.csv").write_text(scale)
        computed.append(run_here(path)["computed"])
    assert computed == [16, 8]
    assert "at a time" not in capsys.readouterr().err


def test_files_that_h5py_opens_are_noticed(path, capsys):
    (path.parent / "mine.py").write_text(
        "import numpy as np\n"
        "def design(c, t):\n"
        "    import h5py\n"
        "    with h5py.File('in.h5', 'w') as file, h5py.File('.scale.h5') as given:\n"
        "        file['D'], scale = c.D, given['scale'][()]\n"
        "    return np.full((2, 2, 4, 1), scale), np.full(4, c.alpha)"
    )
    computed = []
    for scale in (0.01, 0.02):
        with h5py.File(".scale.h5", "w") as file:  # hidden, so only its opening can show it
            file["scale"] = scale
        computed.append(run_here(path)["computed"])
    assert computed == [16, 8]
    assert "writes files, so it runs one draw at a time" in capsys.readouterr().err


def test_run_all_calls_a_wrapper_one_draw_at_a_time(path, capsys):
    assert (
        run_all.main(["--solver", "mine:design", "--draws", "1", "--jobs", "1", "--out", "r"]) == 0
    )
    assert "runs one draw at a time" in capsys.readouterr().err
    assert "no design:" not in json.dumps(json.loads((path.parent / "r/results.json").read_text()))
