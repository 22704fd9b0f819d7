"""The sentences of a caption follow the curves, whatever their shape."""

import math

import pytest

from refimpl import Scenario
from validation.run_all.curve_sentences import (
    against_no_irs,
    fixed_settings,
    known_means,
    several_peaks,
    trend,
)

PLACE = "N = {:g}"


def curve(*means):
    """Return a curve with these means at N = 10, 20 and so on."""
    return known_means((10 * step, mean) for step, mean in enumerate(means, 1))


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        ((1, 2, 3), "rises from 1 at N = 10 to 3 at N = 30"),
        ((3, 2, 1), "falls from 3 at N = 10 to 1 at N = 30"),
        ((1, 3, 2), "is 1 at N = 10, peaks with 3 at N = 20, and is 2 at N = 30"),
        ((3, 1, 2), "is 3 at N = 10, dips to 1 at N = 20, and is 2 at N = 30"),
        ((1, 3, 2, 4), "goes from 1 at N = 10 to 4 at N = 40, though not steadily"),
        ((2, 2.0001, 2), "stays at 2"),
        ((1, 3.0001, 3), "rises from 1 at N = 10 to 3 at N = 30"),
        ((math.nan, 2, 3, None), "rises from 2 at N = 20 to 3 at N = 30"),
        ((math.nan, 2), "is 2 at N = 20, which is its only point"),
        ((math.nan, None), "is missing, since every draw failed"),
    ],
)
def test_the_trend_follows_the_shape(means, expected):
    assert trend("It", curve(*means), PLACE, unit="") == f"It {expected}."


def test_local_peaks_are_listed_only_if_there_are_several():
    assert several_peaks(curve(1, 3, 2, 4, 1), PLACE) == "It has local peaks at N = 20 and N = 40."
    assert several_peaks(curve(1, 3, 2), PLACE) == ""


def compared(*means):
    return against_no_irs(curve(*means), curve(*[10] * len(means)), PLACE)


def test_the_best_gain_stands_beside_the_worst():
    assert "+50.0% at best, at N = 20, and by −20.0% at worst, at N = 30." in compared(11, 15, 8)


@pytest.mark.parametrize(
    ("means", "ending"),
    [
        ((11, 15, 12), "at worst, at N = 10."),
        ((10, 15, 12), "0.0% at worst, at N = 10."),
        ((11, 15, 8), "The two curves cross between N = 20 and N = 30."),
        ((11, 8, 12), "The two curves first cross between N = 10 and N = 20."),
        ((15, 10.05, 9.99), "From N = 20 on, the two are within 1% of each other."),
        ((10, 10.05), "within 1% of the rate without IRSs wherever both are plotted."),
        ((math.nan, 12), "It differs from the rate without IRSs by +20.0%."),
    ],
)
def test_curves_meet_only_where_they_do(means, ending):
    assert compared(*means).endswith(ending)


@pytest.mark.parametrize("baseline", [0, math.nan])
def test_nothing_is_compared_with_a_network_that_has_no_rate(baseline):
    assert against_no_irs(curve(1, 2), curve(baseline, baseline), PLACE) == ""


def test_the_setting_is_the_scenarios_without_what_is_swept():
    scenario = Scenario(K=2, N=30, kappa2=0.01, kappa2_S=0.0, user_x=[40, 60])
    assert fixed_settings(scenario, ["N"]) == (
        "The setting is L = 6, R = 3, K = 2, κ² = 0.01, α = 1, χ = 40/60 m and kappa2_S = 0.0."
    )
    assert "N = 30" in fixed_settings(scenario)
