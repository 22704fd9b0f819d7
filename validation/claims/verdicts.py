"""Running a claim's experiment, and turning its finding into an entry of results.json.

A claim about the simulations is run under several readings. A reading is one way to fill in what
the manuscript leaves open, and has its own `Lab`, which runs the simulations in that way.
"""

import contextlib
import io
import sqlite3
import textwrap
import time
from collections.abc import Sequence
from functools import partial

from refimpl import InputError
from validation.cases.networks import Setting
from validation.claims import in_brief
from validation.claims.claim import (
    Claim,
    DerivationClaim,
    Example,
    SimulatedClaim,
    lacking_subjects,
)
from validation.claims.follow_up import follow_up
from validation.claims.grades import OPEN, grade, over_readings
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
from validation.report.results import (
    ClaimResult,
    ClaimTest,
    Counterexample,
    GridCell,
    ReadingResult,
)

DERIVATION_SECONDS = 10  # the slowest one, in the standard profile


def left_out(lab: Lab, needs: tuple[str, ...]) -> str:
    """Say why a section of the report has nothing to show. The text is empty if it has."""
    lacking = lacking_subjects(lab.scenario, needs)
    if lacking:
        return f"This scenario has no {' and no '.join(lacking)}."
    return ""


def _run_example(example: Example) -> Counterexample:
    program = textwrap.dedent(example.program).strip()
    output = io.StringIO()
    with contextlib.redirect_stdout(output):
        exec(program, {})
    return {"text": example.text, "code": program, "output": output.getvalue().strip()}


def _range_in_words(finding: Finding) -> str:
    """Say where in its range a claim is true and where not. It is empty if no part is settled."""
    met = finding.where(MET)
    missed = finding.where(MISSED)
    undecided = finding.where(UNDECIDED)

    sentences = []
    if met:
        sentences.append(f"True of: {met}.")
    if missed:
        sentences.append(f"Not true of: {missed}.")
    if undecided and (met or missed):
        sentences.append(f"Not settled for: {undecided}.")
    return " ".join(sentences)


def _correction(claim: Claim, finding: Finding) -> str:
    """Say what is true instead, from the tests that were met and missed."""
    verdict = finding.verdict()
    if verdict == HOLDS:
        return ""
    if finding.scopes():
        return _range_in_words(finding)
    if verdict == CORRECTED:
        return claim.repair
    if verdict == FAILS and claim.refutation:
        return claim.refutation
    return " ".join(
        f"Found for “{test.name}”: {test.found()}; needed {test.needed()}."
        for test in finding.missed()
    )


def _stored_tests(finding: Finding) -> list[ClaimTest]:
    return [
        *(test.stored("stated") for test in finding.stated),
        *(test.stored("corrected") for test in finding.corrected),
        *(test.stored("context") for test in finding.context),
    ]


def _grid(finding: Finding) -> list[GridCell]:
    """Give each part of the range its outcome, and the mean of the test that decides it."""
    cells = []
    for scope in finding.scopes():
        test = finding.deciding(scope)
        cells.append(
            GridCell(
                group=scope.group, setting=scope.setting, outcome=test.outcome(), mean=test.mean()
            )
        )
    return cells


def _best_beside_the_miss(finding: Finding) -> str:
    """Return the authors' best number in a clause, if the first miss quotes one against them."""
    missed_test = finding.first_missed_test()
    if missed_test is None or not missed_test.quotes_a_number():
        return ""
    best = finding.best_number()
    return "" if best == missed_test.in_words() else best


def _reading_result(claim: Claim, reading: Reading, finding: Finding) -> ReadingResult:
    missed_names = dict.fromkeys(test.name for test in finding.missed())
    return {
        "change": reading.name,
        "setting": reading.setting,
        "draws": reading.lab.draws,
        "counts": reading.counts,
        "verdict": finding.verdict(),
        "grade": grade(finding),
        "missed": list(missed_names),
        "range": _correction(claim, finding),
        "first_miss": finding.first_miss(),
        "best_number": _best_beside_the_miss(finding),
        "grid": _grid(finding),
    }


def _changing_the_verdict(default: ReadingResult, variants: Sequence[ReadingResult]) -> list[str]:
    """Name the readings whose verdict differs from the default's, where both are settled."""
    if default["verdict"] == INCONCLUSIVE:
        return []
    return [
        variant["change"]
        for variant in variants
        if variant["verdict"] not in (INCONCLUSIVE, default["verdict"])
    ]


