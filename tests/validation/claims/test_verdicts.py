"""How a made-up finding becomes a claim's result."""

from dataclasses import replace

import numpy as np
import pytest

from validation.cases.networks import Setting
from validation.cases.profiles import PAPER, QUICK, STANDARD
from validation.claims.geometry import EFFICIENCY
from validation.claims.reformulation import P2_EQUIVALENT
from validation.claims.rules import Finding, Repeatable, above
from validation.claims.simulated_network import Reading
from validation.claims.verdicts import run_claim
from validation.report.claim_pages import claim_sections

NOISE = np.tile([-0.1, 0.1], 10)


class MadeUpLab:
    """A lab whose samples lie about `centre`.

    `others` holds the centres of the other readings that count, and `remarks` those of the rest.
    """

    draws = len(NOISE)

    transmission = "noncoherent"

    def __init__(self, centre, others=(), remarks=(), is_kind=False):
        self.is_kind = is_kind
        self.centre = centre
        self.others = others
        self.remarks = remarks

    def readings(self, profile):
        yield Reading("our default", "", self)
        for centre in self.others:
            yield Reading(f"at {centre}", "", MadeUpLab(centre, is_kind=True))
        for centre in self.remarks:
            yield Reading("layout", "", MadeUpLab(centre), counts=False)


def result_of(experiment, lab):
    """Return the result of a claim about the simulations that has this experiment."""
    claim = replace(EFFICIENCY, experiment=experiment)
    return run_claim(claim, Setting(QUICK), "command", lab)


def two_parts(lab):
    """Both parts are met at a centre of 2, one at 0, and none at -2. At 1, the second is open."""
    easy = above("gain", lab.centre + 1 + NOISE).scoped("A", "N = 10", "10 gains {mean}")
    hard = above("gain", lab.centre - 1 + NOISE).scoped("A", "N = 20", "20 gains {mean}")
    return Finding([easy, hard])


def test_a_claim_that_is_true_of_some_scopes_gets_its_range():
    met = above("", 2 + NOISE, 1)
    missed = above("", NOISE, 1)
    undecided = above("", 1.01 + NOISE, 1)
    tests = [
        met.scoped("A", "N = 1"),
        met.scoped("A", "N = 2"),
        met.scoped("B", "N = 1"),
        missed.scoped("B", "N = 2"),
        undecided.scoped("C"),
    ]
    result = result_of(lambda lab: Finding(tests), MadeUpLab(0))
    assert result["verdict"] == "holds-with-correction"
    assert result["correction"] == (
        "True of: A; B (N = 1). Not true of: B (N = 2). Not settled for: C."
    )


@pytest.mark.parametrize(
    ("default", "others", "verdict", "grade"),
    [
        (2, [2, 2], "holds", "holds"),
        (2, [2, 1], "inconclusive", "open"),  # More draws could still make it "depends".
        (1, [1, 2], "inconclusive", "open"),
        (0, [1, 2], "holds-with-correction", "depends"),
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
    result = result_of(two_parts, MadeUpLab(default, others, remarks=[2, -2]))
    assert result["verdict"] == verdict
    assert result["grade"] == grade


def test_the_first_miss_of_a_range_is_put_in_words():
    result = result_of(two_parts, MadeUpLab(-0.5, others=[2]))
    assert result["default"]["first_miss"] == "20 gains −1.5"


def test_a_number_against_the_authors_comes_with_their_best_one():
    result = result_of(two_parts, MadeUpLab(-0.5, others=[2]))
    assert "20 gains −1.5. At best, 10 gains 0.5." in str(claim_sections([result], []))


@pytest.mark.parametrize(
    ("default", "others", "sentence"),
    [
        (2, [2, 2], "The rates of the schemes with IRSs rise with the reflecting efficiency."),
        (1, [1, 1], "This run does not settle whether the rate rises"),
        (1, [1, 2], "under one interpretation, and this run does not settle"),
        (0, [2, 2], "efficiency if discrete phases are rounded once"),
        (0, [0, 2], "With noncoherent transmission, the rate rises"),
        (2, [0, 0], "under our default interpretation, but not"),
        (-2, [0, -2], "in 1 of 2 cases: 10 gains 1; but 20 gains −1."),
        (-2, [-2, -2], "We could not confirm that the rate rises"),
    ],
)
def test_the_sentence_on_a_claim_follows_its_outcomes(default, others, sentence):
    assert sentence in result_of(two_parts, MadeUpLab(default, others))["in_brief"]


def test_a_range_is_shown_as_a_grid_for_each_reading_in_place_of_words():
    result = result_of(two_parts, MadeUpLab(-0.5, others=[2]))
    blocks = claim_sections([result], [])
    default, other = [block for block in blocks if block.get("columns") == ["", "N = 10", "N = 20"]]
    assert [cell["text"] for cell in default["rows"][0]] == ["A", "✓ 0.5", "✗ −1.5"]
    assert [cell["text"] for cell in other["rows"][0]] == ["A", "✓ 3", "✓ 1"]
    assert "True of" not in str(blocks)


@pytest.mark.parametrize(
    ("profile", "is_slow_to_settle", "grade"),
    [(STANDARD, False, "holds"), (STANDARD, True, "open"), (PAPER, True, "holds")],
)
def test_only_the_paper_profile_repeats_a_claim_that_is_slow_to_settle(
    profile, is_slow_to_settle, grade
):
    def settled_by_more_draws(lab):
        return Finding([above("gain", Repeatable(NOISE, lambda draws: 1 + NOISE)).scoped("A")])

    claim = replace(
        EFFICIENCY, experiment=settled_by_more_draws, is_slow_to_settle=is_slow_to_settle
    )
    assert run_claim(claim, Setting(profile), "", MadeUpLab(0))["grade"] == grade


def test_a_crashed_experiment_is_inconclusive():
    crashing = replace(P2_EQUIVALENT, experiment=lambda setting: 1 / 0)
    result = run_claim(crashing, Setting(QUICK), "")
    assert result["verdict"] == "inconclusive"
    assert "ZeroDivisionError" in result["error"]
