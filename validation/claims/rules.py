"""Decision rules: tests with thresholds fixed beforehand, and the verdict that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from refimpl.arrays import RealArray
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.document import Block

MET, MISSED, UNDECIDED = "met", "missed", "inconclusive"
HOLDS, CORRECTED, FAILS, INCONCLUSIVE = "holds", "holds-with-correction", "fails", "inconclusive"
LEAST_SAMPLES = 8  # fewer say too little about the spread; an exact claim still falls to one


@dataclass(frozen=True)
class Test:
    """Samples against a threshold. Build one with `exact`, `above`, `below` or `within`."""

    __test__ = False  # not for pytest to collect
    name: str
    samples: RealArray
    kind: str
    threshold: float

    def outcome(self, count: int | None = None) -> str:
        """Judge the first `count` samples, or all. A failed draw leaves the test undecided."""
        samples, limit = self.samples[:count], self.threshold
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
        """Return the test as it stands in results.json."""
        sign = {"exact": "≤ ", "above": "> ", "below": "< ", "within": "within ±"}[self.kind]
        mean, worst = estimate(self.samples), float(np.max(self.samples, initial=0))
        return {
            "name": self.name,
            "kind": self.kind,
            "threshold": self.threshold,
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


def _all_of(tests: Sequence[Test], count: int | None) -> str:
    outcomes = {test.outcome(count) for test in tests}
    return MISSED if MISSED in outcomes else MET if outcomes == {MET} else UNDECIDED


@dataclass(frozen=True)
class Finding:
    """An experiment's tests: of the claim as stated, of a weaker version, and for context only."""

    stated: Sequence[Test]
    corrected: Sequence[Test] = ()
    context: Sequence[Test] = ()
    blocks: Sequence[Block] = field(default_factory=list)

    def verdict(self, count: int | None = None) -> str:
        """Decide on the first `count` samples of each test, or on all."""
        stated = _all_of(self.stated, count)
        if stated != MISSED:
            return HOLDS if stated == MET else INCONCLUSIVE
        if not self.corrected:
            return FAILS
        return {MET: CORRECTED, MISSED: FAILS, UNDECIDED: INCONCLUSIVE}[
            _all_of(self.corrected, count)
        ]

    def fewest_samples(self) -> int:
        """Return the fewest leading samples on which a claim that fails already does so."""
        most = max(len(test.samples) for test in (*self.stated, *self.corrected))
        return next(count for count in range(1, most + 1) if self.verdict(count) == FAILS)
