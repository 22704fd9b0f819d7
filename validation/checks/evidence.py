"""What a check is, and how its evidence becomes a result."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from validation.cases.networks import Setting
from validation.checks.subject import Subject
from validation.harness.failures import describe
from validation.report.document import Block


class Violation(Exception):
    """Ends a check at its first failed measurement, when only the status matters."""


@dataclass
class Evidence:
    """Keeps the worst value of each measured quantity, and what the report should show."""

    stop_early: bool = False
    measurements: dict[str, dict[str, Any]] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)

    def measure(self, name: str, value: float, tolerance: float, case: str, count: int = 1) -> None:
        """Record a quantity that must not exceed its tolerance. NaN fails."""
        value = math.inf if math.isnan(value) else max(float(value), 0.0)
        entry = self.measurements.setdefault(name, {"name": name, "measured": -1.0, "count": 0})
        entry["count"] += count
        if value > entry["measured"]:
            status = "pass" if value <= tolerance else "fail"
            entry |= {"measured": value, "tolerance": tolerance, "case": case, "status": status}
        if self.stop_early and value > tolerance:
            raise Violation(name)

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


def _excess(measurement: dict[str, Any]) -> float:
    measured, tolerance = measurement["measured"], measurement["tolerance"]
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
    """Run a check. One that crashes is reported as failed."""
    evidence, error, began = Evidence(), "", time.perf_counter()
    try:
        check.run(setting, subject or Subject(), evidence)
    except Exception as crash:
        error = describe(crash)
    return conclude(check, evidence, error, time.perf_counter() - began)
