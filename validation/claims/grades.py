"""How grave a finding is. People read the grade; programs may keep to the verdict."""

from collections.abc import Sequence

from validation.claims.rules import CORRECTED, FAILS, HOLDS, INCONCLUSIVE, MISSED, Finding, all_of

FALSE, IN_PART, DEPENDS, SLIP, OPEN = "false", "in-part", "depends", "slip", "open"


def grade(finding: Finding, gravity: str = IN_PART) -> str:
    """Grade one finding. `gravity` is the grade of a miss, unless the finding knows better."""
    verdict, gravity = finding.verdict(), finding.gravity or gravity
    if verdict == FAILS and gravity == IN_PART:  # no part of it was left
        return FALSE
    return {HOLDS: HOLDS, INCONCLUSIVE: OPEN}.get(verdict, gravity)


def over_readings(findings: Sequence[Finding]) -> tuple[str, str]:
    """Return the verdict and the grade of a claim that the text lets us read in several ways.

    It is marked down only as far as the kindest reading bears out.
    """
    verdicts = {finding.verdict() for finding in findings}
    outcomes = {all_of(finding.stated) for finding in findings}
    if HOLDS in verdicts:
        return (CORRECTED, DEPENDS) if MISSED in outcomes else (HOLDS, HOLDS)
    if outcomes == {MISSED} and CORRECTED in verdicts:
        return CORRECTED, IN_PART
    return (FAILS, FALSE) if verdicts == {FAILS} else (INCONCLUSIVE, OPEN)
