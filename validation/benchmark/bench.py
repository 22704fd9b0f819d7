"""What the parts of the benchmark share: drawing networks, timing solvers and recording targets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TypedDict

import numpy as np

from refimpl import Channels, Result, Scenario, solve
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng
from validation.harness.statistics import timed
from validation.report import document as doc
from validation.report.blocks import Block

# A solver is `solve` with some of its keywords chosen.
Solver = Callable[..., Result]
RJD: Solver = partial(solve, method="rjd")
RJD_IN_NUMPY: Solver = partial(solve, method="rjd", backend="reference")
ACCELERATED: Solver = partial(solve, method="accelerated")
EIGHT_STARTS: Solver = partial(solve, method="accelerated", starts=8)

# One row of a table.
Row = tuple[doc.CellContent, ...]


class Target(TypedDict):
    """A measured figure with the limit that it should keep to, as results.json holds it."""

    name: str
    measured: float
    unit: str
    least: float | None
    most: float | None
    met: bool


@dataclass
class Tally:
    """The results of one solver on some draws, and its total time."""

    results: list[Result] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def rates(self) -> list[float]:
        """The rate on each draw."""
        return [result.rate for result in self.results]

    @property
    def rate(self) -> float:
        """The mean rate."""
        return float(np.mean(self.rates))

    @property
    def milliseconds(self) -> float:
        """The mean time of a solve."""
        return 1e3 * self.seconds / len(self.results)

    @property
    def evaluations(self) -> float:
        """The mean number of evaluations of the rate in a solve."""
        return float(np.mean([result.evaluations for result in self.results]))

    @property
    def milliseconds_per_evaluation(self) -> float:
        """The time of a solve, shared out among its evaluations."""
        return self.milliseconds / self.evaluations


def percent_above(value: float, baseline: float) -> float:
    """Return by how many percent a value exceeds a baseline."""
    return 100 * (value / baseline - 1)


@dataclass
class Bench:
    """A run's settings, and the targets and report sections that its parts have added so far."""

    seed: int
    draws: int
    files: dict[str, list[Channels]] = field(default_factory=dict)  # A user's draws, by file name.
    targets: list[Target] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)

    def networks(self, scenario: Scenario, count: int | None = None) -> list[Channels]:
        """Return draws of a scenario. Their number is the run's, unless `count` is given."""
        if count is None:
            count = self.draws
        return [scenario.draw(named_rng(self.seed, "benchmark", index)) for index in range(count)]

    def networks_of_kind(self, kind: NetworkKind, name: str, count: int) -> list[Channels]:
        """Return draws of a small test network. `name` picks the stream of random numbers."""
        return [kind.draw(named_rng(self.seed, name, index)) for index in range(count)]

    def race(
        self, networks: Iterable[Channels], solvers: Mapping[str, Solver], **keywords: object
    ) -> dict[str, Tally]:
        """Return each solver's tally on the networks. All of them are given the `keywords`.

        On each draw the solvers run in turn from one start, so that a drift in the machine's speed
        affects them all alike.
        """
        tallies = {name: Tally() for name in solvers}
        for index, channels in enumerate(networks):
            for name, solver in solvers.items():
                run = partial(solver, channels, seed=(self.seed, index), **keywords)
                result, seconds = timed(run)
                tallies[name].results.append(result)
                tallies[name].seconds += seconds
        return tallies

    def tally(self, networks: Iterable[Channels], solver: Solver, **keywords: object) -> Tally:
        """Return one solver's tally on the networks."""
        return self.race(networks, {"solver": solver}, **keywords)["solver"]

    def target(
        self,
        name: str,
        measured: float,
        unit: str,
        *,
        least: float | None = None,
        most: float | None = None,
    ) -> None:
        """Record a figure that should be at least `least`, or at most `most`."""
        is_high_enough = least is None or measured >= least
        is_low_enough = most is None or measured <= most
        met = bool(is_high_enough and is_low_enough)
        self.targets.append(
            Target(name=name, measured=measured, unit=unit, least=least, most=most, met=met)
        )

    def section(self, title: str, anchor: str, content: Block) -> None:
        """Add a table or a figure to the report, under a heading."""
        self.blocks += [doc.heading(title, 1, anchor), content]
