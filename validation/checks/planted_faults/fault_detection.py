"""The check on the checks: which of them catches each planted fault."""

import time
from dataclasses import replace
from functools import partial
from typing import Any, cast

from refimpl.terminal.interrupts import raise_if_interrupted
from validation.cases.networks import Setting
from validation.cases.profiles import PROBE
from validation.checks.framework.check import Check, Question
from validation.checks.framework.evidence import Evidence, Violation
from validation.checks.framework.running import conclude, run_check
from validation.checks.framework.subject import Subject
from validation.checks.planted_faults.faults import FAULTS
from validation.harness.hosts.overrun import OverrunError, usually_within
from validation.report import document as doc

CAUGHT, MISSED, CRASHED = "caught", "missed", "crashed"


class _Watched:
    """A correct subject that notes which of its parts a check uses."""

    def __init__(self) -> None:
        self.used: set[str] = set()

    def __getattr__(self, part: str) -> Any:
        self.used.add(part)
        return getattr(Subject(), part)


def _outcome(check: Check, setting: Setting, fault: str) -> str:
    try:
        check.run(setting, replace(Subject(), **FAULTS[fault]), Evidence(stop_early=True))
    except Violation:
        return CAUGHT
    except Exception as crash:  # it fails a check too, but is no proof that it measures well
        raise_if_interrupted(crash)
        return CRASHED
    return MISSED


def _limited_outcome(check: Check, setting: Setting, fault: str) -> str:
    """A fault may keep a solver from ever stopping."""
    work = partial(_outcome, check, setting, fault)
    try:
        return usually_within(check.seconds_in(setting), work)
    except OverrunError:
        return CRASHED


def _on_correct_code(check: Check, setting: Setting) -> tuple[bool, set[str]]:
    """Return whether a check passes, and the parts of the subject that it uses."""
    watched = _Watched()
    status = run_check(check, setting, cast(Subject, watched))["status"]
    return status == "pass", watched.used


def probe(check: Check, seed: int, passed: bool | None = None) -> dict[str, Any]:
    """Run one check on the correct code, then on every fault in a part that it uses.

    Told whether it `passed` on the correct code, it tries only the faults that it aims at.
    """
    setting = Setting(PROBE, seed)
    began = time.perf_counter()
    tried = list(check.catches or FAULTS)
    if passed is None:
        work = partial(_on_correct_code, check, setting)
        try:
            passed, used = usually_within(check.seconds_in(setting), work)
        except OverrunError:
            passed = False
            used = set()
        tried = [name for name, parts in FAULTS.items() if used & set(parts)]
    outcomes = {name: _limited_outcome(check, setting, name) for name in tried if passed}
    return {
        "id": check.id,
        "clean": passed,
        "outcomes": dict.fromkeys(FAULTS, MISSED) | outcomes,
        "seconds": time.perf_counter() - began,
    }


def fault_matrix(probes: list[dict[str, Any]]) -> dict[str, Any]:
    """Turn the probes of all checks into the result of the check `planted-faults`."""
    evidence = Evidence()
    catchers = {
        f: [p["id"] for p in probes if p["clean"] and p["outcomes"][f] == CAUGHT] for f in FAULTS
    }
    survivors = [fault for fault, ids in catchers.items() if not ids]
    shortfalls = {
        "faults that survive": (survivors, len(FAULTS)),
        "checks that catch nothing": (
            [p["id"] for p in probes if CAUGHT not in p["outcomes"].values()],
            len(probes),
        ),
        "checks that fail on correct code": (
            [p["id"] for p in probes if not p["clean"]],
            len(probes),
        ),
    }
    for name, (culprits, count) in shortfalls.items():
        evidence.measure(name, len(culprits), 0, ", ".join(culprits) or "–", count)
    headline = (
        f"The checks caught {len(FAULTS) - len(survivors)} of {len(FAULTS)} planted "
        f"faults, which we chose ourselves."
    )
    evidence.data |= {"caught_by": catchers, "headline": headline}
    rows = [(fault, doc.links(ids) if ids else "none") for fault, ids in catchers.items()]
    caption = "A check that crashes on a fault does not count as catching it."
    evidence.show(doc.table(("Fault", "Caught by"), rows, caption))
    return conclude(PLANTED, evidence, "", sum(p["seconds"] for p in probes))


PLANTED = Question(
    id="planted-faults",
    title="The checks catch planted faults",
    question="Would the checks notice a realistic mistake, and does each of them earn its place?",
    method=(
        "We chose the faults, so they show less than random edits would; docs/checks.md reports on "
        "those. Each wraps one of the functions under test. The checks then run on the first "
        "small cases of the quick profile, with their usual seeds and tolerances. The paper "
        "profile tries each check on every fault; the others first try those that it aims at."
    ),
)
