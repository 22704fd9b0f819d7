"""draws.csv, which has one line for each point, scheme and draw, failed draws included."""

import csv
from collections.abc import Iterator
from pathlib import Path

from validation.report.document import as_text
from validation.study.definition.study import DesignFiles, Point, Study
from validation.study.execution.runner import Runner
from validation.study.execution.tasks import Record
from validation.study.output.summary import outage

# A value for each column, or None where there is none. The columns depend on the sweep and on K.
DrawRow = dict[str, object]


def draw_rows(study: Study, runner: Runner) -> list[DrawRow]:
    """Return the file's lines as dicts."""
    return [point | columns for point, columns in _lines(study, runner)]


def write_draws(study: Study, runner: Runner, path: Path) -> None:
    """Write the file. The records stream from the checkpoint, so any number of them fits."""
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        for index, (point, columns) in enumerate(_lines(study, runner)):
            if index == 0:
                writer.writerow([*point.keys(), *columns.keys()])
            values = [*point.values(), *columns.values()]
            writer.writerow(map(as_text, values))


def _lines(study: Study, runner: Runner) -> Iterator[tuple[Point, DrawRow]]:
    """Yield each line in two parts: its swept settings, and its other columns."""
    most_users = max(study.sizes(cell).K for cell in study.cells)
    has_design_files = bool(study.replies)
    for point in study.points:
        for scheme, label in study.labels.items():
            records = runner.records(study.cell(point, scheme), study.draws)
            for draw, record in enumerate(records):
                columns: DrawRow = {"scheme": scheme, "label": label.text, "draw": draw}
                columns |= _measurements(record, study.outage_rate, most_users)
                if has_design_files:
                    columns["measured_elsewhere"] = isinstance(study.schemes[scheme], DesignFiles)
                yield point, columns


def _measurements(record: Record, outage_rate: float | None, most_users: int) -> DrawRow:
    """Return the columns that come from a draw's record, with a rate for each of `most_users`."""
    columns: DrawRow = {
        "status": record["status"],
        "rate": record.get("rate"),
        "iterations": record.get("iterations"),
        "seconds": record.get("seconds"),
        "converged": record.get("converged"),
        "stationarity": record.get("stationarity"),
        "outage": outage(record, outage_rate) if "realised" in record else None,
        "message": record.get("message", ""),
    }
    user_rates = record.get("user_rates", [])
    for user in range(most_users):
        columns[f"user_{user + 1}_rate"] = user_rates[user] if user < len(user_rates) else None
    columns["average_rate"] = record.get("average_rate")
    return columns
