"""When the saved results of a user's solver are reused, and when it runs again."""

import os
import re
import sys
from pathlib import Path

import pytest

from tests.support.studies import posix_only, run_here
from tests.support.user_solvers import (
    CONSTANT_SOLVER,
    FILES_THROUGH_C,
    computed,
    first_rate,
    one_point_study,
    run_small_study,
    write_solver,
)
from validation.harness.user_code import folders
from validation.study.execution import solver_inputs

pytestmark = pytest.mark.usefixtures("working_folder")

READS_A_COPY = """
def design(channels, transmission):
    with tempfile.TemporaryDirectory() as folder, tempfile.NamedTemporaryFile():
        copy = shutil.copy(DATA, folder)
        return scaled(np.loadtxt(copy))
"""
READS_THROUGH_C = """
def design(channels, transmission):
    return scaled(c_read(DATA))
"""


@pytest.mark.parametrize(
    ("data_file", "code"),
    [
        pytest.param("scale.txt", READS_A_COPY, id="a copy"),
        pytest.param("../scale.txt", READS_A_COPY, id="a copy from outside"),
        pytest.param(
            "scale.txt", FILES_THROUGH_C + READS_THROUGH_C, id="through C", marks=posix_only
        ),
    ],
)
def test_results_follow_a_data_file_however_it_is_read(no_report, capsys, data_file, code):
    write_solver(f"DATA = {data_file!r}", code)
    Path(data_file).write_text("0.01")
    first = run_small_study()
    assert computed(run_small_study()) == 0

    Path(data_file).write_text("0.02")
    edited = run_small_study()
    assert computed(edited) == 2
    assert first_rate(first) < first_rate(edited)

    messages = capsys.readouterr().err
    assert "scale.txt changed, so mine:design runs again" in messages
    assert messages.count("2 saved results of mine:design were reused") == 1
    assert "one draw at a time" not in messages


IMPORTS_OF_A_HELPER = {
    "at the top": """
        from helper import SCALE

        def design(channels, transmission):
            return scaled(SCALE, streams=2)
    """,
    "when called": """
        def design(channels, transmission):
            return scaled(__import__("hel" + "per").SCALE, streams=2)
    """,
    "by its path": """
        import runpy

        def design(channels, transmission):
            return scaled(runpy.run_path("helper.py")["SCALE"], streams=2)
    """,
}


@pytest.mark.parametrize("how", IMPORTS_OF_A_HELPER)
def test_results_follow_a_helper_in_the_current_folder(working_folder, how):
    study_folder = working_folder / "study"
    study_folder.mkdir()
    write_solver(IMPORTS_OF_A_HELPER[how], path=study_folder / "mine.py")
    study = one_point_study(study_folder)

    summaries = []
    for scale in (0.01, 0.02, 0.01):
        Path("helper.py").write_text(f"SCALE = {scale}")
        os.utime("helper.py", (1e9, 1e9))  # The same size and time would let a stale .pyc pass.
        summaries.append(run_here(study))

    assert [summary["computed"] for summary in summaries] == [2, 2, 0]
    first, edited, restored = [summary["rows"][0]["rate"]["mean"] for summary in summaries]
    assert restored == first < edited


def test_code_that_a_solver_generates_is_not_its_source(working_folder):
    write_solver("""
        import runpy

        def design(channels, transmission):
            with tempfile.TemporaryDirectory() as folder:
                with open(folder + "/made.py", "w") as file:
                    file.write("SCALE = 0.01")
                scale = runpy.run_path(file.name)["SCALE"]
            return scaled(scale, streams=2)
    """)
    summary = run_here(one_point_study(working_folder))
    assert summary["rows"][0]["rate"]["samples"] == 2


@posix_only
def test_a_link_brings_an_outside_folder_among_the_inputs(no_report, tmp_path):
    (tmp_path / "models").mkdir()
    Path("link").symlink_to(tmp_path / "models")
    write_solver("""
        def design(channels, transmission):
            return scaled(0.01 + 0.01 * len(os.listdir("../models")))
    """)
    first = run_small_study()

    (tmp_path / "models" / "newest.h5").touch()
    assert first_rate(first) < first_rate(run_small_study())


