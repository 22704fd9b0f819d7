"""What `solve` promises for every method and every network."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import refimpl
from refimpl import Scenario, solve
from tests.support.solver_cases import BACKENDS, assert_feasible, scored_rate
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng, rescaled

SCENARIO_SETTINGS = st.fixed_dictionaries(
    {
        "L": st.integers(1, 3),
        "K": st.integers(1, 3),
        "Mb": st.integers(1, 3),
        "Mu": st.integers(1, 3),
        "R": st.integers(0, 2),
        "N": st.integers(0, 7),
        "alpha": st.sampled_from([0, 0.5, 1]),
        "kappa2": st.sampled_from([0, 0.01]),
        "p_max": st.sampled_from([1e-6, 0.1, 1e3]),
    }
)


@pytest.mark.filterwarnings("ignore:streams")
@given(
    settings=SCENARIO_SETTINGS,
    method=st.sampled_from(["rjd", "accelerated"]),
    transmission=st.sampled_from(["noncoherent", "coherent"]),
    bits=st.sampled_from([None, 1, 3]),
    backend=st.sampled_from(BACKENDS),
)
def test_any_size_gives_a_feasible_ascending_run(settings, method, transmission, bits, backend):
    channels = Scenario(**settings).draw()
    result = solve(channels, method, transmission, bits=bits, max_iter=4, backend=backend)
    assert_feasible(channels, result, bits)
    assert np.all(np.diff(result.history) >= -1e-9 * result.rate)
    assert result.rate == pytest.approx(scored_rate(channels, result, transmission), rel=1e-8)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("settings", [{}, {"method": "accelerated", "tol": 1e-6}], ids=str)
def test_units_do_not_matter(transmission, settings, factor):
    channels = Scenario().draw(0)
    as_drawn = solve(channels, transmission=transmission, **settings)
    in_other_units = solve(rescaled(channels, factor), transmission=transmission, **settings)
    assert in_other_units.rate == pytest.approx(as_drawn.rate, rel=1e-6)


@pytest.mark.parametrize("method", ["rjd", "accelerated", "rjd-printed", "rjd-literal", "rjd-sdr"])
def test_a_run_that_is_cut_short_reports_its_start_end_and_reason(worked, method, transmission):
    channels, design = worked
    result = solve(channels, method, transmission, start=design, max_iter=2, tol=0)
    assert result.history[0] == pytest.approx(scored_rate(channels, design, transmission))
    assert result.rate == pytest.approx(scored_rate(channels, result, transmission))
    assert (result.iterations, result.converged) == (2, False)
    assert "max_iter" in result.stop_reason


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["rjd", "accelerated"])
def test_a_start_may_be_faint_enough_to_underflow(method, backend, transmission):
    channels = NetworkKind(2, 2, 2, N=2, snr_db=10).draw(named_rng(0, "faint"))
    start = solve(channels, max_iter=0)

    for amplitude in (1e-100, 1e-150, 1e-161):
        one_faint_ap = start.W * np.reshape([amplitude, 1], (2, 1, 1, 1))
        all_faint = start.W * amplitude
        for W in (one_faint_ap, all_faint):
            result = solve(
                channels, method, transmission, start=(W, start.theta), max_iter=2, backend=backend
            )
            assert_feasible(channels, result)
            assert result.rate >= refimpl.rate(channels, W, start.theta, transmission) - 1e-12
