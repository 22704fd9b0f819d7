"""The section with the rates that our two solvers reach on the channels in a user's file."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from refimpl import Channels, rate, solve
from refimpl.model.channels import TRANSMISSIONS
from validation.cases.networks import Setting
from validation.harness.parallel.workers import Engine
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.results import Section

_SOLVERS = {
    "rjd, tol = 1e-6": partial(solve, tol=1e-6),
    "accelerated, starts = 8": partial(solve, method="accelerated", starts=8),
}
_RUNS = list(itertools.product(TRANSMISSIONS, _SOLVERS))  # each is a row of the table
_INTRODUCTION = (
    "We ran two solvers on every draw in your file. The method rjd is the manuscript's algorithm "
    "with its two errors corrected, run to a tight tolerance. The method accelerated is our own "
    "solver, which keeps the best design from several starts. With noncoherent transmission each "
    "AP sends a user its own symbols, and with coherent transmission all send the same. Compare "
    "your own rates with the rows for the transmission that you use."
)


class _Draw(NamedTuple):
    """One draw of the user's file, as a worker gets it."""

    number: int
    channels: Channels
    run_seed: int


def section(setting: Setting, engine: Engine) -> Section:
    """Solve every draw in the user's file, and give the mean rates."""
    count = len(setting.draws)
    draws = (_Draw(number, channels, setting.seed) for number, channels in enumerate(setting.draws))
    solved = dict(engine.track(engine.map(_solve_draw, draws, batched=True), count, "Your draws"))
    rates = np.array([solved[number] for number in range(count)])  # (draws, runs)

    rows = []
    data = []
    for (transmission, solver), run_rates in zip(_RUNS, rates.T, strict=True):
        mean_rate = estimate(run_rates)
        rows.append((transmission, solver, f"{mean_rate.mean:.4f}", mean_rate))
        data.append({"transmission": transmission, "method": solver, "mean_rate": mean_rate.mean})

    columns = ("Transmission", "Method", "Mean sum rate", "With its 95% confidence interval")
    if count == 1:
        caption = "The sum rate in bit/s/Hz, on the one draw in your file."
    else:
        caption = f"The sum rate in bit/s/Hz, as a mean over all {count} draws in your file."
    table = doc.table(columns, rows, caption)
    return Section(
        id="your-channels",
        title="Rates on your channels",
        blocks=[doc.text(_INTRODUCTION), table],
        data=data,
    )


def _solve_draw(draw: _Draw) -> tuple[int, list[float]]:
    """Return a draw's number, since workers finish in any order, and its rate in each of _RUNS."""
    rates = []
    for transmission, solver in _RUNS:
        seed = (draw.run_seed, draw.number)
        result = _SOLVERS[solver](draw.channels, transmission=transmission, seed=seed)
        rates.append(rate(draw.channels, result.W, result.theta, transmission))
    return draw.number, rates
