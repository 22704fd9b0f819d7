"""Sweeping the scenario's powers, Rician factors and direct links in a study."""

import pytest

from refimpl import InputWarning
from tests.support.studies import run_here
from validation.study.definition.study_file import load_study

SWEEP_OF_POWERS = """
schemes = ["rjd"]

[sweep]
p_max = [5, 10, 20]
"""
SWEEP_OF_LINKS = """
schemes = ["mrt"]
draws = 2
figures = ["rate", "layout"]

[scenario]
L = 1
R = 1
K = 2
Mb = 2
Mu = 1
N = 3
user_x = [90, 110]

[sweep]
rician = [0, inf]
direct = [true, false]
"""


def write_study(folder, text):
    path = folder / "study.toml"
    path.write_text(text)
    return path


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    """The results of SWEEP_OF_LINKS, with a row for each of its four points."""
    path = write_study(tmp_path_factory.mktemp("sweep"), SWEEP_OF_LINKS)
    return run_here(path)["rows"]


def test_a_study_warns_of_a_swept_power_that_may_be_in_dbm(tmp_path):
    with pytest.warns(InputWarning, match="may be a figure in dBm"):
        load_study(write_study(tmp_path, SWEEP_OF_POWERS))


def test_a_point_stores_infinity_as_text_and_a_truth_value_as_it_is(rows):
    assert rows[-1]["point"] == {"rician": "inf", "direct": False}


def test_each_swept_setting_changes_the_rate(rows):
    mean_rates = {row["rate"]["mean"] for row in rows}
    assert len(mean_rates) == 4
