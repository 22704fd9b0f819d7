import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import refimpl
from refimpl import Design, solve
from refimpl.ascent.starts import numbered_start
from refimpl.model.problem import make_problem
from validation.audit.measurements import Request, measure_draw
from validation.cases.crowded import KINDS, Kind
from validation.cases.networks import stream


@pytest.mark.filterwarnings("ignore:streams")
@given(
    st.tuples(*[st.integers(1, 3)] * 4, st.integers(0, 7)),
    st.sampled_from(["noncoherent", "coherent"]),
    st.sampled_from([None, 1]),
    st.sampled_from(["as drawn", "no direct", "alpha", "weight", "silent", "wide", "cascaded"]),
    st.sampled_from([-20, 20, 45]),
)
def test_any_network_gives_feasible_starts_and_a_true_rate(sizes, transmission, bits, twist, snr):
    rng = stream(0, sizes)
    ch = Kind(*sizes, snr_db=snr, direct=float(twist != "no direct" or not sizes[4])).draw(rng)
    first = np.arange(ch.K) > 0
    if twist == "cascaded" and ch.N:
        ch = ch.without_irs().replace(cascaded=np.einsum("lrnb,rknu->lrknbu", ch.S, ch.G))
    changes = {
        "alpha": {"alpha": 0},
        "weight": {"weights": 1.0 * first},
        "silent": {"D": ch.D * first[:, None, None]},
    }
    ch, streams = ch.replace(**changes.get(twist, {})), ch.Mu if twist == "wide" else None
    problem = make_problem(ch, transmission, bits)
    for index in range(1, 5):
        assert not problem.feasible.infeasibility(numbered_start(problem, index, rng, streams))
    found = solve(ch, "accelerated", transmission, streams, bits, starts=3, max_iter=40)
    assert not problem.feasible.infeasibility(Design(found.W, found.theta))
    scored = refimpl.rate(ch, found.W, found.theta, transmission)
    assert found.rate == pytest.approx(scored, rel=1e-8, abs=1e-12)
    assert np.diff(found.history).min(initial=0) > -1e-9


@pytest.mark.parametrize("name", ["square", "similar", "overloaded", "pairs", "one bit"])
def test_one_start_is_not_below_rjd(name):
    networks = [KINDS[name].draw(stream(0, name, index)) for index in range(3)]
    ours, rjd = (
        sum(solve(ch, method, **KINDS[name].settings).rate for ch in networks)
        for method in ("accelerated", "rjd")
    )
    assert ours >= rjd


@pytest.mark.parametrize("method", ["rjd", "accelerated"])
def test_later_starts_differ_without_an_irs(method):
    ch = Kind(3, 8, 4).draw(stream(0, "no IRS"))
    rates = [solve(ch, method, starts=starts, max_iter=30).rate for starts in (1, 16)]
    assert rates[1] > rates[0] + 0.01


def test_a_crawl_at_high_snr_goes_back_to_more_noise():
    ch = refimpl.Scenario(p_max=1e4, kappa2=0).draw(0)
    stalled = solve(ch, max_iter=100)
    found = solve(ch, "accelerated", start=(stalled.W, stalled.theta))
    assert found.converged
    again = solve(ch, "accelerated", start=(found.W, found.theta))
    assert again.rate == pytest.approx(found.rate, abs=0.01)


def test_the_audits_best_design_ignores_the_shape_of_w(transmission):
    ch = Kind(2, 3, 2, 2, N=3).draw(stream(0, "shape"))
    own, request = solve(ch, streams=1, max_iter=2), Request(transmission, None, None, 2, 0)
    shapes = (own.W, own.W * [1, 0, 0], own.W * [0.6, 0.8j])
    best = [measure_draw((0, ch, Design(W, own.theta), request))["best"] for W in shapes]
    assert best == pytest.approx([best[0]] * 3, abs=1e-3)
