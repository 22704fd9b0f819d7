"""What a `Result` says of itself, and where it can stand for a design."""

import pytest

import refimpl
from refimpl import Scenario, solve
from refimpl.runs import Stop, Stopping
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng


@pytest.mark.parametrize("backend", ["compiled", "reference"])
@pytest.mark.parametrize("snr_db", [0, 40])
@pytest.mark.parametrize(
    ("limits", "converged", "reason"),
    [
        ({"tol": 0.01}, True, "converged to tol = 0.01"),
        ({"tol": 0, "max_iter": 0}, False, "reached max_iter = 0"),
        ({"tol": 0}, True, "converged as far as rounding allows, without meeting tol = 0"),
    ],
    ids=["tolerance", "max_iter", "rounding"],
)
def test_the_reason_for_stopping_is_the_true_one(backend, snr_db, limits, converged, reason):
    channels = NetworkKind(1, 1, 2, N=3, snr_db=snr_db).draw(named_rng(0, "reasons"))
    result = solve(channels, "accelerated", backend=backend, **limits)
    assert result.converged == converged
    assert result.stop_reason == reason


@pytest.mark.parametrize("stop", Stop, ids=lambda stop: stop.name)
def test_a_reason_says_converged_exactly_when_it_is_true(stop):
    says_converged = "converged" in stop.describe(Stopping())
    assert says_converged == stop.converged


def test_a_rounded_result_is_judged_on_its_grid():
    result = solve(Scenario(L=2, K=2, N=3).draw(), "accelerated", bits=1, rounding="refit")
    assert result.stationarity < 1e-3


def test_a_result_prints_as_one_short_line(result):
    assert repr(result).startswith(f"Result({result.rate:.3f} bit/s/Hz, coherent, ")
    assert len(repr(result)) < 100


def test_a_result_can_be_a_start(channels, result):
    continued = solve(channels, transmission="coherent", start=result, max_iter=0)
    assert continued.rate == pytest.approx(result.rate)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_pair_is_saved_as_one_design_and_a_list_of_pairs_as_many(
    tmp_path, channels, result, count
):
    path = tmp_path / "designs.mat"
    pair = (result.W, result.theta)
    refimpl.save_designs(path, pair if count == 1 else [pair] * count)

    loaded = refimpl.load_designs(path, [channels] * count)
    loaded_rates = [refimpl.rate(channels, design) for design in loaded]
    assert loaded_rates == [refimpl.rate(channels, pair)] * count
