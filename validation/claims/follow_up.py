"""More draws for a claim that is left open.

Most tests are settled by a few draws, and a few need hundreds. So only the unsettled tests of an
open claim are repeated with more draws, one at a time, until the claim has a grade.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from validation.claims.grades import OPEN, over_readings
from validation.claims.rules import INCONCLUSIVE, UNDECIDED, Finding, Test


def follow_up(findings: Sequence[Finding], larger_draws: Sequence[int]) -> list[Finding]:
    """Return a claim's findings, one for each interpretation, after any repeats that they need.

    `larger_draws` are the numbers of draws to try, in rising order.
    """
    findings = list(findings)
    for draws in larger_draws:
        for index, finding in enumerate(findings):
            _, grade = over_readings(findings)
            if grade != OPEN:
                return findings
            findings[index] = _with_more_draws(finding, draws)
    return findings


def _could_be_settled(test: Test) -> bool:
    """Return whether more draws may help. They cannot make up for a draw that has failed."""
    return test.outcome() == UNDECIDED and bool(np.isfinite(test.samples).all())


def _with_more_draws(finding: Finding, draws: int) -> Finding:
    """Repeat a finding's unsettled tests, until it has a verdict or none is left.

    One miss settles the finding, so the tests that come off worst go first.
    """
    tests = list(finding.stated)
    unsettled = [index for index, test in enumerate(tests) if _could_be_settled(test)]
    worst_first = sorted(unsettled, key=lambda index: tests[index].margin())

    for index in worst_first:
        if finding.verdict() != INCONCLUSIVE:
            break
        test = tests[index]
        if test.with_draws is not None:
            tests[index] = replace(test, samples=test.with_draws(draws))
            finding = replace(finding, stated=tuple(tests))
    return finding
