"""The other files that a study file may name: a scenario, or channels."""

import shutil

from refimpl import Scenario
from tests.support.studies import run_here
from validation.study.definition.study_file import load_study


def test_a_scenario_file_stands_in_for_the_table(tmp_path):
    (tmp_path / "network.toml").write_text('N = 7\np_max = "10 dBm"')
    (tmp_path / "study.toml").write_text('schemes = ["rjd"]\nscenario = "network.toml"')
    assert load_study(tmp_path / "study.toml").cells[0].source == Scenario(N=7, p_max=0.01)


def test_a_channel_file_can_be_swept(tmp_path, data):
    shutil.copy(data / "v1" / "channels.mat", tmp_path)
    shutil.copy(data / "v1" / "study.toml", tmp_path)  # two schemes at two points
    rows = run_here(tmp_path / "study.toml")["rows"]

    assert [row["rate"]["samples"] for row in rows] == [2] * 4
    assert rows[0]["rate"]["mean"] < rows[2]["rate"]["mean"]
