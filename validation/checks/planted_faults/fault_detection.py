"""The check "planted-faults": which of the other checks catches each planted fault.

To probe a check is to run it on faults, with the small cases of the profile PROBE.
"""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast

from refimpl.terminal.interrupts import raise_if_interrupted
from validation.cases.networks import Setting
from validation.cases.profiles import PROBE
from validation.checks.framework.check import Check, Question
from validation.checks.framework.evidence import Evidence, Violation
from validation.checks.framework.running import conclude, run_check
from validation.checks.framework.subject import CORRECT, Subject
from validation.checks.planted_faults.faults import FAULTS
from validation.harness.hosts.overrun import OverrunError, usually_within
from validation.report import document as doc
from validation.report.results import CheckResult

CAUGHT = "caught"  # a measurement failed
MISSED = "missed"  # none did, or the fault was not tried
CRASHED = "crashed"  # that fails a check too, but is no proof that it measures well


@dataclass(frozen=True)
class Probe:
    """How one check did on the planted faults."""

    check_id: str
    passes_correct_code: bool
    outcomes: dict[str, str]  # CAUGHT, MISSED or CRASHED, for every fault
    seconds: float


def probe(check: Check, seed: int, passed: bool | None = None) -> Probe:
    """Run one check on planted faults.

    `passed` says whether the check has already passed on the correct code:

    - None, for unknown: run it on the correct code, and then on each fault in a part that it uses.
    - True: try only the faults that it declares, which is quicker, or all if it declares none.
    - False: try none, since it would fail with or without them.
    """
    setting = Setting(PROBE, seed)
    began = time.perf_counter()

    faults: Iterable[str]
    if passed is None:
        passed, used_parts = _limited_run_on_correct_code(check, setting)
        faults = [name for name, fault in FAULTS.items() if used_parts & _wrong_parts(fault)]
    elif check.catches:
        faults = check.catches
    else:
        faults = FAULTS

    outcomes = dict.fromkeys(FAULTS, MISSED)
    if passed:
        for name in faults:
            outcomes[name] = _limited_run_on_fault(check, setting, name)
    return Probe(check.id, passed, outcomes, time.perf_counter() - began)


def fault_matrix(probes: Sequence[Probe]) -> CheckResult:
    """Turn the probes of all checks into the result of the check "planted-faults"."""
    sound = [probed for probed in probes if probed.passes_correct_code]
    caught_by = {
        fault: [probed.check_id for probed in sound if probed.outcomes[fault] == CAUGHT]
        for fault in FAULTS
    }
    survivors = [fault for fault, check_ids in caught_by.items() if not check_ids]
    idle = [probed.check_id for probed in probes if CAUGHT not in probed.outcomes.values()]
    failing = [probed.check_id for probed in probes if not probed.passes_correct_code]

    evidence = Evidence()
    _measure_none(evidence, "faults that survive", survivors, out_of=len(FAULTS))
    _measure_none(evidence, "checks that catch nothing", idle, out_of=len(probes))
    _measure_none(evidence, "checks that fail on correct code", failing, out_of=len(probes))
    evidence.data["caught_by"] = caught_by
    evidence.data["headline"] = (
        f"The checks caught {len(FAULTS) - len(survivors)} of {len(FAULTS)} planted "
        "faults, which we chose ourselves."
    )

    rows = [(fault, doc.links(ids) if ids else "none") for fault, ids in caught_by.items()]
    caption = (
        "Each mistake that we planted in our own code, and the checks that caught it. A check "
        "that crashes on a fault does not count as catching it."
    )
    evidence.show(doc.table(("Fault", "Caught by"), rows, caption))
    return conclude(PLANTED, evidence, error="", seconds=sum(probed.seconds for probed in probes))


def _measure_none(evidence: Evidence, name: str, culprits: Sequence[str], out_of: int) -> None:
    """Record a list that must be empty. Its entries stand where the name of a case would."""
    listed = ", ".join(culprits) if culprits else "–"
    evidence.measure(name, len(culprits), 0, listed, out_of)


def _wrong_parts(fault: Subject) -> set[str]:
    """Return the names of the parts that a fault replaces."""
    return {name for name, part in vars(fault).items() if part is not getattr(CORRECT, name)}


class _WatchedSubject:
    """Stands in for the correct subject, and notes which of its parts a check uses."""

    def __init__(self) -> None:
        self.used_parts: set[str] = set()

    def __getattr__(self, name: str) -> object:
        self.used_parts.add(name)
        return getattr(CORRECT, name)


def _run_on_correct_code(check: Check, setting: Setting) -> tuple[bool, set[str]]:
    """Return whether a check passes, and the parts of the subject that it uses."""
    watched = _WatchedSubject()
    result = run_check(check, setting, cast(Subject, watched))
    return result["status"] == "pass", watched.used_parts


def _limited_run_on_correct_code(check: Check, setting: Setting) -> tuple[bool, set[str]]:
    """Do the same under a time limit. A check that overruns it has not passed."""
    work = partial(_run_on_correct_code, check, setting)
    try:
        return usually_within(check.seconds_in(setting), work)
    except OverrunError:
        return False, set()


def _run_on_fault(check: Check, setting: Setting, fault: str) -> str:
    """Return CAUGHT, MISSED or CRASHED."""
    try:
        check.run(setting, FAULTS[fault], Evidence(stop_early=True))
    except Violation:
        return CAUGHT
    except Exception as crash:
        raise_if_interrupted(crash)
        return CRASHED
    return MISSED


def _limited_run_on_fault(check: Check, setting: Setting, fault: str) -> str:
    """Do the same under a time limit, since a fault may keep a solver from ever stopping."""
    work = partial(_run_on_fault, check, setting, fault)
    try:
        return usually_within(check.seconds_in(setting), work)
    except OverrunError:
        return CRASHED


PLANTED = Question(
    id="planted-faults",
    title="The checks catch planted faults",
    question="Would the checks notice a realistic mistake, and does each of them earn its place?",
    method=(
        "We chose the faults, so they show less than random edits would; docs/checks.md reports on "
        "those. Each fault wraps one of the functions under test. The checks then run on the first "
        "small cases of the quick profile, with their usual seeds and tolerances. The paper "
        "profile tries each check on every fault. The other profiles first try the faults that the "
        "check is meant to catch."
    ),
)
