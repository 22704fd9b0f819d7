"""The cross-checks pass on hard instances, and fail on small mistakes."""

from dataclasses import replace

import numpy as np
import pytest

from refimpl import Scenario
from refimpl.model.uncertainty import error_terms
from validation.cases.networks import Setting
from validation.cases.profiles import PROBE, QUICK
from validation.checks.cross_checks.kkt_residuals import KKT
from validation.checks.cross_checks.monte_carlo_against_expectation import EXPECTATION, TERMS
from validation.checks.cross_checks.p3_against_cvxpy import OBJECTIVE
from validation.checks.framework.running import run_check
from validation.checks.framework.subject import Subject


@pytest.mark.parametrize("p_max", [1e-6, 1e3])
def test_conic_solvers_are_scaled_for_any_power(p_max):
    channels = Scenario(p_max=p_max).draw(0)
    assert run_check(OBJECTIVE, Setting(QUICK, draws=(channels,)))["status"] == "pass"


@pytest.mark.parametrize("seed", [6, 7, 35, 39, 68])
def test_precoders_are_optimal_where_rounding_hides_a_step_in_the_multipliers(seed):
    setting = Setting(replace(QUICK, small_cases=4), seed=seed)
    assert run_check(KKT, setting)["status"] == "pass"


def test_kkt_cases_cover_slack_tight_and_singular():
    coverage = run_check(KKT, Setting(PROBE))["data"]["coverage"]
    assert coverage["slack"] > 0
    assert coverage["tight"] > 0
    assert coverage["singular"] > 0


@pytest.mark.parametrize("term", range(4))
def test_five_percent_in_any_term_is_caught(term):
    def wrong_terms(channels, design, transmission):
        factors = np.ones((4, 1, 1, 1))
        factors[term] = 1.05
        return factors * error_terms(channels, design, transmission)

    result = run_check(EXPECTATION, Setting(PROBE), Subject(error_terms=wrong_terms))
    assert result["status"] == "fail"
    assert result["worst"] == f"z-score, {TERMS[term]}"
