"""What a claim is, and how its finding becomes a result."""

import contextlib
import io
import sqlite3
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from refimpl import InputError, Scenario
from validation.cases.networks import Setting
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
from validation.claims.simulated_network import ROUNDING, Lab
from validation.harness.failures import describe

# What a claim can be about, and whether a scenario has it.
SUBJECTS: dict[str, Callable[[Scenario], bool]] = {
    "IRSs": lambda scenario: scenario.R * scenario.N > 0,
    "reflection": lambda scenario: scenario.R * scenario.N * scenario.alpha > 0,
    "CSI error": lambda scenario: scenario.draw().has_error,
    "second AP": lambda scenario: scenario.L > 1,
}


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement of the manuscript, in our words, and the experiment that decides it.

    The experiment takes a `Lab` if the claim rests on the simulated network, else the `Setting`.
    `repair` is what its corrected tests stand for. `example` is a program that prints a
    counterexample; the run executes it. `cause` is the root cause that it shares with others.
    """

    id: str
    place: str
    paraphrase: str
    rule: str
    experiment: Callable[[Any], Finding]
    cause: str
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


def _other_settings(
    claim: Claim, lab: Lab, setting: Setting, result: dict[str, Any]
) -> dict[str, Any]:
    """Repeat the experiment under each other reading, and say where the verdict changes."""
    variants: list[dict[str, Any]] = []
    changes: dict[str, Any] = {}
    for change, how, other in lab.variants(setting):
        finding = claim.experiment(other)
        missed = [test.name for test in finding.stated if test.outcome() == MISSED]
        variant = {
            "change": change,
            "setting": how,
            "draws": other.draws,
            "missed": list(dict.fromkeys(missed)),
        }
        variants.append(
            variant | {"verdict": finding.verdict(), "range": _correction(claim, finding)}
        )
        if (
            change == ROUNDING
            and result["verdict"] == FAILS
            and finding.verdict() in (HOLDS, CORRECTED)
        ):
            # The manuscript's text allows this reading, so the claim cannot fail under the other.
            rest = variants[-1]["range"] or "It holds."
            text = f"False if phases are rounded within each update. If rounded once: {rest}"
            changes = {"verdict": CORRECTED, "correction": text}
    settled = [v for v in variants if INCONCLUSIVE not in (result["verdict"], v["verdict"])]
    depends = [v["change"] for v in settled if v["verdict"] != result["verdict"]]
    text = "None of these was shown to change the verdict."
    if depends:
        text = f"The verdict depends on the {' and the '.join(depends)}."
    return {"variants": variants, "depends_on": depends, "dependence": text} | changes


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
    result |= {"counterexample": None, "variants": [], "depends_on": [], "dependence": ""}
    lacking = [subject for subject in claim.needs if not SUBJECTS[subject](setting.scenario)]
    result |= {"applicable": not lacking, "lacks": lacking}
    try:
        if not lacking:
            finding = claim.experiment(lab or setting)
            verdict = finding.verdict()
            result |= {
                "verdict": verdict,
                "tests": _test_rows(finding),
                "blocks": list(finding.blocks),
            }
            result["correction"] = _correction(claim, finding)
            if claim.example and verdict in (FAILS, CORRECTED):
                result["counterexample"] = _run_example(*claim.example)
            result |= _other_settings(claim, lab, setting, result) if lab else {}
    except (InputError, OSError, sqlite3.Error):
        raise  # the run's own trouble, such as a full disk, and no finding
    except Exception as crash:
        result["error"] = describe(crash)
    return result | {"command": command, "seconds": time.perf_counter() - began}
