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

    columns = ("Transmission", "Method", "Mean rate", "With its 95% interval")
    table = doc.table(columns, rows, f"In bit/s/Hz, over all {count} draws.")
    return Section(
        id="your-channels",
        title="Rates on your channels",
        blocks=[table],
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
