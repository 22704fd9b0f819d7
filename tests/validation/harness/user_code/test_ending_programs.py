"""The programs that a user's solver starts never outlive it."""

import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.studies import posix_only, start, study_file, wait_for_saved
from tests.support.user_solvers import ends_soon, run_small_study, write_solver
from validation.harness.user_code.user_solver import close_solvers, find_solver

pytestmark = pytest.mark.usefixtures("working_folder")


def read_process_ids(path):
    return [int(word) for word in path.read_text().split()]


def all_end_soon(process_ids):
    remaining = (process for process in psutil.process_iter() if process.pid in process_ids)
    return all(ends_soon(process) for process in remaining)


def test_the_time_limit_ends_what_the_solver_started(working_folder, worked):
    write_solver("""
        import pathlib

        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
        pathlib.Path("pid").write_text(str(child.pid))

        def design(channels, transmission):
            child.wait()
    """)
    channels, _ = worked
    solver = find_solver("mine:design", [str(working_folder)], time_limit=0.2)
    child = psutil.Process(int(Path("pid").read_text()))

    assert "time limit" in solver(channels, "coherent").failure
    close_solvers()
    assert ends_soon(child)


@posix_only
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_solvers_programs_end_with_the_study_and_no_others_do(no_report, tmp_path, jobs):
    """Each call leaves one program in a session of its own, and one whose parent has ended."""
    ids_file = tmp_path / "ids"
    write_solver(f"""
        def design(channels, transmission):
            apart = subprocess.Popen(["sleep", "60"], start_new_session=True)
            subprocess.run(f"sleep 60 & echo $! {{apart.pid}} >> {ids_file}", shell=True)
            return scaled(0.01)
    """)
    with subprocess.Popen([shutil.which("sleep"), "60"]) as bystander:
        try:
            run_small_study(draws=4, jobs=jobs, parallel_safe=True)
            assert bystander.poll() is None
        finally:
            bystander.kill()

    process_ids = read_process_ids(ids_file)
    assert len(process_ids) == 8
    assert all_end_soon(process_ids)


@posix_only
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_solvers_programs_end_too_when_the_study_is_killed(working_folder, tmp_path, jobs):
    ids_file = tmp_path / "ids"
    write_solver(f"""
        def design(channels, transmission):
            subprocess.run("sleep 60 & echo $! >> {ids_file}", shell=True)
            time.sleep(0.1)
            return scaled(0.01)
    """)
    path = study_file(working_folder, '"mine:design"', draws=100)
    with start(path, "--jobs", jobs, "--parallel-safe") as study:
        wait_for_saved(working_folder, 4)
        study.kill()

        process_ids = read_process_ids(ids_file)
        assert len(process_ids) >= 4
        assert all_end_soon(process_ids)
