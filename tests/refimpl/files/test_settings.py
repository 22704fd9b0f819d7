"""Scenario files, in the encodings and spellings in which people save TOML."""

import pytest

from refimpl import InputError, Scenario, load_scenario
from tests.support.toml_files import SCENARIO_TEXT, WAYS_TO_SAVE


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_scenario_reads_the_same_however_it_is_saved(tmp_path, way):
    path = tmp_path / "scenario.toml"
    path.write_bytes(WAYS_TO_SAVE[way](SCENARIO_TEXT))
    assert load_scenario(path) == Scenario(N=30, error_scale="nmse")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"p_max = 20 dBm", "need straight quotes"),
        (b'p_max = "0,1 W"', "p_max: .*decimal point"),
        (b'p_max = "20 dB"', "p_max: .*dBm"),
        (b'p_max = "1 MW"', "p_max"),
        (b"noise = -90", "noise_dbm"),
        (b"alpha = nan", "alpha"),
        (b"N = 1\nn = 2", "N: given twice"),
        (b"p_max = 1\np_max_dbm = 30", "both given"),
        (b'p_max = "100 \xb5W"', "p_max: .*legacy code page"),
        (b"N = 1000000\nR = 1000", "limit"),
        (b"format_version = 2", "newer release"),
        (b"", "empty"),
        ('error_scale = "表"'.encode("cp932"), "legacy code page"),
        ("N =\xa030".encode(), "no-break space"),
    ],
)
def test_bad_scenario_files_name_the_cause(tmp_path, content, message):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "s.toml")
