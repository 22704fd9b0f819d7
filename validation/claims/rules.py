"""Decision rules: tests against thresholds, and the verdict that they give.

A `Test` puts some samples against a threshold. An experiment returns its tests in a `Finding`,
whose verdict is that of the claim.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from refimpl.arrays import RealArray
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import ClaimTest

# The outcomes of a test
MET = "met"
MISSED = "missed"
UNDECIDED = "inconclusive"
_WORST_FIRST = (MISSED, UNDECIDED, MET)

# The verdicts on a claim
HOLDS = "holds"
CORRECTED = "holds-with-correction"
FAILS = "fails"
INCONCLUSIVE = "inconclusive"

LEAST_SAMPLES = 8  # Fewer say too little about the spread. One can still refute an exact claim.

_SIGNS = {"exact": "≤ ", "above": "> ", "below": "< ", "within": "within ±"}


class Scope(NamedTuple):
    """One part of a claim that covers a range, such as one scheme at N = 20."""

    group: str  # such as a scheme
    setting: str  # within that group; empty if the group has no parts

    def __str__(self) -> str:
        return ", ".join(name for name in self if name)


@dataclass(frozen=True)
class Repeatable:
    """Samples, one for each draw, with the means to take more of them."""

    samples: RealArray
    with_draws: Callable[[int], RealArray]  # the same quantity on this many draws


@dataclass(frozen=True)
class Test:
    """Samples against a threshold. Build one with `exact`, `above`, `below` or `within`."""

    __test__ = False  # not for pytest to collect

    name: str
    samples: RealArray
    kind: Literal["exact", "above", "below", "within"]
    threshold: float
    scope: Scope | None = None
    miss: str = ""
    with_draws: Callable[[int], RealArray] | None = None  # if its samples are `Repeatable`

    def scoped(self, group: str, setting: str = "", miss: str = "") -> "Test":
        """Return the test as one for a part of a claim that covers a range.

        `miss` is a clause that says what a miss shows. It may quote the samples' mean as {mean},
        or the absolute value of that as {size}. A clause that does so must be true of any outcome,
        because the report quotes the authors' best number with it too.
        """
        return replace(self, scope=Scope(group, setting), miss=miss)

    def quotes_a_number(self) -> bool:
        """Return whether the test's clause has a place for its mean."""
        return "{mean}" in self.miss or "{size}" in self.miss

    def in_words(self) -> str:
        """Return the test's clause, with its mean filled in."""
        mean = self.mean()
        return self.miss.format(mean=doc.number(mean, 2), size=doc.number(abs(mean), 2))

    def mean(self) -> float:
        """Return the mean of the samples, without those of failed draws."""
        return estimate(self.samples).mean

    def margin(self) -> float:
        """Return how far the mean lies on the right side of the threshold."""
        if self.kind == "above":
            return self.mean() - self.threshold
        if self.kind == "within":
            return self.threshold - abs(self.mean())
        return self.threshold - self.mean()

    def outcome(self) -> str:
        """Judge all the samples. A failed draw leaves the test undecided."""
        if self.kind == "exact" and np.any(self.samples > self.threshold):
            return MISSED
        if len(self.samples) < LEAST_SAMPLES or not np.isfinite(self.samples).all():
            return UNDECIDED
        if self.kind == "exact":
            return MET
        return self._outcome_of_the_mean()

    def _outcome_of_the_mean(self) -> str:
        """Decide only if the mean's whole 95% interval lies on one side of the threshold."""
        _, low, high, _ = estimate(self.samples)
        threshold = self.threshold
        if self.kind == "above":
            is_met = low > threshold
            is_missed = high <= threshold
        elif self.kind == "below":
            is_met = high < threshold
            is_missed = low >= threshold
        else:
            is_met = -threshold < low and high < threshold
            is_missed = low >= threshold or high <= -threshold

        if is_met:
            return MET
        return MISSED if is_missed else UNDECIDED

    def break_even(self) -> float | None:
        """Return the most demanding threshold that the test would meet, where ours is a choice."""
        if self.kind == "exact" or self.threshold == 0:
            return None
        _, low, high, _ = estimate(self.samples)
        if self.kind == "above":
            return low
        if self.kind == "below":
            return high
        return max(-low, high)

    def needed(self) -> str:
        """Write the threshold for a reader."""
        return _SIGNS[self.kind] + doc.number(self.threshold)

    def found(self) -> str:
        """Write the result for a reader: the worst sample of an exact test, or else the mean."""
        if self.kind == "exact":
            worst = float(np.max(self.samples, initial=0))
            return f"worst {doc.number(worst)}"
        return str(estimate(self.samples))

    def stored(self, role: str) -> ClaimTest:
        """Return the test as results.json holds it. `role` names its list in the `Finding`."""
        mean, low, high, samples = estimate(self.samples)
        return {
            "name": self.name,
            "scope": "" if self.scope is None else str(self.scope),
            "kind": self.kind,
            "threshold": self.threshold,
            "break_even": self.break_even(),
            "needed": self.needed(),
            "found": self.found(),
            "mean": mean,
            "low": low,
            "high": high,
            "samples": samples,
            "outcome": self.outcome(),
            "role": role,
        }


