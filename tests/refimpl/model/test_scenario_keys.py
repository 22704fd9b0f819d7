"""The settings that describe other people's networks."""

import math
import warnings

import numpy as np
import pytest

from refimpl import InputError, InputWarning, Scenario, load_scenario
from tests.support.studies import run_here
from validation.study.definition.study_file import load_study

TINY = "L = 1\nR = 1\nK = 2\nMb = 2\nMu = 1\nN = 3\n"


def scenario_file(folder, text):
    path = folder / "scenario.toml"
    path.write_text(text)
    return path


def test_each_user_stands_at_its_own_point():
    scenario = Scenario(K=2, user_x=[5, 50], user_y=[1, -7], user_height=[0, 9], user_radius=0)
    np.testing.assert_array_equal(scenario.positions()[2], [[5, 1, 0], [50, -7, 9]])


def test_chi_and_user_x_replace_each_other():
    assert Scenario(user_x=30).replace(chi=60) == Scenario(chi=60)
    assert Scenario(chi=60).replace(user_x=30) == Scenario(user_x=30)


def test_a_file_may_write_the_new_settings_as_text(tmp_path):
    text = 'rician = "Inf"\nrician_D = "10 dB"\ndirect = "false"\nreference_gain_db_G = "-20 dB"\n'
    expected = Scenario(rician=math.inf, rician_D=10, direct=False, reference_gain_db_G=-20)
    assert load_scenario(scenario_file(tmp_path, text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chi = 100\nuser_x = 3", "one setting"),
        ("user_x = [1, 2, 3]", "user_x: .* K = 4 of them"),
        ("direct = 0", "true or false"),
        ("rician_D = -1", "rician_D"),
        ("rician = -inf", "give inf"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario_file(tmp_path, text))


def test_a_power_of_30_may_be_in_dbm(tmp_path):
    with pytest.warns(InputWarning, match="30 W per AP .* may be a figure in dBm"):
        load_scenario(scenario_file(tmp_path, "p_max = 30"))


@pytest.mark.parametrize("line", ['p_max = "30 W"', "p_max_dbm = 45", "p_max = 1"])
def test_a_plausible_power_or_one_with_its_unit_draws_no_warning(tmp_path, line):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load_scenario(scenario_file(tmp_path, line))
    assert not caught


def test_a_study_warns_of_a_swept_power_that_may_be_in_dbm(tmp_path):
    path = scenario_file(tmp_path, 'schemes = ["rjd"]\n[sweep]\np_max = [5, 10, 20]\n')
    with pytest.warns(InputWarning, match="may be a figure in dBm"):
        load_study(path)


def test_a_study_sweeps_the_new_settings_and_stores_them(tmp_path):
    text = (
        'schemes = ["mrt"]\ndraws = 2\nfigures = ["rate", "layout"]\n'
        f"[scenario]\n{TINY}user_x = [90, 110]\n"
        "[sweep]\nrician = [0, inf]\ndirect = [true, false]\n"
    )
    rows = run_here(scenario_file(tmp_path, text))["rows"]
    assert rows[-1]["point"] == {"rician": "inf", "direct": False}
    assert len({row["rate"]["mean"] for row in rows}) == 4
