from dataclasses import replace

import numpy as np
import pytest

from refimpl import Scenario, solve
from refimpl.files.storage.checkpoint import open_store
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.claims import CLAIMS
from validation.claims.rules import Finding, above, below, exact, within
from validation.claims.simulated_network import Lab, Reading
from validation.claims.verdicts import run_claim
from validation.harness.parallel.workers import open_engine
from validation.report.claim_pages import claim_sections
from validation.run_all.simulator import StudySimulator
from validation.study.execution.runner import Runner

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
    def __init__(self, centre, others=(), remarks=()):
        self.centre, self.others, self.remarks, self.draws = centre, others, remarks, len(NOISE)

    def readings(self, profile):
        counted = [Reading(f"at {c}", "", MadeUpLab(c)) for c in (self.centre, *self.others)]
        return counted + [Reading("layout", "", MadeUpLab(c), counts=False) for c in self.remarks]


def claim_on(experiment):
    return replace(CLAIMS[-1], experiment=experiment)


def two_parts(lab):
    """Both parts are met at 2, one at 0, and none at -2. At 1, the second is not settled."""
    return Finding(
        [
            above("gain", lab.centre + shift + NOISE).of("A", f"N = {N}", f"{N} loses {{size}}")
            for N, shift in ((10, 1), (20, -1))
        ]
    )


@pytest.mark.parametrize(
    ("default", "others", "verdict", "grade"),
    [
        (2, [2, 1], "holds", "holds"),
        (1, [1, 2], "holds", "holds"),
        (-2, [0, 2], "holds-with-correction", "depends"),
        (2, [2, 0], "holds-with-correction", "depends"),
        (-2, [-2, 0], "holds-with-correction", "in-part"),
        (0, [0, 1], "inconclusive", "open"),
        (-2, [-2, -2], "fails", "false"),
    ],
)
def test_a_claim_is_marked_down_no_further_than_its_kindest_reading(
    default, others, verdict, grade
):
    lab = MadeUpLab(default, others, remarks=[2, -2])
    result = run_claim(claim_on(two_parts), Setting(QUICK), "command", lab)
    assert (result["verdict"], result["grade"]) == (verdict, grade)


def test_a_range_is_shown_as_a_grid_with_its_first_miss():
    result = run_claim(claim_on(two_parts), Setting(QUICK), "command", MadeUpLab(-0.5, [2]))
    blocks = claim_sections([result], [])
    grids = [block for block in blocks if block.get("columns") == ["", "N = 10", "N = 20"]]
    assert [[cell["text"] for cell in grid["rows"][0]] for grid in grids] == [
        ["A", "✓ 0.5", "✗ −1.5"],
        ["A", "✓ 3", "✓ 1"],
    ]
    assert result["default"]["first_miss"] == "20 loses 1.5"
    assert "True of" not in str(blocks)


def test_the_best_case_refits_the_precoders_on_as_many_draws(tmp_path):
    scenario = Scenario(L=2, K=2, N=4)
    with open_engine(1, quiet=True) as engine, open_store(tmp_path / "store") as store:
        lab = Lab(StudySimulator(Runner(engine, store)), scenario, 0, 2)
        default, _, best = (reading.lab for reading in lab.readings(QUICK))
        assert (default.error_levels, best.error_levels) == ((0.001, 0.01), (0.001, 0.0001))
        for bits in (2, 3):
            given = {"transmission": "coherent", "bits": bits, "rounding": "refit"}
            runs = [solve(scenario.draw((0, i, 1)), seed=(0, i, 2), **given) for i in range(2)]
            assert best.rate(f"rjd-{bits}bit") == pytest.approx([run.rate for run in runs])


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
    assert result["grade"] == ("in-part" if name == "p2-equivalent" else "false")
    assert printed in result["counterexample"]["output"]


def test_a_slip_of_wording_is_not_graded_with_a_false_identity():
    result = judged("block-concavity")
    assert (result["verdict"], result["grade"]) == ("holds-with-correction", "slip")


def test_what_lies_outside_a_claim_changes_no_verdict():
    result = judged("phase-independence")
    assert (result["verdict"], result["counterexample"]) == ("holds", None)
    assert "context" in {test["role"] for test in result["tests"]}
