"""The decision rules, on made-up samples."""

import numpy as np
import pytest

from validation.claims.rules import Finding, above, below, exact, within

NOISE = np.tile([-0.1, 0.1], 10)

# For each kind of rule: made-up evidence that meets it, misses it, and leaves it open.
EVIDENCE = {
    "exact": (exact("", [0] * 8, 1e-9), exact("", [0, 1], 1e-9), exact("", [0] * 3, 1e-9)),
    "above": (above("", 2 + NOISE, 1), above("", NOISE, 1), above("", 1.01 + NOISE, 1)),
    "below": (below("", NOISE, 1), below("", 2 + NOISE, 1), below("", 0.99 + NOISE, 1)),
    "within": (within("", NOISE, 1), within("", -2 + NOISE, 1), within("", 0.99 + NOISE, 1)),
}


@pytest.mark.parametrize("kind", EVIDENCE)
def test_each_rule_reaches_each_verdict(kind):
    met, missed, undecided = EVIDENCE[kind]
    assert Finding([met, met], context=[missed]).verdict() == "holds"
    assert Finding([met, missed], corrected=[met]).verdict() == "holds-with-correction"
    assert Finding([undecided, missed]).verdict() == "fails"
    assert Finding([missed], corrected=[met, missed]).verdict() == "fails"
    assert Finding([met, undecided]).verdict() == "inconclusive"
    assert Finding([missed], corrected=[undecided]).verdict() == "inconclusive"


@pytest.mark.parametrize("samples", [[5.0] * 7, [-5.0] * 7, [5.0] * 20 + [np.nan]])
def test_too_few_or_failed_draws_decide_nothing(samples):
    assert Finding([above("", samples)]).verdict() == "inconclusive"


def test_a_claim_fails_if_each_of_its_scopes_has_a_missed_test():
    met, missed, _ = EVIDENCE["above"]
    assert Finding([missed.scoped("A"), missed.scoped("B")]).verdict() == "fails"
    assert Finding([missed.scoped("A"), met.scoped("A")]).verdict() == "fails"


@pytest.mark.parametrize(("rule", "looser"), [(above, -1e-9), (below, 1e-9), (within, 1e-9)])
def test_the_outcome_turns_at_the_break_even_value(rule, looser):
    samples = 3 + NOISE
    break_even = rule("", samples, 1).stored("stated")["break_even"]
    assert rule("", samples, break_even + looser).outcome() == "met"
    assert rule("", samples, break_even - looser).outcome() != "met"