def exact(name: str, residuals: ArrayLike, tolerance: float) -> Test:
    """Every residual must be at most the tolerance."""
    return Test(name, np.asarray(residuals, dtype=float), "exact", tolerance)


def _of_the_mean(
    name: str,
    samples: ArrayLike | Repeatable,
    kind: Literal["above", "below", "within"],
    threshold: float,
) -> Test:
    if isinstance(samples, Repeatable):
        return Test(name, samples.samples, kind, threshold, with_draws=samples.with_draws)
    return Test(name, np.asarray(samples, dtype=float), kind, threshold)


def above(name: str, samples: ArrayLike | Repeatable, threshold: float = 0.0) -> Test:
    """The mean must be above the threshold."""
    return _of_the_mean(name, samples, "above", threshold)


def below(name: str, samples: ArrayLike | Repeatable, threshold: float) -> Test:
    """The mean must be below the threshold."""
    return _of_the_mean(name, samples, "below", threshold)


def within(name: str, samples: ArrayLike | Repeatable, margin: float) -> Test:
    """The mean must be within ±margin of zero: an equivalence test."""
    return _of_the_mean(name, samples, "within", margin)


def all_of(tests: Sequence[Test]) -> str:
    """Return the outcome of tests that must all be met. With no tests it is undecided."""
    outcomes = {test.outcome() for test in tests}
    if MISSED in outcomes:
        return MISSED
    return MET if outcomes == {MET} else UNDECIDED


@dataclass(frozen=True)
class Finding:
    """What an experiment returns: its tests, and any text and figures for the report.

    A claim that is false as stated can be repaired in two ways. Its corrected tests may be met. Or
    its stated tests may have scopes, and the repair is then the range in which they are met.
    """

    stated: Sequence[Test]  # of the claim as the manuscript states it
    corrected: Sequence[Test] = ()  # of our correction
    context: Sequence[Test] = ()  # remarks, which decide nothing
    blocks: Sequence[Block] = field(default_factory=list)
    grade_if_missed: str | None = None  # It replaces the claim's own grade for a miss.
    in_brief: str = ""  # It replaces the claim's own sentence in the table of all claims.

    def verdict(self) -> str:
        """Decide the claim. One that is false as stated fails unless a repair may hold."""
        stated = all_of(self.stated)
        if stated == MET:
            return HOLDS
        if stated == UNDECIDED:
            return INCONCLUSIVE

        repairs = list(self.scopes().values())
        if self.corrected:
            repairs.append(all_of(self.corrected))
        if MET in repairs:
            return CORRECTED
        return INCONCLUSIVE if UNDECIDED in repairs else FAILS

    def missed(self) -> list[Test]:
        """Return the stated tests that are missed."""
        return [test for test in self.stated if test.outcome() == MISSED]

    def scopes(self) -> dict[Scope, str]:
        """Return the outcome in each part of the range."""
        return {scope: all_of(tests) for scope, tests in self._tests_by_scope().items()}

    def _tests_by_scope(self) -> dict[Scope, list[Test]]:
        tests: dict[Scope, list[Test]] = {}
        for test in self.stated:
            if test.scope is not None:
                tests.setdefault(test.scope, []).append(test)
        return tests

    def deciding(self, scope: Scope) -> Test:
        """Return the test that comes off worst in a part of the range."""
        tests = self._tests_by_scope()[scope]
        return min(tests, key=lambda test: (_WORST_FIRST.index(test.outcome()), test.margin()))

    def first_missed_test(self) -> Test | None:
        """Return the test of the first part of the range that is missed, where the claim ends."""
        for scope, outcome in self.scopes().items():
            if outcome == MISSED:
                return self.deciding(scope)
        return None

    def first_miss(self) -> str:
        """Describe that test in a clause, which is empty if no part is missed."""
        test = self.first_missed_test()
        return "" if test is None else test.in_words()

    def best_number(self) -> str:
        """Describe the best of the tests that quote a number, in a clause that is empty if none."""
        with_numbers = [test for test in self.stated if test.quotes_a_number()]
        measured = [test for test in with_numbers if np.isfinite(test.mean())]
        if not measured:
            return ""
        return max(measured, key=Test.margin).in_words()

    def where(self, outcome: str) -> str:
        """List the parts of the range that have an outcome, as in "A; B (N = 10; N = 20)".

        A group is named alone if all of its several settings have the outcome, or if it has none.
        """
        outcomes_by_group: dict[str, dict[str, str]] = {}
        for scope, scope_outcome in self.scopes().items():
            outcomes_by_group.setdefault(scope.group, {})[scope.setting] = scope_outcome

        parts = []
        for group, outcomes in outcomes_by_group.items():
            settings = [setting for setting in outcomes if outcomes[setting] == outcome]
            if not settings:
                continue
            is_whole_group = len(settings) == len(outcomes) > 1
            has_no_settings = list(outcomes) == [""]
            if is_whole_group or has_no_settings:
                parts.append(group)
            else:
                parts.append(f"{group} ({'; '.join(settings)})")
        return "; ".join(parts)
