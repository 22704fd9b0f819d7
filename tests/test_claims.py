from dataclasses import replace

import numpy as np
import pytest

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


class MadeUpLab:
    def __init__(self, centre, others=()):
        self.centre, self.others, self.draws = centre, others, len(NOISE)

    def variants(self, setting):
        return [(change, change, MadeUpLab(centre)) for change, centre in self.others]


def test_a_failed_claim_gets_a_counterexample_and_its_dependence():
    claim = replace(CLAIMS[-1], experiment=lambda lab: Finding([above("gain", lab.centre + NOISE)]))
    lab = MadeUpLab(-1, [("layout", 1), ("transmission", -1), ("error scale", 0)])
    result = run_claim(claim, Setting(QUICK), "command", lab)
    assert (result["verdict"], result["depends_on"]) == ("fails", ["layout"])
    assert result["counterexample"]["code"] == "command --draws 8"
    assert result["correction"]


def test_a_crashed_experiment_is_inconclusive():
    result = run_claim(replace(CLAIMS[0], experiment=lambda setting: 1 / 0), Setting(QUICK), "")
    assert result["verdict"] == "inconclusive"
    assert "ZeroDivisionError" in result["error"]


@pytest.mark.parametrize(
    ("name", "verdict", "printed"),
    [
        ("p2-equivalent", "fails", "P2: 0.585, P1: 0.6"),
        (
            "surrogate-tight",
            "fails",
            "rate: 1.10 nats; f1 at 1 + U = 3, 30, 300: 3.10 14.40 106.70",
        ),
        ("merge-identity", "fails", "left: 2 right: 4"),
        ("phase-independence", "holds-with-correction", "4 0"),
        ("precoder-closed-form", "holds-with-correction", "-1.5 -2.0"),
        ("monotone-ascent", "fails", "6.977 6.593"),
    ],
)
def test_derivations_and_their_counterexamples(name, verdict, printed):
    result = run_claim(next(claim for claim in CLAIMS if claim.id == name), Setting(QUICK), "")
    assert result["verdict"] == verdict
    assert printed in result["counterexample"]["output"]
