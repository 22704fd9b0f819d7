"""What a claim is, and how its finding becomes a result."""

import contextlib
import io
import sqlite3
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from refimpl import InputError
from validation.cases.networks import Setting
from validation.claims.rules import CORRECTED, FAILS, INCONCLUSIVE, MISSED, Finding
from validation.claims.simulated_network import Lab
from validation.harness.failures import describe


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement of the manuscript, in our words, and the experiment that decides it.

    The experiment takes a `Lab` if the claim rests on the simulated network, else the `Setting`.
    `example` is a program that prints a counterexample; the run executes it.
    """

    id: str
    place: str
    paraphrase: str
    rule: str
    experiment: Callable[[Any], Finding]
    correction: str
    formula: str = ""
    example: tuple[str, str] | None = None  # what it shows, and the program
    simulated: bool = False
    figure: str = ""  # the id of the manuscript's figure that shows it


def _run_example(text: str, program: str) -> dict[str, str]:
    program, output = textwrap.dedent(program).strip(), io.StringIO()
    with contextlib.redirect_stdout(output):
        exec(program, {})
    return {"text": text, "code": program, "output": output.getvalue().strip()}


def _counterexample(claim: Claim, finding: Finding, command: str) -> dict[str, str] | None:
    verdict = finding.verdict()
    if claim.example and verdict in (FAILS, CORRECTED):
        return _run_example(*claim.example)
    if verdict != FAILS:
        return None
    count = finding.fewest_samples()
    test = next(test for test in finding.stated if test.outcome(count) == MISSED)
    seen = replace(test, samples=test.samples[:count]).summary()
    text = (
        f"The first {count} draws suffice. “{test.name}” is {seen['found']} on them; the claim "
        f"needs {seen['needed']}."
    )
    return {
        "text": text,
        "code": f"{command} --draws {count}" if claim.simulated else command,
        "output": "",
    }


def _dependence(claim: Claim, lab: Lab, setting: Setting, verdict: str) -> dict[str, Any]:
    variants: list[dict[str, Any]] = []
    for change, how, other in lab.variants(setting):
        finding = claim.experiment(other)
        missed = [test.name for test in finding.stated if test.outcome() == MISSED]
        variant = {"change": change, "setting": how, "draws": other.draws, "missed": missed}
        variants.append(variant | {"verdict": finding.verdict()})
    settled = [v for v in variants if INCONCLUSIVE not in (verdict, v["verdict"])]
    depends = [v["change"] for v in settled if v["verdict"] != verdict]
    text = "This profile tries no other layout, transmission or error scale."
    if depends:
        text = f"The verdict depends on the {' and the '.join(depends)}."
    elif variants:
        text = "No change below was shown to alter the verdict."
    return {
        "variants": variants,
        "depends_on": depends,
        "dependence": f"The test rests on the assumed layout. {text}",
    }


def _test_rows(finding: Finding) -> list[dict[str, Any]]:
    """List each test once, with the version of the claim that it belongs to."""
    rows: dict[str, dict[str, Any]] = {}
    for role in ("stated", "corrected", "context"):
        for test in getattr(finding, role):
            key = f"{test.name} {test.kind}"
            rows[key] = test.summary() | {"role": "both" if key in rows else role}
    return list(rows.values())


def run_claim(
    claim: Claim, setting: Setting, command: str, lab: Lab | None = None
) -> dict[str, Any]:
    """Return a claim's entry in results.json. An experiment that crashes decides nothing."""
    began = time.perf_counter()
    result = {
        name: getattr(claim, name)
        for name in ("id", "place", "paraphrase", "formula", "rule", "figure")
    }
    result |= {"verdict": INCONCLUSIVE, "tests": [], "blocks": [], "correction": "", "error": ""}
    result |= {"counterexample": None, "variants": [], "depends_on": [], "dependence": ""}
    try:
        finding = claim.experiment(lab or setting)
        verdict = finding.verdict()
        result |= {
            "verdict": verdict,
            "tests": _test_rows(finding),
            "blocks": list(finding.blocks),
            "correction": claim.correction if verdict in (FAILS, CORRECTED) else "",
            "counterexample": _counterexample(claim, finding, command),
        }
        result |= _dependence(claim, lab, setting, verdict) if lab else {}
    except (InputError, OSError, sqlite3.Error):
        raise  # the run's own trouble, such as a full disk, and no finding
    except Exception as crash:
        result["error"] = describe(crash)
    return result | {"command": command, "seconds": time.perf_counter() - began}
