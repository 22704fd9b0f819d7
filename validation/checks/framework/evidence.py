"""What a check is, and how its evidence becomes a result."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from validation.cases.networks import Setting
from validation.cases.residuals import relative
from validation.cases.tolerances import ROUNDING, Z_LIMIT
from validation.checks.framework.subject import Subject
from validation.harness.failures import describe
from validation.harness.hosts.overrun import OverrunError, usually_within
from validation.report.document import Block

# In the standard profile these take up to about 3 s, and the other checks half of that.
SLOW = (
    *("p3-objective", "expectation", "symbols", "erratum-transcription", "aso-survey"),
    *("stop-rules", "edge-cases", "ceiling", "average-objective", "schemes"),
    *("limits-solvers", "limits-ceiling"),
)


class Violation(Exception):
    """Ends a check at its first failed measurement, when only the status matters."""


@dataclass
class Evidence:
    """Keeps the worst value of each measured quantity, and what the report should show."""

    stop_early: bool = False
    measurements: dict[str, dict[str, Any]] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)

    def measure(
        self,
        name: str,
        value: Any,
        tolerance: float,
        case: str,
        count: int = 1,
        *,
        told: bool = False,
    ) -> None:
        """Record a quantity that must not exceed its tolerance. NaN fails.

        `told` marks a tolerance at which a solver stops, so that being near it means nothing.
        """
        value = math.inf if math.isnan(value) else max(float(value), 0.0)
        entry = self.measurements.setdefault(name, {"name": name, "measured": -1.0, "count": 0})
        entry |= {"count": entry["count"] + count, "told": told}
        if value > entry["measured"]:
            status = "pass" if value <= tolerance else "fail"
            entry |= {"measured": value, "tolerance": tolerance, "case": case, "status": status}
        if self.stop_early and value > tolerance:
            raise Violation(name)

    def same(
        self, name: str, found: Any, expected: Any, case: str, tolerance: float = ROUNDING
    ) -> None:
        """Record the relative difference of two results, which must have one shape too."""
        alike = np.shape(found) == np.shape(expected)
        difference = relative(np.asarray(found), np.asarray(expected)) if alike else math.inf
        self.measure(name, difference, tolerance, case)

    def holds(self, failures: str, condition: Any, case: str) -> None:
        """Record a condition under the name of its failures, of which there may be none."""
        self.measure(failures, float(not condition), 0, case)

    def mean_is(self, name: str, samples: Any, expected: Any, case: str) -> None:
        """Record the z-scores of a sample mean. Samples lie along the first axis."""
        samples = np.asarray(samples)
        parts = [samples.real, samples.imag] if np.iscomplexobj(samples) else [samples]
        for part, wanted in zip(parts, (np.real(expected), np.imag(expected)), strict=False):
            error = part.std(axis=0, ddof=1) / math.sqrt(len(part))
            z = np.abs(part.mean(axis=0) - wanted) / (
                error + ROUNDING * np.abs(samples).mean() + 1e-300
            )
            self.measure(f"z-score, {name}", np.max(z), Z_LIMIT, case, np.size(z))

    def show(self, *blocks: Block) -> None:
        """Add to the check's section."""
        self.blocks += blocks


@dataclass(frozen=True)
class Question:
    """What a check asks, as the report states it."""

    id: str
    title: str
    question: str
    formula: str
    method: str


@dataclass(frozen=True)
class Check(Question):
    """A question about our code, and the function that answers it."""

    run: Callable[[Setting, Subject, Evidence], None]

    def usual_seconds(self, setting: Setting) -> float:
        """Return the processor time that it usually stays within."""
        return setting.slowdown * (3 if self.id in SLOW else 1.5)


def _excess(measurement: dict[str, Any]) -> float:
    measured, tolerance = measurement["measured"], measurement["tolerance"]
    if measurement["told"] and measured <= tolerance:
        return -1.0
    return measured / tolerance if tolerance else math.inf if measured else 0.0


def conclude(check: Question, evidence: Evidence, error: str, seconds: float) -> dict[str, Any]:
    """Return a check's entry in results.json. A check that measured nothing fails."""
    measurements = list(evidence.measurements.values())
    error = error or ("" if measurements else "It measured nothing.")
    worst = max(
        measurements, key=_excess, default={"measured": None, "tolerance": None, "name": ""}
    )
    passed = not error and all(entry["status"] == "pass" for entry in measurements)
    return {
        name: getattr(check, name) for name in ("id", "title", "question", "formula", "method")
    } | {
        "status": "pass" if passed else "fail",
        "measured": worst["measured"],
        "tolerance": worst["tolerance"],
        "worst": worst["name"],
        "error": error,
        "seconds": seconds,
        "measurements": measurements,
        "data": evidence.data,
        "blocks": evidence.blocks,
    }


def run_check(check: Check, setting: Setting, subject: Subject | None = None) -> dict[str, Any]:
    """Run a check in this process. One that crashes is reported as failed."""
    evidence = Evidence()
    error = ""
    began = time.perf_counter()
    try:
        check.run(setting, subject or Subject(), evidence)
    except Exception as crash:
        error = describe(crash)
    return conclude(check, evidence, error, time.perf_counter() - began)


def run_limited_check(check: Check, setting: Setting) -> dict[str, Any]:
    """Run a check in a process of its own. It fails if it runs far past its usual time."""
    began = time.perf_counter()
    try:
        return usually_within(check.usual_seconds(setting), partial(run_check, check, setting))
    except OverrunError as overrun:
        return conclude(check, Evidence(), describe(overrun), time.perf_counter() - began)