def _dependence_in_words(changes: Sequence[str]) -> str:
    if not changes:
        return "No other interpretation was shown to change the outcome."
    return f"The outcome changes under these interpretations: {'; '.join(changes)}."


def _add_finding(result: ClaimResult, claim: Claim, finding: Finding) -> None:
    """Enter an experiment's finding into the claim's result."""
    result["verdict"] = finding.verdict()
    result["grade"] = grade(finding, claim.grade_if_missed)
    result["tests"] = _stored_tests(finding)
    result["blocks"] = list(finding.blocks)
    result["correction"] = _correction(claim, finding)
    if claim.example is not None and result["verdict"] in (FAILS, CORRECTED):
        result["counterexample"] = _run_example(claim.example)


def _run_derivation(result: ClaimResult, claim: DerivationClaim, setting: Setting) -> None:
    """Run the experiment under a time limit, and enter its finding into `result`."""
    usual_seconds = DERIVATION_SECONDS * setting.slowdown
    finding = usually_within(usual_seconds, partial(claim.experiment, setting))
    _add_finding(result, claim, finding)
    result["in_brief"] = in_brief.on_a_derivation(claim, finding)


def _run_simulated(result: ClaimResult, claim: SimulatedClaim, setting: Setting, lab: Lab) -> None:
    """Run the experiment under each reading, and enter the findings into `result`.

    The tests that are shown first are those of our default reading, which is `lab`. The verdict and
    the grade rest on all the readings that count.
    """
    all_readings = list(lab.readings(setting.profile))
    readings = [reading for reading in all_readings if reading.counts]
    remarks = [reading for reading in all_readings if not reading.counts]

    findings = [claim.experiment(reading.lab) for reading in readings]
    if setting.profile.complete or not claim.is_slow_to_settle:
        findings = follow_up(findings, setting.profile.follow_up_draws)
    _add_finding(result, claim, findings[0])
    result["verdict"], result["grade"] = over_readings(findings)
    result["in_brief"] = in_brief.on_a_simulation(claim, result["grade"], readings, findings)

    default = _reading_result(claim, readings[0], findings[0])
    variants = []
    for reading, finding in zip(readings[1:], findings[1:], strict=True):
        variant = _reading_result(claim, reading, finding)
        variant["tests"] = _stored_tests(finding)
        variants.append(variant)
    for reading in remarks:
        variant = _reading_result(claim, reading, claim.experiment(reading.lab))
        variant["tests"] = []
        variants.append(variant)

    result["default"] = default
    result["variants"] = variants
    result["depends_on"] = _changing_the_verdict(default, variants)
    result["dependence"] = _dependence_in_words(result["depends_on"])


def _undecided_result(claim: Claim, lacking: list[str], command: str) -> ClaimResult:
    """Return a claim's result as it stands before its experiment has run."""
    return {
        "id": claim.id,
        "title": claim.title,
        "place": claim.place,
        "paraphrase": claim.paraphrase,
        "in_brief": in_brief.without_a_finding(claim, is_applicable=not lacking),
        "formula": claim.formula,
        "mended": claim.corrected_formula,
        "rule": claim.rule,
        "figure": claim.figure,
        "cause": claim.cause,
        "simulated": claim.simulated,
        "verdict": INCONCLUSIVE,
        "tests": [],
        "blocks": [],
        "correction": "",
        "error": "",
        "grade": OPEN,
        "default": None,
        "counterexample": None,
        "variants": [],
        "depends_on": [],
        "dependence": "",
        "applicable": not lacking,
        "lacks": lacking,
        "command": command,
        "seconds": 0.0,
    }


def run_claim(claim: Claim, setting: Setting, command: str, lab: Lab | None = None) -> ClaimResult:
    """Return a claim's entry in results.json. An experiment that crashes decides nothing.

    `command` repeats this claim alone. A claim about the simulations needs a `lab`.
    """
    began = time.perf_counter()
    lacking = lacking_subjects(setting.scenario, claim.needs)
    result = _undecided_result(claim, lacking, command)

    if not lacking:
        try:
            if isinstance(claim, DerivationClaim):
                _run_derivation(result, claim, setting)
            else:
                assert isinstance(claim, SimulatedClaim) and lab is not None
                _run_simulated(result, claim, setting, lab)
        except (InputError, OSError, sqlite3.Error):
            raise  # This is the run's own trouble, such as a full disk, and no finding.
        except Exception as crash:
            result["verdict"] = INCONCLUSIVE
            result["grade"] = OPEN
            result["error"] = describe(crash)

    result["seconds"] = time.perf_counter() - began
    return result
