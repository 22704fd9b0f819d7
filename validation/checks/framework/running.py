"""Running one check, and turning its evidence into its entry in results.json."""

import math
import time
from functools import partial

from validation.cases.networks import Setting
from validation.checks.framework.check import Check, Question
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import CORRECT, Subject
from validation.harness.failures import describe
from validation.harness.hosts.overrun import OverrunError, usually_within
from validation.report.results import CheckResult, Measurement


def run_check(check: Check, setting: Setting, subject: Subject = CORRECT) -> CheckResult:
    """Run a check in this process. One that crashes is reported as failed."""
    evidence = Evidence()
    error = ""
    began = time.perf_counter()
    try:
        check.run(setting, subject, evidence)
    except Exception as crash:
        error = describe(crash)
    return conclude(check, evidence, error, time.perf_counter() - began)


def run_limited_check(check: Check, setting: Setting) -> CheckResult:
    """Run a check in a process of its own. It fails if it runs far past its usual time."""
    began = time.perf_counter()
    try:
        return usually_within(check.seconds_in(setting), partial(run_check, check, setting))
    except OverrunError as overrun:
        return conclude(check, Evidence(), describe(overrun), time.perf_counter() - began)


def conclude(check: Question, evidence: Evidence, error: str, seconds: float) -> CheckResult:
    """Return a check's result. It fails if it broke off with an `error`, or measured nothing."""
    measurements = list(evidence.measurements.values())
    if not error and not measurements:
        error = "It measured nothing."
    has_passed = not error and all(entry["status"] == "pass" for entry in measurements)
    worst = max(measurements, key=_share_of_tolerance) if measurements else None
    return CheckResult(
        id=check.id,
        title=check.title,
        question=check.question,
        formula=check.formula,
        method=check.method,
        status="pass" if has_passed else "fail",
        measured=worst["measured"] if worst else None,
        tolerance=worst["tolerance"] if worst else None,
        worst=worst["name"] if worst else "",
        error=error,
        seconds=seconds,
        measurements=measurements,
        data=evidence.data,
        blocks=evidence.blocks,
    )


def _share_of_tolerance(measurement: Measurement) -> float:
    """Return how near a measurement is to failing, to pick the one that stands for its check."""
    measured = measurement["measured"]
    tolerance = measurement["tolerance"]
    if measurement["told"] and measured <= tolerance:
        return -1.0  # A solver was told to stop there, so any other measurement says more.
    if tolerance == 0:
        return math.inf if measured > 0 else 0.0
    return measured / tolerance
