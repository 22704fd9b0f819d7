from dataclasses import replace

import numpy as np
import pytest

from refimpl import Scenario
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.claims import CLAIMS
from validation.claims.rules import Finding, above, below, exact, within
from validation.claims.verdicts import run_claim

NOISE = np.tile([-0.1, 0.1], 10)
# For each kind of rule: made-up evidence that meets it, misses it, and leaves it open.
EVIDENCE = {
    "exact": (exact("", [0] * 8, 1e-9), exact("", [0, 1], 1e-9), exact("", [0] * 3, 1e-9)),
    "above": tuple(above("", centre + NOISE, 1) for centre in (2, 0, 1.01)),
    "below": tuple(below("", centre + NOISE, 1) for centre in (0, 2, 0.99)),
    "within": tuple(within("", centre + NOISE, 1) for centre in (0, -2, 0.99)),
}


@pytest.mark.parametrize("kind", EVIDENCE)
def test_each_rule_reaches_each_verdict(kind):
    met, missed, undecided = EVIDENCE[kind]
    assert Finding([met, met], context=[missed]).verdict() == "holds"
    assert Finding([met, missed], [met]).verdict() == "holds-with-correction"
    assert Finding([undecided, missed]).verdict() == "fails"
    assert Finding([missed], [met, missed]).verdict() == "fails"
    assert Finding([met, undecided]).verdict() == "inconclusive"
    assert Finding([missed], [undecided]).verdict() == "inconclusive"


@pytest.mark.parametrize("samples", [[5.0] * 7, [-5.0] * 7, [5.0] * 20 + [np.nan]])
def test_too_few_or_failed_draws_decide_nothing(samples):
    assert Finding([above("", samples)]).verdict() == "inconclusive"


def test_a_claim_that_is_true_of_some_scopes_gets_its_range():
    met, missed, undecided = EVIDENCE["above"]
    tests = [met.of("A", "N = 1"), met.of("A", "N = 2"), met.of("B", "N = 1")]
    finding = Finding([*tests, missed.of("B", "N = 2"), undecided.of("C")])
    result = run_claim(claim_on(lambda lab: finding), Setting(QUICK), "", MadeUpLab(0))
    assert result["verdict"] == "holds-with-correction"
    assert result["correction"] == (
        "True of: A; B (N = 1). Not true of: B (N = 2). Not settled for: C."
    )
    assert Finding([missed.of("A"), missed.of("B")]).verdict() == "fails"
    assert Finding([missed.of("A"), met.of("A")]).verdict() == "fails"


@pytest.mark.parametrize(("rule", "looser"), [(above, -1e-9), (below, 1e-9), (within, 1e-9)])
def test_the_outcome_turns_at_the_break_even_value(rule, looser):
    point = rule("", 3 + NOISE, 1).summary()["break_even"]
    assert rule("", 3 + NOISE, point + looser).outcome() == "met"
    assert rule("", 3 + NOISE, point - looser).outcome() != "met"


class MadeUpLab:
    def __init__(self, centre, others=()):
        self.centre, self.others, self.draws = centre, others, len(NOISE)

    def variants(self, setting):
        return [(change, change, MadeUpLab(centre)) for change, centre in self.others]


def claim_on(experiment):
    return replace(CLAIMS[-1], experiment=experiment)


@pytest.mark.parametrize(
    ("change", "verdict"), [("layout", "fails"), ("rounding", "holds-with-correction")]
)
def test_only_a_reading_that_the_text_allows_rescues_a_claim(change, verdict):
    claim = claim_on(lambda lab: Finding([above("gain", lab.centre + NOISE)]))
    lab = MadeUpLab(-1, [(change, 1), ("transmission", -1), ("error scale", 0)])
    result = run_claim(claim, Setting(QUICK), "command", lab)
    assert (result["verdict"], result["depends_on"]) == (verdict, [change])
    assert result["correction"]


def test_a_crashed_experiment_is_inconclusive():
    result = run_claim(replace(CLAIMS[0], experiment=lambda setting: 1 / 0), Setting(QUICK), "")
    assert result["verdict"] == "inconclusive"
    assert "ZeroDivisionError" in result["error"]


def judged(name, **scenario):
    claim = next(claim for claim in CLAIMS if claim.id == name)
    return run_claim(claim, Setting(QUICK, scenario=Scenario(**scenario)), "")


@pytest.mark.parametrize(
    ("name", "scenario", "lacks"),
    [
        ("rate-grows-with-n", {"R": 0}, "reflection"),
        ("aso-quality", {"alpha": 0}, "reflection"),
        ("robustness", {"kappa2": 0}, "CSI error"),
        ("merge-identity", {"L": 1}, "second AP"),
    ],
)
def test_a_claim_about_what_the_scenario_lacks_does_not_apply(name, scenario, lacks):
    result = judged(name, **scenario)
    assert (result["verdict"], result["applicable"]) == ("inconclusive", False)
    assert (result["lacks"], result["tests"]) == ([lacks], [])


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("p2-equivalent", "P2: 0.585, P1: 0.6"),
        ("surrogate-tight", "rate: 1.10 nats; f1 at 1 + U = 3, 30, 300: 3.10 14.40 106.70"),
        ("merge-identity", "left: 2 right: 4"),
        ("precoder-closed-form", "-1.5 -2.0"),
        ("monotone-ascent", "6.977 6.593"),
    ],
)
def test_derivations_are_false_as_printed_and_true_once_mended(name, printed):
    result = judged(name)
    assert result["verdict"] == "holds-with-correction"
    assert printed in result["counterexample"]["output"]


def test_what_lies_outside_a_claim_changes_no_verdict():
    result = judged("phase-independence")
    assert (result["verdict"], result["counterexample"]) == ("holds", None)
    assert "context" in {test["role"] for test in result["tests"]}
