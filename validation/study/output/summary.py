"""The statistics of a completed study, with one `Row` for each point and scheme.

The records stream from the checkpoint, and only a few numbers of each draw are kept in memory.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NotRequired, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from refimpl.arrays import RealArray
from refimpl.ascent.stationarity import far_from_stationary
from refimpl.model.rates import share_below
from validation.harness.statistics import StoredEstimate, estimate, stored
from validation.study.definition.study import DesignFiles, Point, Study
from validation.study.execution.runner import Runner
from validation.study.execution.tasks import HISTORY_MARKS, Record

QUANTILES = np.linspace(0, 1, 41)
MOST_NAMED_DRAWS = 10  # of the failed draws of one row; draws.csv has them all
MOST_MESSAGES = 3
SAME_RATE = 1e-13  # relative; a smaller difference is the rounding of one design, scored twice

Key = TypeVar("Key")


class Row(TypedDict):
    """A scheme's statistics at one point, as results.json holds them. Rates are in bit/s/Hz."""

    point: Point
    scheme: str

    # Means over the draws that did not fail. `Record` explains the quantities.
    rate: StoredEstimate
    iterations: StoredEstimate
    seconds: StoredEstimate
    converged: StoredEstimate
    stationarity: StoredEstimate
    outage: StoredEstimate
    average_rate: StoredEstimate

    infeasible: int  # the number of draws whose design breaks a constraint
    errors: int  # the number of draws with no design
    far_from_stationary: int  # the number of draws whose design has much left to gain
    failed_draws: list[int]  # the first few of those that are infeasible or have no design
    messages: list[str]  # the commonest causes of those failures

    user_rate_quantiles: list[float]  # at `QUANTILES`, over users and draws; empty with no design
    history: NotRequired[list[StoredEstimate]]  # at `HISTORY_MARKS`, for the convergence figure

    # The rate and the average rate less those of the study's first scheme, paired on each draw.
    difference: StoredEstimate
    average_difference: StoredEstimate

    measured_elsewhere: bool  # whether the designs, and so their times, come from files


def outage(record: Record, threshold: float | None) -> float:
    """Return the share of a draw's realised rates below `threshold`, or else below its own rate."""
    if threshold is None:
        threshold = record["rate"]
    return float(share_below(record["realised"], threshold))


class _Samples:
    """What a scheme's draws gave at one point.

    The first axis of each array runs over the draws, and has NaN where a draw has no such value.
    """

    def __init__(self, records: Iterable[Record], study: Study) -> None:
        self.rate = np.full(study.draws, np.nan)
        self.iterations = np.full(study.draws, np.nan)
        self.seconds = np.full(study.draws, np.nan)
        self.converged = np.full(study.draws, np.nan)
        self.stationarity = np.full(study.draws, np.nan)
        self.outage = np.full(study.draws, np.nan)
        self.average_rate = np.full(study.draws, np.nan)
        self.history = np.full((study.draws, len(HISTORY_MARKS)), np.nan, dtype=np.float32)
        self.user_rates: RealArray | None = None  # (draws, K), once a design has shown what K is

        self.failures = Counter[str]()  # by status
        self.messages = Counter[str]()
        self.failed_draws: list[int] = []

        for draw, record in enumerate(records):
            if record["status"] == "ok":
                self._add_success(draw, record, study)
            else:
                self._add_failure(draw, record)

    def _add_success(self, draw: int, record: Record, study: Study) -> None:
        self.rate[draw] = record["rate"]
        self.iterations[draw] = record.get("iterations", np.nan)
        self.seconds[draw] = record.get("seconds", np.nan)
        self.converged[draw] = record.get("converged", np.nan)
        self.stationarity[draw] = record.get("stationarity", np.nan)
        if "user_rates" not in record:  # The ceiling has no design to score.
            return

        self.outage[draw] = outage(record, study.outage_rate)
        self.average_rate[draw] = record["average_rate"]
        self.history[draw] = record.get("history", np.nan)
        if self.user_rates is None:
            self.user_rates = np.full((study.draws, len(record["user_rates"])), np.nan)
        self.user_rates[draw] = record["user_rates"]

    def _add_failure(self, draw: int, record: Record) -> None:
        self.failures[record["status"]] += 1
        self.messages[record["message"]] += 1
        if len(self.failed_draws) < MOST_NAMED_DRAWS:
            self.failed_draws.append(draw)

    def user_rate_quantiles(self) -> list[float]:
        """Return the `QUANTILES` of one user's rate, or nothing if no draw has a design."""
        if self.user_rates is None:
            return []
        return np.nanquantile(self.user_rates, QUANTILES).round(5).tolist()


def _mean(samples: ArrayLike) -> StoredEstimate:
    """Return the mean of the samples that are not NaN, with its interval."""
    return stored(estimate(samples))


def _paired_difference(rates: RealArray, baseline_rates: RealArray) -> StoredEstimate:
    is_same = np.isclose(rates, baseline_rates, rtol=SAME_RATE, atol=0)
    return _mean(np.where(is_same, 0, rates - baseline_rates))


def _row(study: Study, point: Point, scheme: str, samples: _Samples, baseline: _Samples) -> Row:
    shows_convergence = "convergence" in study.figures
    history = []
    if shows_convergence:
        history = [_mean(rates_at_mark) for rates_at_mark in samples.history.T]

    row: Row = {
        "point": point,
        "scheme": scheme,
        "rate": _mean(samples.rate),
        "iterations": _mean(samples.iterations),
        "seconds": _mean(samples.seconds),
        "converged": _mean(samples.converged),
        "stationarity": _mean(samples.stationarity),
        "outage": _mean(samples.outage),
        "average_rate": _mean(samples.average_rate),
        "infeasible": samples.failures["infeasible"],
        "errors": samples.failures["error"],
        "far_from_stationary": sum(map(far_from_stationary, samples.rate, samples.stationarity)),
        "failed_draws": samples.failed_draws,
        "messages": [message for message, _ in samples.messages.most_common(MOST_MESSAGES)],
        "user_rate_quantiles": samples.user_rate_quantiles(),
        "history": history,
        "difference": _paired_difference(samples.rate, baseline.rate),
        "average_difference": _paired_difference(samples.average_rate, baseline.average_rate),
        "measured_elsewhere": isinstance(study.schemes[scheme], DesignFiles),
    }
    if not shows_convergence:  # It is taken out afterwards, to keep its place among the keys.
        del row["history"]
    return row


def summarise(study: Study, runner: Runner) -> list[Row]:
    """Return one row for each point and scheme. Differences are paired with the first scheme."""
    rows = []
    for point in study.points:
        baseline = None
        for scheme in study.schemes:
            records = runner.records(study.cell(point, scheme), study.draws)
            samples = _Samples(records, study)
            if baseline is None:
                baseline = samples
            rows.append(_row(study, point, scheme, samples, baseline))
    return rows


def failure_count(row: Row) -> int:
    """Return the number of a row's draws that are infeasible or have no design."""
    return row["infeasible"] + row["errors"]


def group_rows(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    """Return the rows under each value of `key`, all in the order in which they first appear."""
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def rows_by_scheme(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """Return each scheme's rows, under its name."""
    return group_rows(rows, lambda row: row["scheme"])
