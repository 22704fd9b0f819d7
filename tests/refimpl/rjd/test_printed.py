"""Algorithm 3 as printed, which mixes two signal models."""

import numpy as np
import pytest

from refimpl import Scenario, solve


@pytest.fixture(scope="module")
def six_aps():
    return Scenario().draw(0)


@pytest.fixture(scope="module")
def printed_run(six_aps):
    return solve(six_aps, "rjd-printed", max_iter=30)


def test_with_one_ap_it_is_the_corrected_algorithm():
    channels = Scenario(L=1).draw(0)
    corrected = solve(channels, "rjd", max_iter=5)
    printed = solve(channels, "rjd-printed", max_iter=5)
    np.testing.assert_allclose(corrected.history, printed.history, rtol=1e-9)


def test_with_six_aps_its_rate_falls_in_some_iteration(printed_run):
    assert np.diff(printed_run.history).min() < -0.05


def test_with_six_aps_it_ends_far_below_the_corrected_algorithm(six_aps, printed_run):
    assert printed_run.rate < 0.6 * solve(six_aps).rate
