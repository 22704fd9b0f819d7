"""The starts after the first."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refimpl import Scenario, solve
from refimpl.ascent.starts import numbered_start
from refimpl.model.problem import make_problem
from tests.support.solver_cases import assert_feasible, scored_rate
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng

ONE_TO_THREE = st.integers(1, 3)
SIZES = st.tuples(ONE_TO_THREE, ONE_TO_THREE, ONE_TO_THREE, ONE_TO_THREE, st.integers(0, 7))
TWISTS = [
    "as drawn",
    "no direct links",
    "no reflection",
    "a user of weight 0",
    "a user without direct links",
    "Mu streams",
    "cascaded",
]


def twisted_network(sizes, twist, snr_db, rng):
    """Draw a network of the sizes (L, K, Mb, Mu, N), with one awkward feature."""
    has_irs = sizes[-1] > 0
    direct = 0.0 if twist == "no direct links" and has_irs else 1.0
    channels = NetworkKind(*sizes, snr_db=snr_db, direct=direct).draw(rng)

    zero_for_first_user = np.ones(channels.K)
    zero_for_first_user[0] = 0
    if twist == "no reflection":
        return channels.replace(alpha=0)
    if twist == "a user of weight 0":
        return channels.replace(weights=zero_for_first_user)
    if twist == "a user without direct links":
        return channels.replace(D=channels.D * zero_for_first_user[:, None, None])
    if twist == "cascaded" and has_irs:
        cascaded = np.einsum("lrnb,rknu->lrknbu", channels.S, channels.G)
        return channels.without_irs().replace(cascaded=cascaded)
    return channels


@pytest.mark.filterwarnings("ignore:streams")
@given(
    sizes=SIZES,
    transmission=st.sampled_from(["noncoherent", "coherent"]),
    bits=st.sampled_from([None, 1]),
    twist=st.sampled_from(TWISTS),
    snr_db=st.sampled_from([-20, 20, 45]),
)
def test_any_network_has_feasible_starts_and_a_true_rate(sizes, transmission, bits, twist, snr_db):
    rng = named_rng(0, sizes)
    channels = twisted_network(sizes, twist, snr_db, rng)
    streams = channels.Mu if twist == "Mu streams" else None

    problem = make_problem(channels, transmission, bits)
    for index in range(1, 5):
        assert not problem.feasible.infeasibility(numbered_start(problem, index, rng, streams))

    result = solve(channels, "accelerated", transmission, streams, bits, starts=3, max_iter=40)
    assert_feasible(channels, result, bits)
    true_rate = scored_rate(channels, result, transmission)
    assert result.rate == pytest.approx(true_rate, rel=1e-8, abs=1e-12)
    assert np.diff(result.history).min(initial=0) > -1e-9


def test_more_starts_never_lose():
    channels = Scenario().draw(1)
    assert solve(channels, "accelerated", starts=4).rate >= solve(channels, "accelerated").rate


@pytest.mark.parametrize("method", ["rjd", "accelerated"])
def test_later_starts_differ_without_an_irs(method):
    channels = NetworkKind(3, 8, 4).draw(named_rng(0, "no IRS"))
    one = solve(channels, method, starts=1, max_iter=30)
    sixteen = solve(channels, method, starts=16, max_iter=30)
    assert sixteen.rate > one.rate + 0.01
