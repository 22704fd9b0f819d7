"""Solvers that write files and start programs, as a wrapper of MATLAB code does."""

import io
import shutil
from contextlib import chdir, redirect_stderr
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.studies import lines, run_here, study_file
from validation import run_all
from validation.study import main

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="needs a shell")

# It passes a number that differs from draw to draw through a program, by way of two files.
WRAPPER = """
import subprocess
import numpy as np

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
WRAPPERS_RESULTS = 8  # 4 draws at each of 2 points


def write_wrapper_study(folder):
    (folder / "mine.py").write_text(WRAPPER)
    (folder / "solver.m").write_text(PROGRAM)
    return study_file(folder, '"mrt", "mine:design"', draws=4, figures=())


class FinishedRun(NamedTuple):
    computed: int
    rates: list[str]  # the wrapper's, as in draws.csv
    failures: list[str]  # likewise, and empty for a draw that did not fail
    stderr: str


def run_and_record(study, *options):
    with redirect_stderr(io.StringIO()) as stderr:
        summary = run_here(study, *options)
    wrappers_lines = [line for line in lines(study.parent) if line["scheme"] != "mrt"]
    return FinishedRun(
        computed=summary["computed"],
        rates=[line["rate"] for line in wrappers_lines],
        failures=[line["message"] for line in wrappers_lines],
        stderr=stderr.getvalue(),
    )


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Five runs of one study in one folder, each of which finds what the last one saved."""
    folder = tmp_path_factory.mktemp("wrapper")
    study = write_wrapper_study(folder)
    runs = {}
    with chdir(folder):
        runs["on two jobs"] = run_and_record(study, "--jobs", "2")
        runs["repeated"] = run_and_record(study)
        runs["recomputed"] = run_and_record(study, "--recompute", "mine:design", "--parallel-safe")

        Path("solver.m").write_text(PROGRAM.replace("0.01", "0.02"))
        runs["edited"] = run_and_record(study)

        Path("solver.m").write_text("exit 1")  # The file out.txt is then the last run's.
        runs["broken"] = run_and_record(study)
    return runs


def test_a_wrapper_runs_one_draw_at_a_time_and_mixes_none(runs):
    run = runs["on two jobs"]
    assert "runs one draw at a time" in run.stderr
    assert len(set(run.rates)) == WRAPPERS_RESULTS
    assert not any(run.failures)


def test_its_results_are_reused_and_the_user_is_told_how_to_recompute(runs):
    assert runs["repeated"].computed == 0
    assert "--recompute mine:design" in runs["repeated"].stderr


def test_recomputing_on_one_job_gives_the_rates_of_two_jobs(runs):
    assert runs["recomputed"].computed == WRAPPERS_RESULTS
    assert runs["recomputed"].rates == runs["on two jobs"].rates
    assert runs["recomputed"].failures == runs["on two jobs"].failures


def test_parallel_safe_lifts_the_limit_of_one_draw_at_a_time(runs):
    assert "one draw at a time" not in runs["recomputed"].stderr


def test_an_edit_of_the_program_makes_it_run_again(runs):
    assert runs["edited"].computed == WRAPPERS_RESULTS
    assert "solver.m changed" in runs["edited"].stderr
    for before, after in zip(runs["on two jobs"].rates, runs["edited"].rates, strict=True):
        assert float(before) < float(after)


def test_an_answer_that_a_failed_program_left_as_it_was_is_refused(runs):
    failure = "out.txt is from an earlier draw; did your program fail?"
    assert set(runs["broken"].failures) == {failure}


def test_an_edit_of_the_program_during_the_run_is_refused(working_folder, capsys):
    study = write_wrapper_study(working_folder)
    Path("solver.m").write_text(f"{PROGRAM}; echo >> helper.m")
    Path("helper.m").touch()
    assert main([str(study), "--out", "out", "--jobs", "1"]) == 2
    assert "helper.m changed during the run" in capsys.readouterr().err


def test_run_all_calls_a_wrapper_one_draw_at_a_time(working_folder, capsys):
    write_wrapper_study(working_folder)
    options = ["--solver", "mine:design", "--draws", "1", "--jobs", "1", "--out", "out"]
    assert run_all.main(options) == 0
    assert "runs one draw at a time" in capsys.readouterr().err
    assert "no design:" not in Path("out/results.json").read_text("utf-8")
