"""Statistics of a completed study. Records stream from the checkpoint."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from refimpl.arrays import RealArray
from refimpl.ascent.stationarity import far_from_stationary
from refimpl.model.rates import share_below
from validation.harness.statistics import estimate
from validation.study.definition.sweep import DesignFiles, Study
from validation.study.execution.runner import Runner
from validation.study.execution.tasks import HISTORY_MARKS, Record

QUANTILES = np.linspace(0, 1, 41)
MOST_NAMED = 10  # failed draws of a cell; draws.csv has them all
SAME_RATE = 1e-13  # relative; a smaller difference is the rounding of one design, scored twice
SCALARS = ("rate", "iterations", "seconds", "converged", "stationarity")


def outage(record: Record, threshold: float | None) -> float:
    """Return the share of a draw's realised rates below `threshold`, or else below its own rate."""
    threshold = record["rate"] if threshold is None else threshold
    return float(share_below(record["realised"], threshold))


def _summarise_cell(records: Iterable[Record], study: Study) -> tuple[dict[str, Any], RealArray]:
    columns = {name: np.full(study.draws, np.nan) for name in (*SCALARS, "outage", "average_rate")}
    history = np.full((study.draws, len(HISTORY_MARKS)), np.nan, dtype=np.float32)
    users, status, messages = np.zeros(0), Counter[str](), Counter[str]()
    failed: list[int] = []
    for draw, record in enumerate(records):
        status[record["status"]] += 1
        if record["status"] != "ok":
            messages[record["message"]] += 1
            failed += [draw] if len(failed) < MOST_NAMED else []
            continue
        for name in SCALARS:
            columns[name][draw] = record.get(name, np.nan)
        if "user_rates" not in record:  # a bound has no design to score
            continue
        columns["outage"][draw] = outage(record, study.outage_rate)
        columns["average_rate"][draw] = record["average_rate"]
        history[draw] = record.get("history", np.nan)
        if not users.size:
            users = np.full((study.draws, len(record["user_rates"])), np.nan)
        users[draw] = record["user_rates"]
    summary: dict[str, Any] = {name: estimate(values)._asdict() for name, values in columns.items()}
    summary |= {
        "infeasible": status["infeasible"],
        "errors": status["error"],
        "far_from_stationary": sum(
            map(far_from_stationary, columns["rate"], columns["stationarity"])
        ),
        "failed_draws": failed,
        "messages": [message for message, _ in messages.most_common(3)],
        "user_rate_quantiles": np.nanquantile(users, QUANTILES).round(5) if users.size else [],
    }
    if "convergence" in study.figures:
        summary["history"] = [estimate(column)._asdict() for column in history.T]
    return summary, np.array([columns["rate"], columns["average_rate"]])


def summarise(study: Study, runner: Runner) -> list[dict[str, Any]]:
    """Return one row for each point and scheme. `difference` is paired with the first scheme."""
    rows = []
    for point in study.points:
        baseline = None
        for scheme in study.schemes:
            records = runner.records(study.cell(point, scheme), study.draws)
            summary, rates = _summarise_cell(records, study)
            baseline = rates if baseline is None else baseline
            is_same = np.isclose(rates, baseline, rtol=SAME_RATE, atol=0)
            paired = (estimate(own)._asdict() for own in np.where(is_same, 0, rates - baseline))
            summary |= dict(zip(("difference", "average_difference"), paired, strict=True))
            summary["measured_elsewhere"] = isinstance(study.schemes[scheme], DesignFiles)
            rows.append({"point": point, "scheme": scheme, **summary})
    return rows
