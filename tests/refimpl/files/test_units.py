"""Warnings for powers that seem to be in the wrong unit."""

import pytest

from refimpl import InputWarning, Scenario, load_channels
from tests.support.files import write


@pytest.mark.parametrize(
    ("change", "message"), [({"noise": 90}, "SNR.*dBm"), ({"p_max": 20}, "dBm")]
)
def test_a_power_that_looks_like_dbm_is_pointed_out(tmp_path, change, message):
    variables = vars(Scenario().draw()) | change
    with pytest.warns(InputWarning, match=message):
        load_channels(write(tmp_path / "c.mat", variables))
