"""A user's solver that crashes, exits or hangs costs one draw, and the run goes on."""

import io
import json
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

import refimpl
from tests.support.studies import lines, run_here
from tests.support.user_solvers import SMALL_SCENARIO, one_point_study, write_solver
from validation import run_all
from validation.published.networks import draw_seed

DRAWS = 5
FAILING_DRAWS = [1, 2, 3]

# It tells the draws apart by their first entry.
FAILING_SOLVER = """
def design(channels, transmission):
    print("θ")
    os.write(1, b"from compiled code")
    draw = FIRST_ENTRIES.index(channels.D.flat[0])
    if draw == 1:
        os.abort()
    if draw == 2:
        os._exit(0)
    if draw == 3:
        time.sleep(1000)
    return scaled(0.01, streams=2)
"""


class Draw(NamedTuple):
    """One line of draws.csv."""

    number: int
    rate: str
    message: str


class FinishedStudy(NamedTuple):
    rows: list  # the summaries of MRT, and of the failing solver
    draws: list[Draw]
    printed: str


def run_failing_solver(folder, jobs):
    scenario = refimpl.Scenario(**SMALL_SCENARIO)
    first_entries = [complex(scenario.draw(draw_seed(0, draw)).D.flat[0]) for draw in range(DRAWS)]
    write_solver(f"FIRST_ENTRIES = {first_entries}", FAILING_SOLVER, path=folder / "mine.py")
    study = one_point_study(folder, '"mrt", "mine:design"', DRAWS)

    with redirect_stdout(io.StringIO()) as printed:
        summary = run_here(study, "--time-limit", "1", "--jobs", str(jobs))
    draws = [Draw(int(line["draw"]), line["rate"], line["message"]) for line in lines(folder)]
    return FinishedStudy(summary["rows"], draws, printed.getvalue())


@pytest.fixture(scope="module")
def on_one_job(tmp_path_factory):
    return run_failing_solver(tmp_path_factory.mktemp("one_job"), jobs=1)


@pytest.fixture(scope="module")
def on_two_jobs(tmp_path_factory):
    return run_failing_solver(tmp_path_factory.mktemp("two_jobs"), jobs=2)


def test_any_number_of_jobs_gives_the_same_rates_and_failures(on_one_job, on_two_jobs):
    assert on_one_job.draws == on_two_jobs.draws


def test_a_crash_an_exit_and_a_hang_each_cost_one_draw(on_two_jobs):
    mrt_row, solvers_row = on_two_jobs.rows
    assert [draw.number for draw in on_two_jobs.draws if draw.message] == FAILING_DRAWS
    assert solvers_row["failed_draws"] == FAILING_DRAWS
    assert solvers_row["rate"]["samples"] == 2
    assert mrt_row["rate"]["samples"] == 5


def test_each_failure_has_its_own_cause(on_one_job):
    causes = {draw.message for draw in on_one_job.draws if draw.message}
    assert len(causes) == 3
    assert "the solver's process exited with status 0" in causes
    assert "no answer within the time limit of 1 s" in causes


def test_what_the_solver_prints_is_shown(on_one_job):
    assert "θ" in on_one_job.printed


def test_the_failed_draws_are_shown(on_one_job):
    assert "draw 1, 2" in on_one_job.printed


def test_run_all_survives_a_solver_that_exits(working_folder):
    write_solver("""
        import refimpl

        def design(channels, transmission):
            if channels.L > 1:
                os._exit(0)
            return refimpl.solve(channels, max_iter=0, backend="reference")
    """)
    options = ["--solver", "mine:design", "--draws", "1", "--jobs", "1", "--time-limit", "30"]
    assert run_all.main([*options, "--out", "out"]) == 1

    feasibility, known_optima = json.loads(Path("out/results.json").read_text())["checks"]
    assert feasibility["status"] == "fail"
    assert known_optima["status"] == "pass"
    assert "scenario 1, coherent" in json.dumps(feasibility["blocks"])
