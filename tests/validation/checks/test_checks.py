import itertools
import time
from dataclasses import replace

import numpy as np
import pytest

from refimpl import Scenario
from refimpl.model.uncertainty import error_terms
from validation.cases.networks import Setting
from validation.cases.profiles import PROBE, QUICK
from validation.checks import CHECKS
from validation.checks.cross_checks import monte_carlo_against_expectation
from validation.checks.framework.running import run_check, run_limited_check
from validation.checks.framework.subject import Subject
from validation.checks.planted_faults.fault_detection import (
    CAUGHT,
    CRASHED,
    MISSED,
    fault_matrix,
    probe,
)
from validation.checks.planted_faults.faults import FAULTS
from validation.harness.hosts import overrun


# test_reports.py runs every check on the correct code, and on the faults that it aims at.
@pytest.fixture(scope="module")
def probes():
    return [probe(check, seed=0) for check in CHECKS if check.id in ("surrogate", "rate-by-loops")]


def test_what_a_probe_catches_fails_the_quick_profile(probes):
    for probed in probes:
        check = next(check for check in CHECKS if check.id == probed["id"])
        fault = next(name for name, outcome in probed["outcomes"].items() if outcome == CAUGHT)
        wrong = run_check(check, Setting(QUICK), replace(Subject(), **FAULTS[fault]))
        assert (probed["clean"], wrong["status"]) == (True, "fail")
        assert any(m["status"] == "fail" for m in wrong["measurements"])


@pytest.mark.parametrize("outcome", [CAUGHT, MISSED, CRASHED])
def test_a_fault_that_no_check_measures_fails_the_matrix(probes, outcome):
    outcomes = dict.fromkeys(FAULTS, CAUGHT) | {"ln for log₂": outcome}
    result = fault_matrix([p | {"outcomes": outcomes} for p in probes])
    expected = ("pass", "–") if outcome == CAUGHT else ("fail", "ln for log₂")
    assert (result["status"], result["measurements"][0]["case"]) == expected


@pytest.mark.parametrize("seed", [*range(6), 20261221])
def test_a_ceiling_that_counts_silent_aps_as_noise_is_caught_on_every_seed(seed):
    steps = next(check for check in CHECKS if check.id == "ceiling-steps")
    outcomes = probe(steps, seed, passed=True)["outcomes"]
    assert outcomes["ceiling takes every AP at full power"] == CAUGHT


@pytest.mark.parametrize("seed", [6, 7, 35, 39, 68])
def test_precoders_are_optimal_where_rounding_hides_a_step_in_the_multipliers(seed):
    kkt = next(check for check in CHECKS if check.id == "p3-kkt")
    setting = Setting(replace(QUICK, small_cases=4), seed=seed)
    assert run_check(kkt, setting, Subject())["status"] == "pass"


@pytest.mark.parametrize("term", range(4))
def test_five_percent_in_any_term_is_caught(term):
    factors = np.where(np.arange(4) == term, 1.05, 1)[:, None, None, None]
    subject = Subject(error_terms=lambda *given: factors * error_terms(*given))
    result = run_check(monte_carlo_against_expectation.EXPECTATION, Setting(PROBE), subject)
    assert (result["status"], result["worst"]) == (
        "fail",
        f"z-score, {monte_carlo_against_expectation.TERMS[term]}",
    )


@pytest.mark.parametrize(
    "run", [lambda *given: None, lambda s, subject, evidence: evidence.measure("x", np.nan, 1, "")]
)
def test_silence_and_nan_fail(run):
    assert run_check(replace(CHECKS[0], run=run), Setting(PROBE))["status"] == "fail"


def test_the_aims_cover_every_check_and_fault():
    assert all(check.catches for check in CHECKS)
    assert {fault for check in CHECKS for fault in check.catches} == set(FAULTS)


def test_a_check_that_runs_on_fails_but_one_that_only_waits_does_not(monkeypatch):
    def running(setting, subject, evidence):
        sum(itertools.repeat(1))  # This loop never returns to Python, as a kernel's may not.

    def waiting(setting, subject, evidence):
        time.sleep(0.8)
        evidence.holds("", True, "")

    monkeypatch.setattr(overrun, "IMPORT_SECONDS", 0.3)
    setting = Setting(replace(PROBE, slowdown=0.002))
    assert run_limited_check(replace(CHECKS[0], run=waiting), setting)["status"] == "pass"
    result = run_limited_check(replace(CHECKS[0], run=running), setting)
    assert (result["status"], result["error"][:12]) == ("fail", "OverrunError")
    assert run_limited_check(replace(CHECKS[0], run=waiting), setting)["status"] == "pass"


@pytest.mark.parametrize("p_max", [1e-6, 1e3])
def test_conic_solvers_are_scaled_for_any_power(p_max):
    channels = Scenario(p_max=p_max).draw(0)
    assert run_check(CHECKS[0], Setting(QUICK, draws=(channels,)))["status"] == "pass"


def test_kkt_cases_cover_slack_tight_and_singular():
    coverage = run_check(CHECKS[1], Setting(PROBE))["data"]["coverage"]
    assert min(coverage[kind] for kind in ("slack", "tight", "singular")) > 0
