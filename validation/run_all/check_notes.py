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
    "The checks cover the channel generator, the rates, and every solver in both its NumPy and its "
    "compiled form. They also cover the semidefinite relaxations with the bounds that these prove, "
    "the schemes in the figures, and the confidence intervals. They do not cover the reading of "
    "files, the experiments and rules that grade the claims, or the drawing of this report. The "
    "project's test suite covers those."
)


def notes_on_checks(checks: Sequence[CheckResult]) -> list[Block]:
    """Return the notes that apply to the checks that ran."""
    notes: list[Block] = []
    if any(check["id"] == PLANTED.id for check in checks):  # That one runs all the others.
        notes.append(doc.text(_COVERAGE, "What the checks cover."))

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
        "A Monte Carlo check can fail by chance. Its z-score is the distance between an estimate "
        "and the exact value, counted in standard errors. This run has "
        f"{z_scores:,} z-scores, and each must stay within {tol.Z_LIMIT:g}. If the code is "
        "correct, the chance that any of them fails is at most "
        f"{doc.number(z_scores * chance_of_one)}, by the union bound and the normal approximation. "
        f"We allow a run a chance of {tol.FALSE_ALARM:g}."
    )
