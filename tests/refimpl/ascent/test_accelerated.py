"""The accelerated solver as a whole, on ordinary and on awkward networks."""

import numpy as np
import pytest

import refimpl
from refimpl import Scenario, solve
from tests.support.mixed_networks import mixed_network
from tests.support.solver_cases import BACKENDS, assert_feasible, awkward_channels, scored_rate
from validation.cases.networks import named_rng


def test_a_tight_tolerance_ends_at_a_stationary_point(worked, transmission):
    channels, _ = worked
    assert solve(channels, "accelerated", transmission, tol=1e-6).stationarity < 1e-5


def test_an_arbitrary_design_is_far_from_stationary(worked, transmission):
    channels, design = worked
    assert refimpl.stationarity(channels, design.W, design.theta, transmission) > 0.1


def test_a_large_network_ascends_with_its_precoders_alone_too():
    channels = Scenario(L=16, K=6, R=2, N=32, Mu=1, user_radius=80, user_y=50).draw(0)
    result = solve(channels, "accelerated")
    assert result.iterations > 5  # The steps on the precoders alone begin only after five.
    assert np.all(np.diff(result.history) >= -1e-12)
    assert result.rate == pytest.approx(scored_rate(channels, result))
    assert result.stationarity < 2e-3


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_ap_whose_power_fades_away_does_not_spoil_the_run(backend):
    draws = awkward_channels("fading_ap")
    rates = [solve(channels, "accelerated", backend=backend).rate for channels in draws]
    assert np.all(np.round(rates, 3) >= [9.203, 8.804])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_mixed_networks_end_feasible_at_the_rate_that_is_reported():
    for index in range(40):
        channels, settings = mixed_network(named_rng(0, "mixed", index))
        result = solve(channels, "accelerated", backend="compiled", max_iter=30, **settings)
        assert_feasible(channels, result, settings.get("bits"), settings.get("modulus", "fixed"))
        true_rate = scored_rate(channels, result, settings["transmission"])
        assert result.rate == pytest.approx(true_rate, rel=1e-7, abs=1e-10)
