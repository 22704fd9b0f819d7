"""draws.csv: one line for each point, scheme and draw, failed draws included."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from validation.report.document import as_text
from validation.study.definition.sweep import DesignFiles, Study
from validation.study.execution.runner import Runner
from validation.study.execution.tasks import Record
from validation.study.output.summary import SCALARS, outage

DrawRow = dict[str, Any]  # a value for each column; None where there is none


def _measurements(record: Record, study: Study, users: int) -> DrawRow:
    row = {"status": record["status"]} | {name: record.get(name) for name in SCALARS}
    row["outage"] = outage(record, study.outage_rate) if "realised" in record else None
    row["message"] = record.get("message", "")
    rates = record.get("user_rates", [])
    for user in range(users):
        row[f"user_{user + 1}_rate"] = rates[user] if user < len(rates) else None
    row["average_rate"] = record.get("average_rate")
    return row


def _lines(study: Study, runner: Runner) -> Iterator[tuple[dict[str, Any], DrawRow]]:
    """Yield each line as its swept settings and its other columns."""
    users = max(study.sizes(cell).K for cell in study.cells)
    for point in study.points:
        for scheme, label in study.labels.items():
            records = runner.records(study.cell(point, scheme), study.draws)
            for draw, record in enumerate(records):
                row = {"scheme": scheme, "label": label.text, "draw": draw}
                row |= _measurements(record, study, users)
                if study.replies:
                    row["measured_elsewhere"] = isinstance(study.schemes[scheme], DesignFiles)
                yield point, row


def draw_rows(study: Study, runner: Runner) -> list[DrawRow]:
    """Return the lines as dicts."""
    return [point | row for point, row in _lines(study, runner)]


def write_draws(study: Study, runner: Runner, path: Path) -> None:
    """Write the file. The records stream from the checkpoint, so any number of them fits."""
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        for index, (point, row) in enumerate(_lines(study, runner)):
            if index == 0:
                writer.writerow([*point, *row])
            writer.writerow(map(as_text, [*point.values(), *row.values()]))
