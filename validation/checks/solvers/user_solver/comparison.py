"""The report's section that sets a user's solver beside ours. Nothing in it passes or fails."""

from dataclasses import dataclass

import numpy as np

from refimpl.choices import Transmission
from validation.checks.solvers.user_solver.examination import DrawRecord, Score
from validation.harness.statistics import Estimate, estimate
from validation.harness.user_code.user_solver import UserSolver
from validation.report import document as doc
from validation.report.blocks import Paragraph, Table
from validation.report.results import Section


@dataclass(frozen=True)
class _Summary:
    """One solver under one transmission, over all the draws."""

    transmission: Transmission
    solver: str
    draws: int
    rate: Estimate  # over the draws with a feasible design
    gain_over_rjd: Estimate | None  # None for RJD itself
    median_stationarity: float | None  # None if no design was feasible


def _summarise(
    transmission: Transmission, solver: str, scores: list[Score], rjd_scores: list[Score] | None
) -> _Summary:
    """Summarise one solver's scores. `rjd_scores` are RJD's on the same draws, for comparison."""
    rates = np.array([score.rate for score in scores])
    mean_rate = estimate(rates)

    gain_over_rjd = None
    if rjd_scores is not None:
        gain_over_rjd = estimate(rates - np.array([score.rate for score in rjd_scores]))

    median_stationarity = None
    if mean_rate.samples:
        median_stationarity = np.nanmedian([score.stationarity for score in scores])
    return _Summary(
        transmission, solver, len(scores), mean_rate, gain_over_rjd, median_stationarity
    )


def _summaries(solver_name: str, records: list[DrawRecord]) -> list[_Summary]:
    """Summarise the user's solver and our two, under each transmission that was run."""
    by_transmission: dict[Transmission, list[DrawRecord]] = {}
    for record in records:
        by_transmission.setdefault(record.transmission, []).append(record)

    summaries = []
    for transmission, draws in by_transmission.items():
        solver_scores = [draw.score for draw in draws]
        rjd_scores = [draw.rjd for draw in draws]
        accelerated_scores = [draw.accelerated for draw in draws]
        summaries += [
            _summarise(transmission, solver_name, solver_scores, rjd_scores),
            _summarise(transmission, "rjd", rjd_scores, None),
            _summarise(transmission, "accelerated", accelerated_scores, rjd_scores),
        ]
    return summaries


def _table(summaries: list[_Summary]) -> Table:
    columns = ("Transmission", "Solver", "Feasible", "Rate", "Gain over rjd", "Projected gradient")
    rows = [
        (
            summary.transmission,
            summary.solver,
            f"{summary.rate.samples}/{summary.draws}",
            summary.rate,
            "–" if summary.gain_over_rjd is None else summary.gain_over_rjd,
            summary.median_stationarity,
        )
        for summary in summaries
    ]
    caption = (
        "Mean rates in bit/s/Hz with 95% intervals, on the same draws. rjd is Algorithm 3, "
        "corrected. The projected gradient is a median, and is zero at a stationary point."
    )
    return doc.table(columns, rows, caption)


def _scale_invariance(largest_change: float | None) -> Paragraph:
    """Say by how much the user's rate changed with the units of the channels."""
    if largest_change is None:
        text = "It could not be measured: no design was feasible."
    else:
        text = (
            "With D and G scaled by 10⁻⁶ and 10⁶, and the noise and variances to match, your "
            f"rate changed by at most {doc.number(largest_change)}, as a share of itself. A "
            "change of ∞ means that the solver raised an error. A large change points "
            "to a fixed tolerance or step."
        )
    return doc.text(text, lead="Scale invariance.")


def solver_comparison(solver: UserSolver, records: list[DrawRecord]) -> Section:
    """Return the section with each solver's rate and stationarity, and the effect of the units."""
    summaries = _summaries(solver.name, records)
    changes = [change for record in records for change in record.changes_with_units]
    largest_change = max(changes, default=None)

    stored_summaries = [
        {
            "transmission": summary.transmission,
            "solver": summary.solver,
            "rate": summary.rate._asdict(),
            "stationarity": summary.median_stationarity,
        }
        for summary in summaries
    ]
    return {
        "id": "solver-comparison",
        "title": "Your solver beside ours",
        "blocks": [_table(summaries), _scale_invariance(largest_change)],
        "data": {"solvers": stored_summaries, "scale_change": largest_change},
    }
