"""Designs that were made elsewhere for a study's exported channels, and come back as files."""

import csv
import re
import shutil
import subprocess
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import refimpl
from refimpl import InputError, InputWarning
from tests.support.exported_studies import (
    STUDY_FILE,
    export,
    scored_records,
    statuses,
    write_study,
)
from tests.support.paths import DOCS
from tests.support.studies import lines, run_here, summary
from validation.study.definition.study_file import load_study

# The same solver as that of `solve_exported`, for a study to call.
SOLVER = """
import refimpl

def design(channels, transmission):
    return refimpl.solve(channels, "rjd", transmission, max_iter=3)
"""
TRIP = Path("trip")


def solve_exported(layout=None, **more_variables):
    """Solve both exported points, and save the designs as another program would."""
    for point in range(2):
        draws = refimpl.load_channels(f"trip/channels_{point}.mat", layout=layout)
        designs = [refimpl.solve(channels, max_iter=3, backend="compiled") for channels in draws]
        file = f"trip/mine_{point}.mat"
        refimpl.save_designs(file, designs, layout)

        # Drop SciPy's header, and the versions that mark a file as ours.
        variables = {
            name: value
            for name, value in scipy.io.loadmat(file).items()
            if not name.startswith("_") and not name.endswith("_version")
        }
        scipy.io.savemat(file, variables | more_variables)


# A study with that solver as its first scheme, and its designs from files as the second


@pytest.fixture(scope="module", params=["scenario", "channel file with a layout"])
def folder(request, tmp_path_factory, data):
    """The study's folder, after its run."""
    folder = tmp_path_factory.mktemp("round-trip")
    with chdir(folder):
        Path("solver.py").write_text(SOLVER)
        top = 'schemes = ["solver:design"]'
        if request.param == "scenario":
            layout = None
            write_study(top)
        else:
            layout = "rows.toml"
            shutil.copy(data / "layouts" / "rows.mat", folder)
            shutil.copy(data / "layouts" / layout, folder)
            write_study(f'{top}\nchannels = "rows.mat"\nlayout = "{layout}"', scenario="")
        assert export() == 0
        solve_exported(layout, seconds=[1, 2, 3, 4])
        run_here(folder / STUDY_FILE)
    return folder


def test_files_give_the_rates_of_the_same_solver_in_python(folder):
    rates = {"mine": [], "solver:design": []}
    for line in lines(folder):
        rates[line["scheme"]].append(float(line["rate"]))
    assert rates["mine"] == pytest.approx(rates["solver:design"], rel=1e-9)
    assert summary(folder)["rows"][1]["difference"]["mean"] == 0


def test_each_point_has_its_own_power(folder):
    with (folder / TRIP / "points.csv").open() as stream:
        assert [line["p_max_dbm"] for line in csv.DictReader(stream)] == ["20.0", "30.0"]
    rows = summary(folder)["rows"]
    assert rows[0]["rate"]["mean"] < rows[2]["rate"]["mean"]


def test_the_files_times_are_marked_as_measured_elsewhere(folder):
    in_python, from_files = summary(folder)["rows"][:2]
    assert in_python["measured_elsewhere"] is False
    assert in_python["seconds"]["mean"] != 2.5
    assert from_files["measured_elsewhere"] is True
    assert from_files["seconds"]["mean"] == 2.5
    assert r"2,500 {\textdagger}" in (folder / "out" / "table.tex").read_text()


# A study whose only scheme is the files


@pytest.fixture(scope="module")
def solved_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    with chdir(folder):
        write_study()
        assert export() == 0
        solve_exported()
    return folder


