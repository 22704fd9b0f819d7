"""The four cross-checks with their numbers, on two pages at the front of the main report.

The pages are written from the checks' stored results alone, and have as many rows in every profile.

- objective.py: P3's objective from the closed form and from CVXPY.
- kkt.py: the KKT residuals of those answers.
- expectation.py: the terms of Proposition 2 against Monte Carlo.
- phases.py: ASO, SDR and the certified bound.
- stored.py: reading a stored check, which may have failed or broken off.
"""

from collections.abc import Sequence

from validation.checks.cross_checks.aso_against_sdr import ASO_AND_SDR
from validation.checks.cross_checks.kkt_residuals import KKT
from validation.checks.cross_checks.monte_carlo_against_expectation import EXPECTATION
from validation.checks.cross_checks.p3_against_cvxpy import OBJECTIVE
from validation.checks.phases.discrete_gap import DISCRETE_GAP
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import CheckResult
from validation.run_all.cross_check_pages.expectation import expectation_section
from validation.run_all.cross_check_pages.kkt import kkt_section
from validation.run_all.cross_check_pages.objective import objective_section
from validation.run_all.cross_check_pages.phases import phases_section

ANCHOR = "cross-checks"
CHECK_IDS = (OBJECTIVE.id, KKT.id, EXPECTATION.id, DISCRETE_GAP.id, ASO_AND_SDR.id)

_INTRODUCTION = (
    "Our findings rest on our code for the corrected algorithm. So we set each of its main steps "
    "against an independent method. These are the main ones among our checks, and the last chapter "
    "has them all. Times are by the clock on this run's machine, and leave out compiling."
)


def cross_check_pages(checks: Sequence[CheckResult]) -> list[Block]:
    """Return the chapter with the four comparisons. It says so where a check gave no numbers."""
    by_id = {check["id"]: check for check in checks}
    return [
        doc.heading("Four cross-checks of our code", 1, ANCHOR),
        doc.text(_INTRODUCTION),
        *objective_section(by_id.get(OBJECTIVE.id)),
        *kkt_section(by_id.get(OBJECTIVE.id), by_id.get(KKT.id)),
        *expectation_section(by_id.get(EXPECTATION.id)),
        *phases_section(by_id.get(DISCRETE_GAP.id), by_id.get(ASO_AND_SDR.id)),
        *_repeating_command(checks),
    ]


def _repeating_command(checks: Sequence[CheckResult]) -> list[Block]:
    """Return the command that repeats all the cross-checks, from the one that repeats a check."""
    for check in checks:
        if "command" in check:
            command = check["command"].removesuffix(f" --only {check['id']}")
            return [
                doc.text("This command repeats all four cross-checks:"),
                doc.code(f"{command} --only {' '.join(CHECK_IDS)}"),
            ]
    return []
