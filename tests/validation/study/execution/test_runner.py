"""A study gives the same rates however it is run: side by side, interrupted, or on a cluster."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pytest
from distributed import Client

from tests.support.studies import (
    SLOW_SOLVER,
    finish,
    limited,
    lines,
    posix_only,
    run_here,
    start,
    study_file,
    wait_for_saved,
)
from validation import run_all
from validation.harness import fingerprint
from validation.study import main

study_without_figures = partial(study_file, figures=())


def rates(folder):
    """Return each line of draws.csv as its point, scheme, draw and rate."""
    return [(line["alpha"], line["scheme"], line["draw"], line["rate"]) for line in lines(folder)]


@pytest.fixture(scope="module")
def expected_rates(tmp_path_factory):
    """The rates of an undisturbed run with one job."""
    folder = tmp_path_factory.mktemp("one-job")
    run_here(study_without_figures(folder))
    distinct_rates = {line["rate"] for line in lines(folder)}
    assert len(distinct_rates) > 200  # So draws that were mixed up would show.
    return rates(folder)


@posix_only
def test_a_run_with_two_jobs_keeps_a_second_run_out_and_gives_the_same_rates(
    tmp_path, expected_rates, capsys
):
    path = study_without_figures(tmp_path)
    first_run = start(path, "--jobs", "2")
    wait_for_saved(tmp_path, 1)

    first_run.send_signal(signal.SIGSTOP)  # It must not finish before the second run has tried.
    try:
        assert main([str(path), "--out", str(tmp_path / "out")]) == 2
    finally:
        first_run.send_signal(signal.SIGCONT)
    assert "another run" in capsys.readouterr().err

    finish(first_run)
    assert rates(tmp_path) == expected_rates


def allow_ctrl_c():
    """Restore the signal's default, since a process inherits it if its parent ignores it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@posix_only
@pytest.mark.parametrize(("signal_name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_stopped_run_resumes(tmp_path, expected_rates, signal_name, status):
    path = study_without_figures(tmp_path)
    process = start(path, "--jobs", "2", preexec_fn=allow_ctrl_c)
    wait_for_saved(tmp_path, 20)
    process.send_signal(getattr(signal, signal_name))
    assert "Traceback" not in finish(process, status)

    assert 0 < run_here(path)["computed"] <= len(expected_rates) - 20
    assert rates(tmp_path) == expected_rates


@posix_only
def test_a_full_disk_loses_nothing(tmp_path, expected_rates):
    path = study_without_figures(tmp_path)
    process = start(path, "--jobs", "1", preexec_fn=limited("RLIMIT_FSIZE", 100_000))
    assert "Finished work is kept" in finish(process, 2)

    assert 0 < run_here(path)["computed"] < len(expected_rates)
    assert rates(tmp_path) == expected_rates


@contextmanager
def dask(*words):
    """Run a scheduler or a worker of Dask on this machine alone."""
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", *words, *local]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


class Cluster(NamedTuple):
    """The processes of a Dask cluster, and the flag that sends a command's work there."""

    scheduler: subprocess.Popen
    doomed_worker: subprocess.Popen  # has one thread
    threaded_worker: subprocess.Popen  # has four
    flag: list


class FirstRun(NamedTuple):
    """A study that ran on the cluster, while its doomed worker was killed."""

    folder: Path
    had_finished_before_the_kill: bool
    stderr: str
    rates: list


# The remaining tests share one cluster, which is slow to start. The last of them destroys it.


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    scheduler_file = str(folder / "scheduler.json")
    contact = ["--scheduler-file", scheduler_file]
    worker = ["worker", *contact, "--no-nanny", "--local-directory", str(folder)]
    with (
        dask("scheduler", "--port", "0", *contact) as scheduler,
        dask(*worker, "--nthreads", "1") as doomed_worker,
        dask(*worker, "--nthreads", "4") as threaded_worker,
        Client(scheduler_file=scheduler_file, timeout=60) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        flag = ["--scheduler", client.scheduler.address]
        yield Cluster(scheduler, doomed_worker, threaded_worker, flag)


@pytest.fixture(scope="module")
def first_run(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("on-the-cluster")
    process = start(study_file(folder), *cluster.flag)
    wait_for_saved(folder, 20)
    cluster.doomed_worker.kill()
    had_finished = (folder / "out" / "draws.csv").exists()
    stderr = finish(process)
    return FirstRun(folder, had_finished, stderr, rates(folder))


@pytest.fixture
def check_of_edited_solver(cluster, first_run, monkeypatch):
    """The words of `run_all` that check the first run's solver, which now raises an error."""
    monkeypatch.chdir(first_run.folder)
    Path("slow.py").write_text("def design(c, t): raise ValueError('edited')")
    return ["--solver", "slow:design", "--draws", "1", "--out", "solver", *cluster.flag]


def test_a_study_outlives_a_worker_and_gives_the_same_rates(first_run, expected_rates):
    assert not first_run.had_finished_before_the_kill
    assert first_run.rates == expected_rates


def test_a_worker_with_several_threads_is_pointed_out(first_run):
    assert "has 4 threads" in first_run.stderr


def test_a_worker_runs_an_edited_solver_in_a_study(cluster, first_run):
    path = study_without_figures(first_run.folder, '"slow:design"', draws=2)
    silent_solver = SLOW_SOLVER.replace("1e-2", "0e-2")
    (first_run.folder / "slow.py").write_text(silent_solver)
    assert run_here(path, *cluster.flag)["rows"][1]["rate"]["mean"] == 0


def test_a_worker_runs_an_edited_solver_in_a_check(check_of_edited_solver):
    assert run_all.main(check_of_edited_solver) == 1
    assert "ValueError: edited" in Path("solver/results.json").read_text()


def test_workers_with_other_code_are_refused(check_of_edited_solver, monkeypatch, capsys):
    monkeypatch.setattr(fingerprint, "LOADED_CODE", "an upgrade")
    assert run_all.main(check_of_edited_solver) == 2
    assert "restart the workers" in capsys.readouterr().err


def test_a_study_waits_for_workers_but_stops_without_its_scheduler(cluster, tmp_path):
    process = start(study_without_figures(tmp_path, '"slow:design"', 5000), *cluster.flag)
    wait_for_saved(tmp_path, 10)

    cluster.doomed_worker.kill()
    cluster.threaded_worker.kill()
    assert any("has no workers" in line for line in process.stderr)

    cluster.scheduler.kill()
    assert "lost the Dask scheduler" in finish(process, 2)