@pytest.fixture
def solved(solved_folder, tmp_path, monkeypatch):
    """Work in a folder with the study, its export and the designs for that."""
    shutil.copytree(solved_folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def without_record(solved):
    """The same without export.json, as when the designs come back to another folder."""
    (TRIP / "export.json").unlink()


def change_the_channels():
    write_study("seed = 1")


def test_designs_for_other_channels_are_refused(solved):
    change_the_channels()
    with pytest.raises(InputError, match="mine_0.mat: was made for other channels"):
        scored_records()


def test_designs_for_other_channels_are_still_refused_after_a_new_export(solved):
    change_the_channels()
    assert export() == 0
    with pytest.raises(InputError, match="mine_0.mat: was made for other channels"):
        scored_records()


def test_designs_are_in_doubt_once_their_folder_has_held_other_channels(solved):
    change_the_channels()
    assert export() == 0
    assert export() == 0  # Repeating an export does not lift the doubt.

    write_study(draws=5)  # the first channels again, with one draw more than the files have
    with pytest.warns(InputWarning, match="cannot be sure"):
        assert statuses() == ["ok", "ok", "ok", "ok", "error"] * 2


def test_without_the_record_the_right_designs_get_a_warning(without_record):
    with pytest.warns(InputWarning, match="cannot be sure"):
        scored_records()


def test_without_the_record_designs_for_other_channels_are_told_by_their_rates(without_record):
    change_the_channels()
    with pytest.raises(InputError, match="seems to be for other channels"):
        scored_records()


def test_without_the_record_a_new_export_must_be_forced(without_record):
    change_the_channels()
    assert export() == 2
    assert export("--force") == 0

    solve_exported()
    assert statuses() == ["ok"] * 8  # So the forced export did write the new channels.


def test_a_file_that_states_the_ids_of_another_point_is_refused(solved):
    solve_exported(channels_id=scipy.io.loadmat("trip/channels_0.mat")["channels_id"])
    with pytest.raises(InputError, match="mine_1.mat: was made for other channels"):
        scored_records()


def take_the_designs_away():
    """Move the design files out of the export's folder, and return their new paths."""
    Path("away").mkdir()
    return [path.rename(Path("away", path.name)) for path in TRIP.glob("mine_*")]


def warnings_of_new_designs():
    """Solve the present export, and return the warnings that scoring those designs gives."""
    solve_exported()
    assert export() == 0  # These are the same channels again, which raises no doubt.
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert set(statuses()) == {"ok"}
    return " ".join(str(warning.message) for warning in caught)


def test_designs_that_come_back_to_a_reused_folder_are_refused_and_new_ones_doubted(solved):
    old_designs = take_the_designs_away()
    change_the_channels()
    assert export() == 0
    for path in old_designs:
        shutil.copy(path, TRIP)  # This gives the file a new date.

    with pytest.raises(InputError, match="seems to be for other channels"):
        scored_records()
    assert "cannot be sure" in warnings_of_new_designs()


def test_designs_older_than_a_fresh_export_are_refused_and_new_ones_trusted(solved):
    old_designs = take_the_designs_away()
    shutil.rmtree(TRIP)
    change_the_channels()
    assert export() == 0
    for path in old_designs:
        shutil.copy2(path, TRIP)  # This keeps the file's date.

    with pytest.raises(InputError, match="seems to be for other channels"):
        scored_records()
    assert "cannot be sure" not in warnings_of_new_designs()


def test_a_changed_file_is_scored_again_and_its_failed_draws_are_reported(solved, tmp_path):
    assert run_here(tmp_path / STUDY_FILE)["computed"] == 8

    variables = scipy.io.loadmat("trip/mine_1.mat")
    W = variables["W"]
    theta = variables["theta"]
    W[1] *= 2
    theta[2] = np.nan
    scipy.io.savemat("trip/mine_1.mat", {"W": W, "theta": theta})

    assert run_here(tmp_path / STUDY_FILE)["computed"] == 4
    second_point = lines(tmp_path)[4:]
    assert [line["status"] for line in second_point] == ["ok", "infeasible", "error", "ok"]


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_the_matlab_loop_in_the_docs_gives_timed_designs_that_match_the_direct_link(solved):
    for path in TRIP.glob("mine_*"):
        path.unlink()
    page = (DOCS / "matlab.md").read_text("utf-8")
    loop = re.search("```matlab\n(.*?)```", page, re.DOTALL)[1]
    subprocess.run(["octave", "--eval", loop], check=True, capture_output=True)

    study = load_study(STUDY_FILE)
    last_draw = study.drawn(study.points[1], 3)
    norm_at_each_ap = np.linalg.norm(last_draw.D.reshape(2, -1), axis=1)
    W = last_draw.D / norm_at_each_ap[:, None, None, None]  # at 30 dBm, which is 1 W

    last_record = scored_records()[-1]
    assert last_record["rate"] == pytest.approx(refimpl.rate(last_draw, W, np.ones(6)))
    assert last_record["seconds"] > 0
