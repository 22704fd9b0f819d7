"""The table of the draws that failed, which a study's means leave out."""

from collections.abc import Iterable, Sequence

from validation.report import document as doc
from validation.report.blocks import Block
from validation.study.definition.study import Study
from validation.study.output.point_names import describe_point
from validation.study.output.summary import Row, failure_count, rows_by_scheme

_MOST_POINTS_NAMED = 3  # in the table of failed draws
_MOST_CAUSES_NAMED = 2


def failure_blocks(study: Study, rows: Sequence[Row]) -> list[Block]:
    """Count the designs that were infeasible or missing, and give their causes."""
    lines: list[list[doc.CellContent]] = []
    for scheme, scheme_rows in rows_by_scheme(rows).items():
        if any(failure_count(row) for row in scheme_rows):
            draws = len(scheme_rows) * study.draws
            infeasible = sum(row["infeasible"] for row in scheme_rows)
            errors = sum(row["errors"] for row in scheme_rows)
            which = _failed_draws(scheme_rows)
            causes = _causes(scheme_rows)
            lines.append([study.labels[scheme], draws, infeasible, errors, which, causes])
    if not lines:
        return []

    note = "They are left out of the means below, which may flatter their scheme."
    columns = ("Scheme", "Draws", "Infeasible", "No design", "Which, counted from 0", "Causes")
    return [doc.text(note, "Some designs failed."), doc.table(columns, lines)]


def _failed_draws(rows: Iterable[Row]) -> str:
    """Name the first few failed draws, as in "draw 0, 3 at N = 4; draw 1 at N = 8"."""
    by_point = [_failed_draws_at_point(row) for row in rows if row["failed_draws"]]
    if len(by_point) > _MOST_POINTS_NAMED:
        by_point = [*by_point[:_MOST_POINTS_NAMED], "…"]
    return "; ".join(by_point)


def _failed_draws_at_point(row: Row) -> str:
    numbers = [str(draw) for draw in row["failed_draws"]]
    if failure_count(row) > len(numbers):
        numbers.append("…")
    if row["point"]:
        return f"draw {', '.join(numbers)} at {describe_point(row['point'])}"
    return f"draw {', '.join(numbers)}"


def _causes(rows: Iterable[Row]) -> str:
    messages = [message for row in rows for message in row["messages"]]
    distinct = list(dict.fromkeys(messages))
    return "; ".join(distinct[:_MOST_CAUSES_NAMED])
