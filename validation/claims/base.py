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
from validation.cases import Setting
from validation.claims.lab import Lab
from validation.claims.rules import CORRECTED, FAILS, INCONCLUSIVE, MISSED, Finding
from validation.plugins import describe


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
        found = claim.experiment(other).verdict()
        variants.append({"change": change, "setting": how, "verdict": found, "draws": other.draws})
    depends = [
        v["change"]
        for v in variants
        if INCONCLUSIVE not in (verdict, v["verdict"]) and v["verdict"] != verdict
    ]
    text = (
        "This rests on the assumed layout. This profile tries no other layout, transmission or "
        "error scale."
    )
    if variants:
        listed = "; ".join(f"{v['setting']}: {v['verdict']}" for v in variants)
        text = (
            f"This rests on the assumed layout. On {variants[0]['draws']} draws each, with "
            f"{listed}."
        )
        text += f" So the verdict depends on the {' and the '.join(depends)}." if depends else ""
    return {"variants": variants, "depends_on": depends, "dependence": text}


def run_claim(
    claim: Claim, setting: Setting, command: str, lab: Lab | None = None
) -> dict[str, Any]:
    """Return a claim's entry in results.json. An experiment that crashes decides nothing."""
    began = time.perf_counter()
    result = {
        name: getattr(claim, name) for name in ("id", "place", "paraphrase", "formula", "rule")
    }
    result |= {"verdict": INCONCLUSIVE, "tests": [], "blocks": [], "correction": "", "error": ""}
    result |= {"counterexample": None, "variants": [], "depends_on": [], "dependence": ""}
    try:
        finding = claim.experiment(lab or setting)
        verdict = finding.verdict()
        roles = {
            "stated": finding.stated,
            "corrected": finding.corrected,
            "context": finding.context,
        }
        result |= {
            "verdict": verdict,
            "tests": [
                test.summary() | {"role": role} for role, own in roles.items() for test in own
            ],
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
