"""A study's main table, which the terminal, the report and table.tex all show."""

from collections.abc import Sequence

from validation.harness.statistics import Estimate
from validation.report import document as doc
from validation.report.blocks import Table
from validation.report.document import CellContent, Label
from validation.study.definition.study import Study
from validation.study.output.point_names import describe_key, describe_value
from validation.study.output.summary import Row


def study_table(study: Study, rows: Sequence[Row]) -> Table:
    """Return the main statistics, with a line for each point and scheme."""
    columns = [describe_key(key) for key in study.sweep]
    columns += ["Scheme", "Valid", "Rate", "Difference", "Outage", "Iterations", "Time (ms)"]
    if "average" in study.figures:
        columns += ["Average rate", "Its difference"]
    lines = [_line(study, row) for row in rows]
    return doc.table(columns, lines, _caption(study, rows))


def _line(study: Study, row: Row) -> list[CellContent]:
    is_baseline = row["scheme"] == study.first_scheme
    line: list[CellContent] = [describe_value(value) for value in row["point"].values()]
    line += [
        study.labels[row["scheme"]],
        f"{row['rate']['samples']}/{study.draws}",
        Estimate(**row["rate"]),
        "–" if is_baseline else Estimate(**row["difference"]),
        row["outage"]["mean"],
        row["iterations"]["mean"],
        _milliseconds(row),
    ]
    if "average" in study.figures:
        line += [
            Estimate(**row["average_rate"]),
            "–" if is_baseline else Estimate(**row["average_difference"]),
        ]
    return line


def _is_timed_elsewhere(row: Row) -> bool:
    return row["measured_elsewhere"] and row["seconds"]["samples"] > 0


def _milliseconds(row: Row) -> str:
    """Return the mean time of a design, with a dagger if we did not measure it."""
    time = doc.number(1e3 * row["seconds"]["mean"])
    return f"{time} †" if _is_timed_elsewhere(row) else time


def _caption(study: Study, rows: Sequence[Row]) -> Label:
    """Return the caption. It is built around the baseline's label, which may hold mathematics."""
    baseline = study.labels[study.first_scheme]
    opening = "Rates in bit/s/Hz with 95% intervals. Differences are paired with "
    caption = baseline.preceded_by(opening).followed_by(".")
    if any(_is_timed_elsewhere(row) for row in rows):
        caption = caption.followed_by(" † Measured elsewhere.")
    return caption