def test_more_draws_points_and_schemes_reuse_finished_work(no_report):
    write_solver(CONSTANT_SOLVER)
    run_small_study(draws=2, sweep={"p_max": [1]})

    write_solver(CONSTANT_SOLVER.replace("0.01", "0.02"), path="other.py")
    Path("notes.md").write_text("A document is no input.")
    Path(".git").mkdir()
    Path(".git/index").write_text("Nor is a hidden folder.")
    schemes = ["mine:design", "other:design", "mrt"]
    larger = run_small_study(schemes, draws=3, sweep={"p_max": [1, 2]})

    all_results = 3 * 3 * 2  # schemes × draws × points
    assert computed(larger) == all_results - 2


def test_a_command_and_a_script_with_another_import_path_share_results(no_report, monkeypatch):
    write_solver(CONSTANT_SOLVER)
    Path("scripts").mkdir()
    Path("scripts/data.txt").touch()
    run_small_study()

    monkeypatch.syspath_prepend("scripts")
    assert computed(run_small_study()) == 0


def test_the_file_that_makes_a_solver_run_again_is_named(no_report, capsys):
    write_solver("""
        def design(channels, transmission):
            return scaled(0.02 if os.path.exists("louder") else 0.01)
    """)
    run_small_study()

    Path("louder").touch()
    assert computed(run_small_study()) == 2
    assert "louder appeared, so mine:design runs again" in capsys.readouterr().err

    write_solver(CONSTANT_SOLVER.replace("0.01", "0.03"))
    assert computed(run_small_study()) == 2
    assert "mine.py changed, so mine:design runs again" in capsys.readouterr().err


@posix_only
@pytest.mark.filterwarnings("ignore:.*cannot tell all that it reads")
def test_only_its_inputs_make_a_wrapper_that_leaves_files_run_again(no_report, tmp_path, capsys):
    """Its input lies in a folder that only its program's command line names."""
    library = tmp_path / "lib"
    library.mkdir()
    (library / "scale").write_text("0.01")
    Path("diary.txt").write_text("from an earlier day")
    write_solver("""
        SCRIPT = (
            "date +%N >> diary.txt; "
            "date +%N > step_$$.txt; "
            "cat $0/scale > answer.txt; "
            "date +%N >> $0/trace.txt"
        )

        def design(channels, transmission):
            np.save("../lib/in.npy", channels.D)
            subprocess.run(["sh", "-c", SCRIPT, "../lib"])
            return scaled(np.loadtxt("answer.txt"))
    """)
    assert computed(run_small_study(draws=2)) == 2
    assert computed(run_small_study(draws=3)) == 1
    assert computed(run_small_study(draws=3)) == 0
    assert re.search("We take .*diary.txt for what a solver writes", capsys.readouterr().err)

    (library / "scale").write_text("0.02")
    assert computed(run_small_study(draws=3)) == 3


IMPORTS_THE_SCRIPT = """
import script

def design(channels, transmission):
    return scaled(script.SCALE)
"""
IMPORTS_THE_SCRIPT_WHEN_CALLED = """
def design(channels, transmission):
    return scaled(__import__("script").SCALE)
"""


@pytest.mark.parametrize(
    ("code", "recomputed"),
    [
        pytest.param(CONSTANT_SOLVER, 0, id="never"),
        pytest.param(IMPORTS_THE_SCRIPT, 2, id="at the top"),
        pytest.param(IMPORTS_THE_SCRIPT_WHEN_CALLED, 2, id="when called"),
    ],
)
def test_the_calling_script_is_an_input_only_if_the_solver_imports_it(
    no_report, monkeypatch, code, recomputed
):
    monkeypatch.setattr(sys.modules["__main__"], "__file__", "script.py", raising=False)
    write_solver(code)
    Path("script.py").write_text("SCALE = 0.01")
    run_small_study()

    Path("script.py").write_text("SCALE = 0.02")
    assert computed(run_small_study()) == recomputed


def test_nothing_is_reused_where_there_are_too_many_files_to_watch(no_report, monkeypatch, capsys):
    monkeypatch.setattr(folders, "MOST_FILES", 0)
    monkeypatch.setattr(solver_inputs, "MOST_FILES", 0)
    write_solver(CONSTANT_SOLVER)
    assert computed(run_small_study()) == 2
    assert computed(run_small_study()) == 2
    assert "too many to watch" in capsys.readouterr().err
