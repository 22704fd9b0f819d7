"""Running one check, and turning its evidence into a result."""

import math
import time
from functools import partial
from typing import Any

from validation.cases.networks import Setting
from validation.checks.framework.check import Check, Question
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.failures import describe
from validation.harness.hosts.overrun import OverrunError, usually_within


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
        return usually_within(check.seconds_in(setting), partial(run_check, check, setting))
    except OverrunError as overrun:
        return conclude(check, Evidence(), describe(overrun), time.perf_counter() - began)
