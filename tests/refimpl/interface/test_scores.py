"""The scores take a Result, a Design, a pair or two arrays, and check them."""

import numpy as np
import pytest

import refimpl
from refimpl import Design, InputError, solve

# Each public score, as a function that returns one number.
SCORES = {
    "rate": refimpl.rate,
    "user_rates": lambda *arguments: refimpl.user_rates(*arguments).sum(),
    "average_rate": lambda *arguments: refimpl.average_rate(*arguments, samples=10).mean,
    "realised_rate": lambda *arguments: refimpl.realised_rate(*arguments, samples=10).mean,
    "stationarity": refimpl.stationarity,
}


@pytest.fixture(scope="module", params=SCORES)
def score(request):
    return SCORES[request.param]


@pytest.fixture(scope="module")
def score_under(score, channels, result):
    """The score of the result's two arrays, under each transmission."""
    return {
        transmission: score(channels, result.W, result.theta, transmission)
        for transmission in ("coherent", "noncoherent")
    }


def test_a_score_depends_on_the_transmission(score_under):
    assert score_under["coherent"] != score_under["noncoherent"]


def test_a_result_brings_its_transmission(score, score_under, channels, result):
    assert result.transmission == "coherent"
    assert score(channels, result) == score_under["coherent"]


def test_arrays_and_designs_are_scored_as_noncoherent(score, score_under, channels, result):
    assert score(channels, result.W, result.theta) == score_under["noncoherent"]
    assert score(channels, Design(result.W, result.theta)) == score_under["noncoherent"]


def test_a_transmission_may_follow_a_whole_design(score, score_under, channels, result):
    assert score(channels, result, "noncoherent") == score_under["noncoherent"]
    assert score(channels, (result.W, result.theta), "coherent") == score_under["coherent"]


def test_a_transposed_theta_is_refused(score, channels, result):
    with pytest.raises(InputError, match=r"theta: expected shape \(R, N\) = \(2, 3\)"):
        score(channels, result.W, result.theta.T)


def test_precoders_with_swapped_axes_are_refused(score, channels, result):
    with pytest.raises(InputError, match="W: expected shape"):
        score(channels, result.W.swapaxes(1, 2), result.theta)


def test_precoders_without_theta_are_refused(score, channels, result):
    with pytest.raises(InputError, match="theta: is missing"):
        score(channels, result.W)


def test_a_list_of_draws_is_refused(score, channels, result):
    with pytest.raises(InputError, match="channels: expected a Channels"):
        score([channels], result)


@pytest.mark.parametrize("terms", [{"bits": 1}, {"modulus": "free"}])
def test_stationarity_is_judged_on_a_results_own_terms(channels, terms):
    result = solve(channels, max_iter=2, **terms)
    on_default_terms = refimpl.stationarity(channels, result, bits=None, modulus="fixed")
    assert refimpl.stationarity(channels, result) == result.stationarity
    assert result.stationarity != on_default_terms


@pytest.fixture(scope="module", params=["separate", "cascaded"])
def channels_of_either_kind(request, scenario):
    return scenario.replace(error_model=request.param).draw()


def test_effective_channels_refuse_a_transposed_theta(channels_of_either_kind, result):
    with pytest.raises(InputError, match=r"theta: .*\(2, 3\), got \(3, 2\)"):
        refimpl.effective_channels(channels_of_either_kind, result.theta.T)


def test_effective_channels_take_a_row_a_column_or_a_result(channels_of_either_kind, result):
    expected = refimpl.effective_channels(channels_of_either_kind, result.theta)
    for theta in (result.theta.ravel(), result.theta.reshape(-1, 1), result):
        F = refimpl.effective_channels(channels_of_either_kind, theta)
        np.testing.assert_array_equal(F, expected)
