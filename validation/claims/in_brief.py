"""One plain sentence on each claim, for the table of all claims. The claim's grade chooses it."""

from validation.claims.claim import Claim, DerivationClaim, SimulatedClaim
from validation.claims.grades import DEPENDS, IN_PART, OPEN
from validation.claims.rules import CORRECTED, FAILS, HOLDS, MET, UNDECIDED, Finding
from validation.claims.simulated_network import Reading

_NOT_APPLICABLE = "This scenario cannot show whether {gist}."
_OPEN = "This run does not settle whether {gist}."
_OPEN_BUT_HOLDS_ONCE = (
    "{Gist} under one interpretation, and this run does not settle whether that is so under all."
)
_NOT_CONFIRMED = "We could not confirm that {gist}."
_DEPENDS = "{Gist} {condition}."
_DEPENDS_ON_TRANSMISSION = "With {transmission} transmission, {gist} {condition}."
_ONLY_BY_DEFAULT = "{Gist} under our default interpretation, but not under every other."
_IN_PART = "With {transmission} transmission, {gist} in {met} of {tried} cases; but {miss}."
_IN_PART_WITH_NUMBERS = (
    "With {transmission} transmission and our threshold of {threshold}, {gist} in {met} of {tried} "
    "cases: {best}; but {miss}."
)


def _written(template: str, claim: Claim, **values: object) -> str:
    return template.format(gist=claim.gist, Gist=claim.title, **values)


def without_a_finding(claim: Claim, is_applicable: bool) -> str:
    """Return the sentence on a claim whose experiment did not run, or broke off."""
    return _written(_OPEN if is_applicable else _NOT_APPLICABLE, claim)


def on_a_derivation(claim: DerivationClaim, finding: Finding) -> str:
    """Return the sentence on a claim about the mathematics or the algorithms."""
    verdict = finding.verdict()
    if finding.in_brief:
        return finding.in_brief
    if verdict == HOLDS:
        return claim.paraphrase
    if verdict == CORRECTED or (verdict == FAILS and claim.refutation):
        return claim.in_brief
    return _written(_NOT_CONFIRMED if verdict == FAILS else _OPEN, claim)


def on_a_simulation(
    claim: SimulatedClaim, grade: str, readings: list[Reading], findings: list[Finding]
) -> str:
    """Return the sentence on a claim about the simulations.

    `readings` are the interpretations that count, with our default first. Each has its finding.
    """
    pairs = list(zip(readings, findings, strict=True))
    holds_under = [reading for reading, finding in pairs if finding.verdict() == HOLDS]
    if grade == HOLDS:
        return claim.paraphrase
    if grade == OPEN:
        return _written(_OPEN_BUT_HOLDS_ONCE if holds_under else _OPEN, claim)
    if grade == DEPENDS:
        return _where_it_holds(claim, holds_under)
    if grade == IN_PART:
        kindest, finding = max(pairs, key=lambda pair: _share_met(pair[1]))
        return _how_much_holds(claim, kindest, finding)
    return _written(_NOT_CONFIRMED, claim)


def _where_it_holds(claim: SimulatedClaim, holds_under: list[Reading]) -> str:
    """Name the choices under which a claim holds, when it is missed under others."""
    kind_labs = [reading.lab for reading in holds_under if reading.lab.is_kind]
    if len(kind_labs) < len(holds_under):
        return _written(_ONLY_BY_DEFAULT, claim)
    if len(kind_labs) > 1:  # It holds with either transmission.
        return _written(_DEPENDS, claim, condition=claim.condition)
    return _written(
        _DEPENDS_ON_TRANSMISSION,
        claim,
        transmission=kind_labs[0].transmission,
        condition=claim.condition,
    )


def _share_met(finding: Finding) -> float:
    outcomes = list(finding.scopes().values())
    return outcomes.count(MET) / len(outcomes)


def _how_much_holds(claim: SimulatedClaim, reading: Reading, finding: Finding) -> str:
    """Count the cases in which a claim holds, and name the first in which it does not.

    If that quotes a number against the authors, their best number stands beside it.
    """
    outcomes = list(finding.scopes().values())
    met = outcomes.count(MET)
    missed_test = finding.first_missed_test()
    assert missed_test is not None
    return _written(
        _IN_PART_WITH_NUMBERS if missed_test.quotes_a_number() else _IN_PART,
        claim,
        met=f"at least {met}" if UNDECIDED in outcomes else met,
        tried=len(outcomes),
        transmission=reading.lab.transmission,
        threshold=claim.threshold,
        best=finding.best_number(),
        miss=missed_test.in_words(),
    )
