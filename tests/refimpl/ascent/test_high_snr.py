"""The accelerated solver at 50 to 60 dB, where the plain ascent alone would crawl."""

import pytest

from refimpl import Scenario, solve
from tests.support.solver_cases import assert_feasible, scored_rate


@pytest.mark.parametrize(
    ("changes", "streams"),
    [
        pytest.param({}, None, id="perfect CSI"),
        pytest.param({"kappa2": 1e-6}, None, id="a small error"),
        pytest.param({"p_max": [1e3, 1e3, 1, 1e5, 1e3, 1e3], "Mb": 2}, None, id="uneven limits"),
        pytest.param({}, 1, id="one stream"),
        pytest.param({"K": 8, "L": 2}, None, id="more streams than antennas"),
        pytest.param({"weights": [0, 1, 2, 3], "alpha": 0}, None, id="weights and no reflection"),
        pytest.param({"error_model": "cascaded"}, None, id="cascaded"),
    ],
)
def test_coherent_aps_converge_to_a_design_above_that_of_rjd(changes, streams):
    settings = {"p_max": 1e3, "kappa2": 0} | changes
    channels = Scenario(**settings).draw(0)
    result = solve(channels, "accelerated", "coherent", streams)
    assert result.converged
    assert result.iterations < 200  # Each has ten steps. A move between streams counts as one.
    assert_feasible(channels, result)
    assert result.rate == pytest.approx(scored_rate(channels, result, "coherent"))

    continued = solve(channels, "accelerated", "coherent", start=(result.W, result.theta), tol=1e-6)
    assert -1e-9 <= continued.rate - result.rate < 0.02
    assert result.rate > solve(channels, "rjd", "coherent", streams).rate


def test_noncoherent_aps_reach_a_tight_tolerance_at_60_db():
    channels = Scenario(p_max=1e4, kappa2=0).draw(4)
    loose = solve(channels, "accelerated", tol=1e-3)
    tight = solve(channels, "accelerated", tol=1e-6)
    assert tight.stationarity < 1e-5 < loose.stationarity
    assert tight.rate >= loose.rate
    assert tight.rate == pytest.approx(scored_rate(channels, tight), rel=1e-10)
    assert_feasible(channels, tight)


def test_it_converges_from_where_rjd_crawls_at_60_db():
    channels = Scenario(p_max=1e4, kappa2=0).draw(0)
    crawling = solve(channels, "rjd", max_iter=100)
    result = solve(channels, "accelerated", start=(crawling.W, crawling.theta))
    assert result.converged

    continued = solve(channels, "accelerated", start=(result.W, result.theta))
    assert continued.rate == pytest.approx(result.rate, abs=0.01)
