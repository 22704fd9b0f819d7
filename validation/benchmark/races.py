"""What the benchmarks share: races, and targets."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from refimpl import Channels, Result, Scenario, solve
from validation.cases.networks import stream
from validation.harness.statistics import timed
from validation.report.document import Block


@dataclass
class Tally:
    """Results and times of one solver over the draws."""

    results: list[Result] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def rate(self) -> float:
        """Mean rate."""
        return float(np.mean([result.rate for result in self.results]))

    @property
    def milliseconds(self) -> float:
        """Mean time of a solve."""
        return 1e3 * self.seconds / len(self.results)

    @property
    def evaluations(self) -> float:
        """Mean number of evaluations of the rate."""
        return float(np.mean([result.evaluations for result in self.results]))


@dataclass
class Bench:
    """A run's settings, and the targets and blocks that it has gathered."""

    seed: int
    draws: int
    files: dict[str, list[Channels]] = field(default_factory=dict)
    targets: list[dict[str, Any]] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)

    def networks(self, count: int | None = None, **settings: Any) -> list[Channels]:
        """Draw the manuscript's scenario."""
        return [
            Scenario(**settings).draw(stream(self.seed, "benchmark", i))
            for i in range(count or self.draws)
        ]

    def race(
        self, networks: Iterable[Channels], solvers: dict[str, dict[str, Any]], **common: Any
    ) -> dict[str, Tally]:
        """Time the solvers in turn on each draw, from one start, so that drift hits all alike."""
        tallies = {name: Tally() for name in solvers}
        for index, channels in enumerate(networks):
            for name, settings in solvers.items():
                run = partial(solve, channels, seed=(self.seed, index), **common, **settings)
                result, seconds = timed(run)
                tallies[name].results.append(result)
                tallies[name].seconds += seconds
        return tallies

    def target(
        self,
        name: str,
        measured: float,
        unit: str,
        *,
        least: float | None = None,
        most: float | None = None,
    ) -> None:
        """Record a figure against its target."""
        met = (least is None or measured >= least) and (most is None or measured <= most)
        self.targets.append(
            {
                "name": name,
                "measured": measured,
                "unit": unit,
                "least": least,
                "most": most,
                "met": bool(met),
            }
        )
