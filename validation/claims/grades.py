"""How grave a finding is. People read the grade; programs may keep to the verdict."""

from collections.abc import Sequence

from validation.claims.rules import CORRECTED, FAILS, HOLDS, INCONCLUSIVE, MISSED, Finding, all_of

# The grades, besides HOLDS
FALSE = "false"
IN_PART = "in-part"  # true in part
DEPENDS = "depends"  # true under one interpretation of the manuscript, and not under another
SLIP = "slip"  # a minor error
OPEN = "open"  # not settled


def grade(finding: Finding, grade_if_missed: str = IN_PART) -> str:
    """Grade one finding. The finding's own `grade_if_missed`, if it has one, comes first."""
    verdict = finding.verdict()
    if verdict == HOLDS:
        return HOLDS
    if verdict == INCONCLUSIVE:
        return OPEN

    if finding.grade_if_missed is not None:
        grade_if_missed = finding.grade_if_missed
    if verdict == FAILS and grade_if_missed == IN_PART:  # No part of it is left.
        return FALSE
    return grade_if_missed


def over_readings(findings: Sequence[Finding]) -> tuple[str, str]:
    """Return the verdict and the grade of a claim that the text lets us interpret in several ways.

    There is one finding for each interpretation. The claim is marked down only as far as the
    kindest one bears out. While an unsettled interpretation could still change the grade, the claim
    is open. So a run with few draws does not contradict one with many.
    """
    verdicts = {finding.verdict() for finding in findings}
    outcomes_as_stated = {all_of(finding.stated) for finding in findings}
    if verdicts == {HOLDS}:
        return HOLDS, HOLDS
    if HOLDS in verdicts and MISSED in outcomes_as_stated:
        return CORRECTED, DEPENDS
    if outcomes_as_stated == {MISSED} and CORRECTED in verdicts:
        return CORRECTED, IN_PART
    if verdicts == {FAILS}:
        return FAILS, FALSE
    return INCONCLUSIVE, OPEN
