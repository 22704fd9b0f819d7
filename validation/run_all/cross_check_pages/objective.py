"""The first cross-check: P3's objective from the closed form and from CVXPY."""

from collections.abc import Sequence

import numpy as np

from validation.cases import tolerances as tol
from validation.cases.networks import LATE
from validation.checks.cross_checks.p3_against_cvxpy import (
    SOLVER_NAMES,
    ProblemRecord,
    difference_name,
)
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import CheckResult
from validation.run_all.cross_check_pages import stored

_DIGITS = 12  # enough to show where the solvers begin to differ
_SHOWN_ITERATIONS = (0, LATE)

_WHAT_IS_COMPARED = (
    "P3 is the convex problem that gives the precoders, and eq. (21), corrected, is its closed "
    "form. With coherent transmission, our code applies it to all the APs at once. We also give P3 "
    "to two general-purpose solvers, SCS and Clarabel, through the modelling package CVXPY. Their "
    "copy of P3 is built from the channels by separate code, so an error in the closed form or in "
    "its matrices would show as a different minimum."
)


def objective_section(check: CheckResult | None) -> list[Block]:
    """Return the comparison of the three objectives, with their times."""
    opening: list[Block] = [
        doc.heading("1. The precoders: the closed form against CVXPY", 2),
        doc.text(_WHAT_IS_COMPARED),
    ]
    problems: list[ProblemRecord] | None = stored.data_of(check, "problems")
    if check is None or not problems:
        return [*opening, stored.no_numbers(check)]
    source = stored.data_of(check, "source")
    return [*opening, _table(problems, source), _conclusion(check, problems)]


def _shown(problems: Sequence[ProblemRecord]) -> list[ProblemRecord]:
    """Return the first full-size problem of each transmission, at the start and late in the run."""
    first: dict[tuple[str, int], ProblemRecord] = {}
    for problem in problems:
        if problem["full_size"] and problem["iterations"] in _SHOWN_ITERATIONS:
            first.setdefault((problem["transmission"], problem["iterations"]), problem)
    return list(first.values())


def _table(problems: Sequence[ProblemRecord], source: str) -> Block:
    shown = _shown(problems)
    if not shown:
        return doc.text("This run solved P3 on small test networks only.")

    rows: list[tuple[doc.CellContent, ...]] = []
    for problem in shown:
        label = f"{problem['transmission'].capitalize()}, iteration {problem['iterations']}"
        objective = stored.with_digits(problem["objective"], _DIGITS)
        rows.append(
            (label, "Closed form", objective, "", stored.milliseconds(problem["seconds"]), "")
        )
        for solver, answer in problem["solvers"].items():
            rows.append(
                (
                    "",
                    SOLVER_NAMES[solver],
                    stored.with_digits(answer["objective"], _DIGITS),
                    answer["difference"],
                    stored.milliseconds(answer["solver_seconds"]),
                    stored.milliseconds(answer["total_seconds"]),
                )
            )

    columns = (
        "Transmission and step",
        "Method",
        "Objective of P3",
        "Relative difference",
        "Time to solve (ms)",
        "With CVXPY's set-up (ms)",
    )
    caption = (
        f"P3 from a run of Algorithm 3 on {source}. The tolerance on the difference from the "
        f"closed form is {doc.number(tol.CONIC)}. Times start from P3's finished matrices. "
        "The closed form runs in NumPy, and its time includes the search for the multipliers. The "
        "last column adds the time in which CVXPY builds the model and translates it."
    )
    return doc.table(columns, rows, caption)


def _conclusion(check: CheckResult, problems: Sequence[ProblemRecord]) -> Block:
    names = {difference_name(solver) for solver in SOLVER_NAMES}
    differences = [entry for entry in check["measurements"] if entry["name"] in names]
    if failed := stored.failures(differences):
        return stored.failure(failed)

    worst = np.max([stored.measured(entry) for entry in differences])
    small = sum(not problem["full_size"] for problem in problems)
    return doc.text(
        f"The closed form reaches the solvers' minimum on all {len(problems)} problems, of which "
        f"{small} come from small test networks of uneven sizes. The largest relative difference "
        f"is {doc.number(worst)}.",
        "Passed.",
    )
