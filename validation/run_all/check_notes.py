"""What the report says about the checks as a whole: what they cover, and their false alarms."""

from collections.abc import Sequence

import numpy as np
from scipy.special import erfc

from validation.cases import tolerances as tol
from validation.checks.planted_faults.fault_detection import PLANTED
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import CheckResult

_COVERAGE = (
    "They cover the channel generator, the rates, every solver with its compiled twin, the "
    "relaxations and their certificates, the schemes in the figures, and the intervals. They "
    "do not cover the reading of files, the claims' own experiments and decision rules, or the "
    "drawing of this report; the test suite has those."
)


def notes_on_checks(checks: Sequence[CheckResult]) -> list[Block]:
    """Return the notes that apply to the checks that ran."""
    notes: list[Block] = []
    if any(check["id"] == PLANTED.id for check in checks):  # That one runs all the others.
        notes.append(doc.text(_COVERAGE, "What they cover."))

    z_scores = _count_z_scores(checks)
    if z_scores > 0:
        notes.append(doc.text(_false_alarms(z_scores), "False alarms."))
    return notes


def _count_z_scores(checks: Sequence[CheckResult]) -> int:
    count = 0
    for check in checks:
        for measurement in check["measurements"]:
            if measurement["name"].startswith("z-score"):
                count += measurement["count"]
    return count


def _false_alarms(z_scores: int) -> str:
    """State the chance that sampling alone fails one of so many z-scores."""
    chance_of_one = float(erfc(tol.Z_LIMIT / np.sqrt(2)))
    return (
        f"The checks hold {z_scores:,} z-scores to a limit of {tol.Z_LIMIT:g}. By the union bound "
        "and the normal approximation, correct code fails one with probability "
        f"{doc.number(z_scores * chance_of_one)} at most; a run is allowed {tol.FALSE_ALARM:g}."
    )
