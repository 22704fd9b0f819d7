"""The verdicts that the experiments reach on the manuscript's claims."""

import pytest

from refimpl import Scenario
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.claims import CLAIMS
from validation.claims.verdicts import run_claim

CLAIMS_BY_ID = {claim.id: claim for claim in CLAIMS}


def judged(claim_id, **scenario):
    """Return a claim's result in the quick profile, with some changes to the scenario."""
    return run_claim(CLAIMS_BY_ID[claim_id], Setting(QUICK, scenario=Scenario(**scenario)), "")


@pytest.mark.parametrize(
    ("claim_id", "scenario", "lacks"),
    [
        ("rate-grows-with-n", {"R": 0}, "reflection"),
        ("aso-quality", {"alpha": 0}, "reflection"),
        ("robustness", {"kappa2": 0}, "CSI error"),
        ("merge-identity", {"L": 1}, "second AP"),
    ],
)
def test_a_claim_about_what_the_scenario_lacks_does_not_apply(claim_id, scenario, lacks):
    result = judged(claim_id, **scenario)
    assert result["verdict"] == "inconclusive"
    assert result["applicable"] is False
    assert result["lacks"] == [lacks]
    assert result["tests"] == []


@pytest.mark.parametrize(
    ("claim_id", "grade", "example_output"),
    [
        ("p2-equivalent", "in-part", "P2: 0.585, P1: 0.6"),
        (
            "surrogate-tight",
            "false",
            "rate: 1.10 nats; f1 at 1 + U = 3, 30, 300: 3.10 14.40 106.70",
        ),
        ("merge-identity", "false", "left: 2 right: 4"),
        ("precoder-closed-form", "false", "-1.5 -2.0"),
        ("monotone-ascent", "false", "6.977 6.593"),
    ],
)
def test_derivations_are_false_as_printed_and_true_once_corrected(claim_id, grade, example_output):
    result = judged(claim_id)
    assert result["verdict"] == "holds-with-correction"
    assert result["grade"] == grade
    assert example_output in result["counterexample"]["output"]


def test_a_minor_error_of_wording_is_not_graded_with_a_false_identity():
    result = judged("block-concavity")
    assert result["verdict"] == "holds-with-correction"
    assert result["grade"] == "slip"


def test_what_lies_outside_a_claim_changes_no_verdict():
    result = judged("phase-independence")
    assert result["verdict"] == "holds"
    assert result["counterexample"] is None
    assert "context" in {test["role"] for test in result["tests"]}


def test_aso_is_judged_on_discrete_phases_too():
    result = judged("aso-quality")
    outcomes = {test["scope"]: test["outcome"] for test in result["tests"]}
    assert outcomes["Continuous phases"] == "met"
    assert outcomes["1-bit phases, rounded at the end"] == "missed"
    assert result["grade"] in ("depends", "open")
    assert "short of the proved optimum" in result["in_brief"]


def test_each_correction_has_a_sentence_for_the_table_of_claims():
    with_a_correction = [claim for claim in CLAIMS if claim.repair or claim.refutation]
    assert with_a_correction
    assert all(claim.in_brief for claim in with_a_correction)
