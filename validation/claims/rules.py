"""Decision rules: tests against thresholds, and the verdict that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from refimpl.arrays import RealArray
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.document import Block

MET, MISSED, UNDECIDED = "met", "missed", "inconclusive"
HOLDS, CORRECTED, FAILS, INCONCLUSIVE = "holds", "holds-with-correction", "fails", "inconclusive"
LEAST_SAMPLES = 8  # fewer say too little about the spread; an exact claim still falls to one
Scope = tuple[str, str]  # a group, such as a scheme, and a setting within it


@dataclass(frozen=True)
class Test:
    """Samples against a threshold. Build one with `exact`, `above`, `below` or `within`."""

    __test__ = False  # not for pytest to collect
    name: str
    samples: RealArray
    kind: str
    threshold: float
    scope: Scope | None = None
    miss: str = ""

    def of(self, group: str, setting: str = "", miss: str = "") -> "Test":
        """Return the test as one for a part of a claim that covers a range.

        `miss` says in words what a miss shows. It may hold the {mean}, or its {size}.
        """
        return replace(self, scope=(group, setting), miss=miss)

    def margin(self) -> float:
        """Return how far the mean lies on the right side of the threshold."""
        mean = estimate(self.samples).mean
        return {"above": mean - self.threshold, "within": self.threshold - abs(mean)}.get(
            self.kind, self.threshold - mean
        )

    def outcome(self) -> str:
        """Judge all the samples. A failed draw leaves the test undecided."""
        samples, limit = self.samples, self.threshold
        if self.kind == "exact" and np.any(samples > limit):
            return MISSED
        if len(samples) < LEAST_SAMPLES or not np.isfinite(samples).all():
            return UNDECIDED
        _, low, high, _ = estimate(samples)
        met, missed = {
            "exact": (True, False),
            "above": (low > limit, high <= limit),
            "below": (high < limit, low >= limit),
            "within": (-limit < low and high < limit, low >= limit or high <= -limit),
        }[self.kind]
        return MET if met else MISSED if missed else UNDECIDED

    def summary(self) -> dict[str, Any]:
        """Return the test as it stands in results.json.

        `break_even` is the most demanding threshold that it would meet, where ours is a choice.
        """
        sign = {"exact": "≤ ", "above": "> ", "below": "< ", "within": "within ±"}[self.kind]
        mean, worst = estimate(self.samples), float(np.max(self.samples, initial=0))
        ends = {"above": mean.low, "below": mean.high, "within": max(-mean.low, mean.high)}
        return {
            "name": self.name,
            "scope": ", ".join(filter(None, self.scope or ())),
            "kind": self.kind,
            "threshold": self.threshold,
            "break_even": ends.get(self.kind) if self.threshold else None,
            "needed": sign + doc.number(self.threshold),
            "found": f"worst {doc.number(worst)}" if self.kind == "exact" else str(mean),
            **mean._asdict(),
            "outcome": self.outcome(),
        }


def exact(name: str, residuals: Any, tolerance: float) -> Test:
    """Every residual must be at most the tolerance."""
    return Test(name, np.asarray(residuals, dtype=float), "exact", tolerance)


def above(name: str, samples: Any, threshold: float = 0.0) -> Test:
    """The mean must be above the threshold."""
    return Test(name, np.asarray(samples, dtype=float), "above", threshold)


def below(name: str, samples: Any, threshold: float) -> Test:
    """The mean must be below the threshold."""
    return Test(name, np.asarray(samples, dtype=float), "below", threshold)


def within(name: str, samples: Any, margin: float) -> Test:
    """The mean must be within ±margin of zero: an equivalence test."""
    return Test(name, np.asarray(samples, dtype=float), "within", margin)


def all_of(tests: Sequence[Test]) -> str:
    """Return the outcome of tests that must all be met."""
    outcomes = {test.outcome() for test in tests}
    return MISSED if MISSED in outcomes else MET if outcomes == {MET} else UNDECIDED


@dataclass(frozen=True)
class Finding:
    """An experiment's tests: of the claim as stated, of a repair, and remarks that decide nothing.

    Where the stated tests have scopes, the repair is the range of scopes in which they are met.
    `gravity` replaces the claim's own grade for a miss.
    """

    stated: Sequence[Test]
    corrected: Sequence[Test] = ()
    context: Sequence[Test] = ()
    blocks: Sequence[Block] = field(default_factory=list)
    gravity: str = ""

    def scopes(self) -> dict[Scope, str]:
        """Return the outcome in each part of the range."""
        parts = dict.fromkeys(test.scope for test in self.stated if test.scope)
        return {
            part: all_of([test for test in self.stated if test.scope == part]) for part in parts
        }

    def deciding(self, scope: Scope) -> Test:
        """Return the test that comes off worst in a part of the range."""
        own = (test for test in self.stated if test.scope == scope)
        return min(own, key=lambda t: ((MISSED, UNDECIDED, MET).index(t.outcome()), t.margin()))

    def first_miss(self) -> str:
        """Describe the first part of the range that is missed, which is where the claim ends."""
        scope = next((own for own, outcome in self.scopes().items() if outcome == MISSED), None)
        if scope is None:
            return ""
        mean = estimate((test := self.deciding(scope)).samples).mean
        return test.miss.format(mean=doc.number(mean, 2), size=doc.number(abs(mean), 2))

    def verdict(self) -> str:
        """Decide: false as stated, it holds with a correction only if a repair is shown to hold."""
        stated = all_of(self.stated)
        if stated != MISSED:
            return HOLDS if stated == MET else INCONCLUSIVE
        repairs = {*self.scopes().values(), all_of(self.corrected) if self.corrected else MISSED}
        return CORRECTED if MET in repairs else INCONCLUSIVE if UNDECIDED in repairs else FAILS

    def where(self, outcome: str) -> str:
        """Describe the scopes with an outcome. A group that has no other is named alone."""
        scopes, parts = self.scopes(), []
        for group in dict.fromkeys(group for group, _ in scopes):
            own = {setting: found for (name, setting), found in scopes.items() if name == group}
            chosen = [setting for setting, found in own.items() if found == outcome]
            if chosen:
                parts.append(
                    group
                    if len(chosen) == len(own) and len(own) > 1 or not any(own)
                    else f"{group} ({'; '.join(chosen)})"
                )
        return "; ".join(parts)
