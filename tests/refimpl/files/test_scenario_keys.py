"""The keys of a scenario file that describe other people's networks."""

import math
import warnings

import pytest

from refimpl import InputError, InputWarning, Scenario, load_scenario


def load_text(folder, text):
    """Write a scenario file, and load it."""
    path = folder / "scenario.toml"
    path.write_text(text)
    return load_scenario(path)


def test_infinity_decibels_and_truth_values_may_be_written_as_text(tmp_path):
    text = """
        rician = "Inf"
        rician_D = "10 dB"
        direct = "false"
        reference_gain_db_G = "-20 dB"
    """
    expected = Scenario(rician=math.inf, rician_D=10, direct=False, reference_gain_db_G=-20)
    assert load_text(tmp_path, text) == expected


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
        load_text(tmp_path, text)


def test_a_power_of_30_draws_a_warning_that_it_may_be_in_dbm(tmp_path):
    with pytest.warns(InputWarning, match="30 W per AP .* may be a figure in dBm"):
        load_text(tmp_path, "p_max = 30")


@pytest.mark.parametrize("line", ['p_max = "30 W"', "p_max_dbm = 45", "p_max = 1"])
def test_a_plausible_power_or_one_with_its_unit_draws_no_warning(tmp_path, line):
    with warnings.catch_warnings(record=True, action="always") as caught:
        load_text(tmp_path, line)
    assert not caught
