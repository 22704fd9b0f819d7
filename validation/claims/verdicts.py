"""What a claim is, and how its finding becomes a result."""

import contextlib
import io
import sqlite3
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from refimpl import InputError, Scenario
from validation.cases.networks import Setting
from validation.claims.grades import IN_PART, OPEN, grade, over_readings
from validation.claims.rules import (
    CORRECTED,
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    MET,
    MISSED,
    UNDECIDED,
    Finding,
)
from validation.claims.simulated_network import Lab, Reading
from validation.harness.failures import describe
from validation.harness.hosts.overrun import usually_within

DERIVATION_SECONDS = 10  # the slowest one, in the standard profile
# What a claim can be about, and whether a scenario has it.
SUBJECTS: dict[str, Callable[[Scenario], bool]] = {
    "IRSs": lambda scenario: scenario.R * scenario.N > 0,
    "reflection": lambda scenario: scenario.R * scenario.N * scenario.alpha > 0,
    "CSI error": lambda scenario: scenario.draw().has_error,
    "second AP": lambda scenario: scenario.L > 1,
}


def left_out(lab: Lab, needs: tuple[str, ...], in_profile: bool = True) -> str:
    """Say why a section has nothing to show, if that is so."""
    if lacking := [subject for subject in needs if not SUBJECTS[subject](lab.scenario)]:
        return f"This scenario has no {' and no '.join(lacking)}."
    return "" if in_profile else "This profile leaves it out. Run the command with --profile paper."


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement of the manuscript, in our words, and the experiment that decides it.

    The experiment takes a `Lab` if the claim rests on the simulated network, else the `Setting`.
    `repair` is what its corrected tests stand for. `example` is a program that prints a
    counterexample; the run executes it. `cause` is the root cause that it shares with others,
    and `gravity` its grade if it is missed.
    """

    id: str
    place: str
    paraphrase: str
    rule: str
    experiment: Callable[[Any], Finding]
    cause: str
    gravity: str = IN_PART
    repair: str = ""
    refutation: str = ""  # what its missed test shows, if it fails
    needs: tuple[str, ...] = ()
    formula: str = ""  # as printed
    mended: str = ""
    example: tuple[str, str] | None = None  # what it shows, and the program
    simulated: bool = False
    figure: str = ""  # the id of the manuscript's figure that shows it


def _run_example(text: str, program: str) -> dict[str, str]:
    program, output = textwrap.dedent(program).strip(), io.StringIO()
    with contextlib.redirect_stdout(output):
        exec(program, {})
    return {"text": text, "code": program, "output": output.getvalue().strip()}


def _correction(claim: Claim, finding: Finding) -> str:
    """Say what is true instead, from the tests that were met and missed."""
    verdict = finding.verdict()
    if verdict == HOLDS:
        return ""
    if finding.scopes():
        leads = {MET: "True of", MISSED: "Not true of", UNDECIDED: "Not settled for"}
        places = {lead: finding.where(outcome) for outcome, lead in leads.items()}
        is_open = not places["True of"] and not places["Not true of"]
        return "" if is_open else " ".join(f"{lead}: {at}." for lead, at in places.items() if at)
    if verdict == CORRECTED:
        return claim.repair
    if verdict == FAILS and claim.refutation:
        return claim.refutation
    missed = (test.summary() for test in finding.stated if test.outcome() == MISSED)
    return " ".join(f"Found for “{t['name']}”: {t['found']}; needed {t['needed']}." for t in missed)


def _grid(finding: Finding) -> list[dict[str, Any]]:
    """Give each part of the range its outcome, and the mean of the test that decides it."""
    deciding = {scope: finding.deciding(scope) for scope in finding.scopes()}
    return [
        {"group": group, "setting": setting, "outcome": t.outcome(), "mean": t.summary()["mean"]}
        for (group, setting), t in deciding.items()
    ]


def _under(claim: Claim, reading: Reading, finding: Finding) -> dict[str, Any]:
    missed = [test.name for test in finding.stated if test.outcome() == MISSED]
    return {
        "change": reading.name,
        "setting": reading.setting,
        "draws": reading.lab.draws,
        "counts": reading.counts,
        "verdict": finding.verdict(),
        "grade": grade(finding),
        "missed": list(dict.fromkeys(missed)),
        "range": _correction(claim, finding),
        "first_miss": finding.first_miss(),
        "grid": _grid(finding),
    }


def _over_readings(claim: Claim, readings: list[Reading], default: Finding) -> dict[str, Any]:
    """Repeat the experiment under each other reading, and grade the claim on those that count."""
    findings = [default, *(claim.experiment(reading.lab) for reading in readings[1:])]
    pairs = list(zip(readings, findings, strict=True))
    verdict, graded = over_readings([finding for reading, finding in pairs if reading.counts])
    ours, *variants = (_under(claim, *pair) for pair in pairs)
    for variant, finding in zip(variants, findings[1:], strict=True):
        variant["tests"] = _test_rows(finding) if variant["counts"] else []
    settled = [v for v in variants if INCONCLUSIVE not in (ours["verdict"], v["verdict"])]
    depends = [v["change"] for v in settled if v["verdict"] != ours["verdict"]]
    text = f"The outcome changes with the {', and with the '.join(depends)}."
    return {
        "verdict": verdict,
        "grade": graded,
        "default": ours,
        "variants": variants,
        "depends_on": depends,
        "dependence": text if depends else "No other reading was shown to change the outcome.",
    }


def _test_rows(finding: Finding) -> list[dict[str, Any]]:
    roles = ("stated", "corrected", "context")
    return [test.summary() | {"role": role} for role in roles for test in getattr(finding, role)]


def run_claim(
    claim: Claim, setting: Setting, command: str, lab: Lab | None = None
) -> dict[str, Any]:
    """Return a claim's entry in results.json. An experiment that crashes decides nothing."""
    began = time.perf_counter()
    shown = (
        "id",
        "place",
        "paraphrase",
        "formula",
        "mended",
        "rule",
        "figure",
        "cause",
        "simulated",
    )
    result = {name: getattr(claim, name) for name in shown}
    result |= {"verdict": INCONCLUSIVE, "tests": [], "blocks": [], "correction": "", "error": ""}
    result |= {"grade": OPEN, "default": None}
    result |= {"counterexample": None, "variants": [], "depends_on": [], "dependence": ""}
    lacking = [subject for subject in claim.needs if not SUBJECTS[subject](setting.scenario)]
    result |= {"applicable": not lacking, "lacks": lacking}
    usual = DERIVATION_SECONDS * setting.slowdown
    try:
        if not lacking:
            if lab:
                finding = claim.experiment(lab)
            else:
                finding = usually_within(usual, partial(claim.experiment, setting))
            verdict = finding.verdict()
            result |= {
                "verdict": verdict,
                "grade": grade(finding, claim.gravity),
                "tests": _test_rows(finding),
                "blocks": list(finding.blocks),
            }
            result["correction"] = _correction(claim, finding)
            if claim.example and verdict in (FAILS, CORRECTED):
                result["counterexample"] = _run_example(*claim.example)
            if lab:
                result |= _over_readings(claim, list(lab.readings(setting.profile)), finding)
    except (InputError, OSError, sqlite3.Error):
        raise  # the run's own trouble, such as a full disk, and no finding
    except Exception as crash:
        result |= {"verdict": INCONCLUSIVE, "grade": OPEN, "error": describe(crash)}
    return result | {"command": command, "seconds": time.perf_counter() - began}
