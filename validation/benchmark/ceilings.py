"""The ceiling, a proved upper bound on every design: how far above ours it lies, and its cost."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from refimpl import Channels, Scenario, ceiling
from refimpl.arrays import RealArray
from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.bench import EIGHT_STARTS, RJD, Bench, Row
from validation.cases.crowded import KINDS
from validation.harness.statistics import timed
from validation.report import document as doc


class Case(NamedTuple):
    """A scenario, and the coherent gap in percent that the ceiling should reach there, if any."""

    scenario: Scenario
    target_gap: float | None = None


DRAWS_BEHIND_TARGETS = 4  # Each target gap is a mean over this many draws.
SMALL_CASE = "The manuscript's scenario"
LARGE_CASE = "N = 100"
CASES = {
    SMALL_CASE: Case(Scenario(), 4.5),
    "Perfect CSI": Case(Scenario(kappa2=0), 3.2),
    "Perfect CSI, one user": Case(Scenario(kappa2=0, K=1), 0.1),
    "κ² = 0.01": Case(Scenario(kappa2=0.01), 8.3),
    "κ² = 0.01, N = 100": Case(Scenario(kappa2=0.01, N=100), 17),
    LARGE_CASE: Case(Scenario(N=100)),
    "0.1 mW": Case(Scenario(p_max=1e-4)),
}

# The title of each kind of network whose users compete.
CROWDED_KINDS = {
    "square": "Square",
    "similar": "Similar",
    "overloaded": "Overloaded",
    "full MIMO": "Full MIMO",
    "pairs": "Pairs",
}


@dataclass(frozen=True)
class Comparison:
    """The ceiling and our best design on each of some draws, with the mean times for one draw."""

    ceilings: RealArray
    best_rates: RealArray
    ceiling_seconds: float
    rjd_seconds: float

    def row(self, name: str, transmission: Transmission) -> Row:
        """Return its row in the report."""
        mean_ceiling = self.ceilings.mean()
        mean_rate = self.best_rates.mean()
        gap = doc.percent(mean_ceiling / mean_rate - 1)
        rates = (f"{mean_rate:.2f}", f"{mean_ceiling:.2f}")
        return (name, transmission, *rates, gap, self.ceiling_seconds)


def ceilings(bench: Bench) -> None:
    """Put the ceiling beside eight starts, and its time beside one warm run of RJD."""
    count = max(bench.draws // 2, 2)
    rows = []

    comparisons = {}
    for name, case in CASES.items():
        networks = bench.networks(case.scenario, count)
        for transmission in reversed(TRANSMISSIONS):  # The targets are for coherent APs.
            comparisons[name, transmission] = _compare(bench, networks, transmission)
            rows.append(comparisons[name, transmission].row(name, transmission))
        if case.target_gap is not None:
            _gap_target(bench, name, comparisons[name, "coherent"], case.target_gap)

    for name, title in CROWDED_KINDS.items():
        kind = KINDS[name]
        networks = bench.networks_of_kind(kind, name, count)
        rows.append(_compare(bench, networks, kind.transmission).row(title, kind.transmission))
    for file_name, networks in bench.files.items():
        rows.append(_compare(bench, networks, "coherent").row(file_name, "coherent"))

    for transmission in TRANSMISSIONS:
        small = comparisons[SMALL_CASE, transmission]
        large = comparisons[LARGE_CASE, transmission]
        against_rjd = small.ceiling_seconds / small.rjd_seconds
        growth = large.ceiling_seconds / small.ceiling_seconds
        bench.target(f"its time against rjd's, {transmission}", against_rjd, "×", most=40)
        bench.target(f"its time at RN = 300 against 60, {transmission}", growth, "×", most=15)

    columns = ("Network", "Transmission", "8 starts", "Ceiling", "Gap", "Its time (s)")
    bench.section("The ceiling", "ceiling", doc.table(columns, rows))


def _compare(bench: Bench, networks: list[Channels], transmission: Transmission) -> Comparison:
    tallies = bench.race(networks, {"best": EIGHT_STARTS, "rjd": RJD}, transmission=transmission)
    bounds = []
    times = []
    for channels in networks:
        bound, seconds = timed(partial(ceiling, channels, transmission))
        bounds.append(bound.rate)
        times.append(seconds)
    return Comparison(
        ceilings=np.array(bounds),
        best_rates=np.array(tallies["best"].rates),
        ceiling_seconds=float(np.mean(times)),
        rjd_seconds=tallies["rjd"].seconds / len(networks),
    )


def _gap_target(bench: Bench, name: str, comparison: Comparison, target_gap: float) -> None:
    """Record the mean gap. It may exceed its target by two standard errors of their difference."""
    gaps = 100 * (comparison.ceilings / comparison.best_rates - 1)
    standard_error = gaps.std(ddof=1) * np.sqrt(1 / DRAWS_BEHIND_TARGETS + 1 / len(gaps))
    most = round(target_gap + 2 * standard_error, 2)
    bench.target(f"coherent gap to the ceiling: {name}", gaps.mean(), "%", most=most)
