"""The fourth cross-check: ASO, SDR and the certified bound on the same instances of P5."""

import numpy as np

from refimpl.convex.certificates import RANDOMISATIONS
from validation.checks.phases.discrete_gap import (
    ASO,
    ASO_ON_GRID,
    ASO_ROUNDED,
    BOUND,
    CONTINUOUS,
    GRIDS,
    SDR,
    MethodRecord,
    SideBySide,
)
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import CheckResult
from validation.run_all.cross_check_pages import stored

_DIGITS = 6

_WHAT_IS_COMPARED = (
    "P5 chooses the phases, and is not convex. The manuscript's alternate sequential optimisation "
    "(ASO, Algorithm 2) improves one element at a time. Semidefinite relaxation (SDR) solves a "
    f"convex problem instead, and keeps the best of {RANDOMISATIONS} Gaussian draws from its "
    "solution. The relaxation also gives a certified bound, which no allowed phases can exceed. We "
    "recompute it ourselves. With 1 or 2 bits, branch and bound proves the optimum itself, "
    "which is a tighter bound. ASO then either keeps to the grid of allowed phases at every "
    "update, or is rounded to it once it has converged. It starts from the current phases of "
    "Algorithm 3."
)


def phases_section(check: CheckResult | None, in_cvxpy: CheckResult | None) -> list[Block]:
    """Return the methods side by side. `in_cvxpy` is the check that solves the SDR with SCS."""
    blocks: list[Block] = [
        doc.heading("4. The phases: ASO against SDR and a certified bound", 2),
        doc.text(_WHAT_IS_COMPARED),
    ]
    side_by_side: SideBySide | None = stored.data_of(check, "side_by_side")
    if check is None or side_by_side is None:
        blocks.append(stored.no_numbers(check))
    else:
        blocks += [_table(side_by_side), _conclusion(check, side_by_side)]
    return [*blocks, _sdr_in_cvxpy(in_cvxpy)]


def _row(phases: str, method: str, record: MethodRecord) -> tuple[str, ...]:
    objective = stored.with_digits(float(np.mean(record["objectives"])), _DIGITS)
    if method == BOUND:
        return (phases.capitalize(), method, objective, "", "", "", "in SDR's time")

    to_optimum = stored.percent(np.mean(record["distances"])) if record["distances"] else ""
    mean_gap = stored.percent(np.mean(record["gaps"]))
    worst_gap = stored.percent(np.max(record["gaps"]))
    time = stored.milliseconds(record["seconds"])
    return ("", method, objective, mean_gap, worst_gap, to_optimum, time)


def _table(side_by_side: SideBySide) -> Block:
    rows = [
        _row(phases, method, record)
        for phases, records in side_by_side["phases"].items()
        for method, record in records.items()
    ]
    columns = (
        "Phases",
        "Method",
        "Mean objective",
        "Mean gap to bound",
        "Worst gap to bound",
        "Mean gap to optimum",
        "Median time (ms)",
    )
    setting = (
        f"The same {side_by_side['instances']} instances of P5 in every row, from the manuscript's "
        f"scenario with {side_by_side['elements']} elements in all. A higher objective is better. "
        "A gap is a shortfall in P5's objective, not in rate. Each instance has its own scale, on "
        "which random phases fall short by 100% on average. The claim on page 2 is tested on a "
        "larger set of other instances."
    )
    if side_by_side["backends"] == ["compiled"]:
        timing = "SDR is timed with our own low-rank solver. It and ASO run as compiled code."
    else:
        timing = "SDR is timed with our own low-rank solver. Some or all runs were in plain NumPy."
    return doc.table(columns, rows, f"{setting} {timing}")


def _conclusion(check: CheckResult, side_by_side: SideBySide) -> Block:
    if failed := stored.failures(check["measurements"]):
        return stored.failure(failed)

    phases = side_by_side["phases"]
    worst = stored.percent(np.max(phases[CONTINUOUS][ASO]["gaps"]))
    sentences = ["No method exceeds a bound."]
    if any(phases[CONTINUOUS][ASO]["gaps"]):
        sentences.append(f"With continuous phases, ASO is always within {worst} of the bound.")
    else:
        sentences.append("With continuous phases, ASO meets the bound, and so is optimal.")

    on_grid, rounded, sdr = (
        stored.percent(np.mean([phases[grid][method]["distances"] for grid in GRIDS]))
        for method in (ASO_ON_GRID, ASO_ROUNDED, SDR)
    )
    sentences.append(
        f"Over 1 and 2 bits together, its mean gap to the optimum is {on_grid} on the grid and "
        f"{rounded} if rounded at the end, against {sdr} for SDR."
    )
    return doc.text(" ".join(sentences), "Passed.")


def _sdr_in_cvxpy(check: CheckResult | None) -> Block:
    """Report on the relaxation in a general-purpose solver, as the literature usually runs it."""
    instances = stored.data_of(check, "instances")
    if check is None or not instances or check["status"] == "fail":
        notice = stored.no_numbers(check)
        subject = "A second check solves the relaxation with SCS in CVXPY."
        return doc.text(f"{subject} {notice['text']}", notice["lead"])

    largest = max(instances, key=lambda instance: instance["elements"])
    return doc.text(
        f"On {len(instances)} more instances we solved the relaxation with SCS in CVXPY, and both "
        f"methods stayed below that bound too. With {largest['elements']} elements, SCS took "
        f"{stored.milliseconds(largest['scs_seconds'])} ms with CVXPY's set-up, and ASO "
        f"{stored.milliseconds(largest['aso_seconds'])} ms."
    )
