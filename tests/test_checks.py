from dataclasses import replace

import numpy as np
import pytest

from refimpl import Scenario
from refimpl.model.uncertainty import error_terms
from validation.cases.networks import Setting
from validation.cases.profiles import PROBE, QUICK
from validation.checks import expectation
from validation.checks.evidence import run_check
from validation.checks.fault_detection import CAUGHT, MISSED, fault_matrix, probe
from validation.checks.faults import FAULTS
from validation.checks.subject import Subject
from validation.run_all.pipeline import CHECKS


@pytest.fixture(scope="module")
def probes():
    return [probe(check, seed=0) for check in CHECKS]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.id)
def test_each_check_passes_correct_code_and_fails_a_fault(probes, check):
    result = run_check(check, Setting(QUICK))
    assert (result["status"], result["error"]) == ("pass", "")
    outcomes = next(p["outcomes"] for p in probes if p["id"] == check.id)
    fault = next(name for name, outcome in outcomes.items() if outcome == CAUGHT)
    # The probe's cases are the first of the quick profile, so the quick profile fails too.
    fewer = replace(QUICK, full_cases=0)
    wrong = run_check(check, Setting(fewer), replace(Subject(), **FAULTS[fault]))
    assert any(m["status"] == "fail" for m in wrong["measurements"])
    assert wrong["status"] == "fail"


def test_no_fault_survives(probes):
    result = fault_matrix(probes)
    assert result["status"] == "pass"
    assert len(result["data"]["caught_by"]) >= 15
    assert all(result["data"]["caught_by"].values())


def test_a_survivor_fails_the_matrix(probes):
    blind = [p | {"outcomes": p["outcomes"] | {"ln for log₂": MISSED}} for p in probes]
    result = fault_matrix(blind)
    assert (result["status"], result["measurements"][0]["case"]) == ("fail", "ln for log₂")


@pytest.mark.parametrize("term", range(4))
def test_five_percent_in_any_term_is_caught(term):
    factors = np.where(np.arange(4) == term, 1.05, 1)[:, None, None, None]
    subject = Subject(error_terms=lambda *given: factors * error_terms(*given))
    result = run_check(expectation.EXPECTATION, Setting(PROBE), subject)
    assert (result["status"], result["worst"]) == ("fail", f"z-score, {expectation.TERMS[term]}")


@pytest.mark.parametrize(
    "run", [lambda *given: None, lambda s, subject, evidence: evidence.measure("x", np.nan, 1, "")]
)
def test_silence_and_nan_fail(run):
    assert run_check(replace(CHECKS[0], run=run), Setting(PROBE))["status"] == "fail"


@pytest.mark.parametrize("p_max", [1e-6, 1e3])
def test_conic_solvers_are_scaled_for_any_power(p_max):
    channels = Scenario(p_max=p_max).draw(0)
    assert run_check(CHECKS[0], Setting(QUICK, draws=(channels,)))["status"] == "pass"


def test_kkt_cases_cover_slack_tight_and_singular():
    coverage = run_check(CHECKS[1], Setting(PROBE))["data"]["coverage"]
    assert min(coverage[kind] for kind in ("slack", "tight", "singular")) > 0
