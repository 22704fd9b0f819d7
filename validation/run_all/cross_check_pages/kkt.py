"""The second cross-check: the KKT residuals of the closed form's answer and of CVXPY's."""

from collections.abc import Mapping, Sequence

from validation.checks.cross_checks.p3_against_cvxpy import (
    CLOSED_FORM,
    SOLVER_NAMES,
    ProblemRecord,
    residual_name,
)
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import CheckResult, Measurement
from validation.run_all.cross_check_pages import stored

_MEANINGS = {
    "stationarity": "The Lagrangian's gradient is zero",
    "primal feasibility": "No power limit is exceeded",
    "dual feasibility": "No multiplier is negative",
    "complementary slackness": "A slack limit has multiplier zero",
    "duality gap": "The minimum meets its dual bound",
}
_METHODS = (CLOSED_FORM, *SOLVER_NAMES)

_WHAT_IS_COMPARED = (
    "P3 is convex, so an answer is optimal if it meets the Karush–Kuhn–Tucker (KKT) conditions, "
    "eq. (19). This test needs no second solver, and takes no solver's word. We recompute how far "
    "each answer is from each condition (its residual), with that answer's own multipliers: for "
    "SCS and Clarabel, the dual variables that CVXPY returns."
)


def kkt_section(same_problems: CheckResult | None, harder: CheckResult | None) -> list[Block]:
    """Return the residuals of all three answers, and those of the closed form on harder cases."""
    opening: list[Block] = [
        doc.heading("2. The precoders: the optimality conditions", 2),
        doc.text(_WHAT_IS_COMPARED),
    ]
    problems: list[ProblemRecord] | None = stored.data_of(same_problems, "problems")
    if same_problems is None or not problems:
        return [*opening, stored.no_numbers(same_problems), _harder_problems(harder)]

    by_name = {entry["name"]: entry for entry in same_problems["measurements"]}
    residuals = {
        condition: [by_name[residual_name(condition, method)] for method in _METHODS]
        for condition in _MEANINGS
    }
    return [
        *opening,
        _table(residuals, len(problems)),
        _conclusion(residuals, problems),
        _harder_problems(harder),
    ]


def _table(residuals: Mapping[str, Sequence[Measurement]], problems: int) -> Block:
    rows = []
    for condition, measurements in residuals.items():
        closed_form, scs, clarabel = measurements
        rows.append(
            (
                condition.capitalize(),
                _MEANINGS[condition],
                stored.measured(closed_form),
                closed_form["tolerance"],
                stored.measured(scs),
                stored.measured(clarabel),
                clarabel["tolerance"],
                doc.badge("fail" if stored.failures(measurements) else "pass"),
            )
        )
    columns = (
        "Condition",
        "What it asks",
        "Closed form",
        "Its tolerance",
        "SCS",
        "Clarabel",
        "Their tolerance",
        "Result",
    )
    caption = (
        f"The largest relative residual over the same {problems} problems. The solvers stop at a "
        "set accuracy, so their tolerance is wider. It is widest for stationarity, because a "
        "small error in the objective allows a much larger one in its gradient."
    )
    return doc.table(columns, rows, caption)


def _conclusion(
    residuals: Mapping[str, Sequence[Measurement]], problems: Sequence[ProblemRecord]
) -> Block:
    failed = stored.failures(entry for row in residuals.values() for entry in row)
    if failed:
        conclusion = stored.failure(failed)
    else:
        conclusion = doc.text("All three answers meet every condition on every problem.", "Passed.")

    answers = [answer for problem in problems for answer in problem["solvers"].values()]
    inaccurate = sum(answer["status"] != "optimal" for answer in answers)
    if inaccurate:
        remark = (
            f"The solvers themselves flagged {inaccurate} of their {len(answers)} answers as "
            "inaccurate, and the table includes those."
        )
    else:
        remark = f"The solvers flagged none of their {len(answers)} answers as inaccurate."
    return doc.text(f"{conclusion['text']} {remark}", conclusion["lead"])


def _harder_problems(check: CheckResult | None) -> Block:
    """Report on the closed form alone, in the problems that were chosen to be hard for it."""
    coverage: dict[str, int] | None = stored.data_of(check, "coverage")
    if check is None or coverage is None or check["status"] == "fail":
        notice = stored.no_numbers(check)
        subject = "A second check tries the closed form alone on harder problems."
        return doc.text(f"{subject} {notice['text']}", notice["lead"])

    worst = max(stored.measured(entry) for entry in check["measurements"])
    return doc.text(
        f"We tried the closed form alone on {coverage['all']} more problems. Of these, "
        f"{coverage['slack']} leave a power limit slack and {coverage['singular']} have a singular "
        f"matrix A in eq. (21). Its largest residual there is {doc.number(worst)}."
    )
