"""Placing a published number against our solver and the ceiling, or against one of our baselines.

The ceiling is a proved upper bound on every design. A published mean lies in one of four ranges:

    reached     below our solver's mean, beyond sampling error
    consistent  within sampling error of our solver's mean
    open        above that, but not above the ceiling
    impossible  above the ceiling, beyond sampling error

`judge` finds the range. A point of a published baseline instead matches ours or differs, which
`compare` decides. docs/audit.md explains the ranges to the user.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

from refimpl.choices import Transmission
from validation.harness.statistics import StoredEstimate, stored
from validation.published.interpretations import Interpretation
from validation.published.measures import BestSolver, Measure, UpperBound
from validation.published.meter import Meter
from validation.published.sampling_error import ONE_SIDED, TWO_SIDED, Spread

REACHED = "reached"
CONSISTENT = "consistent"
OPEN = "open"
IMPOSSIBLE = "impossible"
KINDEST_FIRST = (REACHED, CONSISTENT, OPEN, IMPOSSIBLE)
UNSETTLED = "unsettled"  # in place of IMPOSSIBLE, while a baseline differs
MATCHES = "matches"
DIFFERS = "differs"

CLAIMED_DRAWS = 100  # behind a published mean, unless the user says otherwise
MOST_CLAIMED_DRAWS = 10**12
RATE_TOLERANCE = 1e-3  # relative, for the rounding of a published number


class StoredBand(TypedDict):
    """A `Band`, as results.json holds it. All rates are in bit/s/Hz."""

    transmission: Transmission
    metric: str
    reached: StoredEstimate  # our solver's mean
    ceiling: StoredEstimate
    reached_up_to: float
    consistent_up_to: float
    impossible_above: float


class StoredInterpretation(StoredBand):
    """The band of one interpretation, and the range in which it puts the claim."""

    range: str


class StoredVerdict(StoredBand):
    """A `Verdict`, as results.json holds it. The band is the one that decides the range."""

    claimed: float
    range: str
    is_clear: bool
    interpretations: list[StoredInterpretation]


class StoredComparison(TypedDict):
    """A `Comparison`, as results.json holds it. All rates are in bit/s/Hz."""

    claimed: float
    range: str
    is_clear: bool
    transmission: Transmission
    metric: str
    ours: StoredEstimate
    matches_from: float
    matches_up_to: float


@dataclass(frozen=True)
class PublishedRate:
    """A published mean, in bit/s/Hz."""

    rate: float
    draws: int = CLAIMED_DRAWS  # the number of networks that the authors averaged over
    precision: float = 0.0  # the error of reading it off a plot
    tolerance: float = RATE_TOLERANCE  # relative, for its rounding

    def is_below(self, limit: float) -> bool:
        """Say whether it is at most `limit`, however it was misread."""
        return self.rate + self.precision <= limit * (1 + self.tolerance)

    def is_above(self, limit: float) -> bool:
        """Say whether it exceeds `limit`, however it was misread."""
        return self.rate - self.precision > limit * (1 + self.tolerance)

    def fits(self, spread: Spread) -> bool:
        """Say whether it can be an honest mean of the rate with this spread."""
        is_too_low = self.rate + self.precision < spread.low * (1 - self.tolerance)
        is_too_high = self.is_above(spread.high)
        return not (is_too_low or is_too_high)


@dataclass(frozen=True)
class Band:
    """The span from our solver's mean up to the mean ceiling, under one interpretation."""

    interpretation: Interpretation
    solver: Spread
    ceiling: Spread

    @property
    def highest(self) -> float:
        """The most that an honest published mean can be."""
        return max(self.solver.high, self.ceiling.high)

    def range_of(self, claim: PublishedRate) -> str:
        """Return the range in which a claim lies."""
        if claim.is_below(self.solver.low):
            return REACHED
        if not claim.is_above(self.solver.high):
            return CONSISTENT
        if not claim.is_above(self.ceiling.high):
            return OPEN
        return IMPOSSIBLE

    def likely_range_of(self, claim: PublishedRate) -> str:
        """Return the range that endless draws would give, if they left our means as they are."""
        solver = self.solver.if_ours_were_exact()
        ceiling = self.ceiling.if_ours_were_exact()
        return Band(self.interpretation, solver, ceiling).range_of(claim)

    def stored(self) -> StoredBand:
        """Return its entries in results.json."""
        return {
            "transmission": self.interpretation.transmission,
            "metric": self.interpretation.metric,
            "reached": stored(self.solver.estimate),
            "ceiling": stored(self.ceiling.estimate),
            "reached_up_to": self.solver.low,
            "consistent_up_to": self.solver.high,
            "impossible_above": self.highest,
        }


def measure_band(
    meter: Meter, solver: BestSolver, interpretation: Interpretation, draws: int, their_draws: int
) -> Band:
    """Return the band that results from solving and bounding the same `draws` draws."""
    bound = UpperBound(interpretation.metric, solver.modulus)
    return Band(
        interpretation,
        solver=meter.spread(solver, interpretation, draws, their_draws, ONE_SIDED),
        ceiling=meter.spread(bound, interpretation, draws, their_draws, ONE_SIDED),
    )


@dataclass(frozen=True)
class Verdict:
    """A claim, and the band of each interpretation that was tried.

    "Impossible" accuses the authors of an error, so the interpretation kindest to them counts.
    """

    claim: PublishedRate
    bands: tuple[Band, ...]

    @property
    def range(self) -> str:
        """The kindest range."""
        ranges = [band.range_of(self.claim) for band in self.bands]
        return min(ranges, key=KINDEST_FIRST.index)

    @property
    def likely_range(self) -> str:
        """The kindest range that endless draws are likely to give."""
        ranges = [band.likely_range_of(self.claim) for band in self.bands]
        return min(ranges, key=KINDEST_FIRST.index)

    @property
    def is_clear(self) -> bool:
        """Whether more draws are unlikely to change the range."""
        return self.range == self.likely_range

    @property
    def band(self) -> Band:
        """The first band that gives the range. For an impossible claim, it is the highest."""
        if self.range == IMPOSSIBLE:
            return max(self.bands, key=lambda band: band.highest)
        return next(band for band in self.bands if band.range_of(self.claim) == self.range)

    def needing_draws(self) -> list[Interpretation]:
        """Return the interpretations in which more draws could change the range."""
        if self.is_clear:
            return []
        unclear = []
        for band in self.bands:
            present = band.range_of(self.claim)
            likely = band.likely_range_of(self.claim)
            decides_the_verdict = present == self.range or likely == self.likely_range
            if present != likely and decides_the_verdict:
                unclear.append(band.interpretation)
        return unclear

    def stored(self) -> StoredVerdict:
        """Return its entries in results.json."""
        interpretations: list[StoredInterpretation] = [
            {**band.stored(), "range": band.range_of(self.claim)} for band in self.bands
        ]
        return {
            "claimed": self.claim.rate,
            "range": self.range,
            "is_clear": self.is_clear,
            **self.band.stored(),
            "interpretations": interpretations,
        }


def judge(
    meter: Meter,
    solver: BestSolver,
    claim: PublishedRate,
    interpretations: Sequence[Interpretation],
    rounds: Sequence[int],
) -> Verdict:
    """Return the verdict on a claim.

    `rounds` lists growing numbers of draws to solve. Each round measures again only the
    interpretations in which more draws could change the range.
    """
    bands: dict[Interpretation, Band] = {}
    unclear = interpretations
    for draws in rounds:
        for interpretation in unclear:
            band = measure_band(meter, solver, interpretation, draws, claim.draws)
            bands[interpretation] = band
            if band.range_of(claim) == REACHED:
                break  # No other interpretation can be kinder.
        unclear = Verdict(claim, tuple(bands.values())).needing_draws()
    return Verdict(claim, tuple(bands.values()))


@dataclass(frozen=True)
class Comparison:
    """A published point of a baseline, and our own mean of that baseline."""

    claim: PublishedRate
    interpretation: Interpretation
    ours: Spread

    @property
    def range(self) -> str:
        """`MATCHES` or `DIFFERS`."""
        return MATCHES if self.claim.fits(self.ours) else DIFFERS

    @property
    def is_clear(self) -> bool:
        """Whether more draws are unlikely to change the range."""
        return self.claim.fits(self.ours) == self.claim.fits(self.ours.if_ours_were_exact())

    def stored(self) -> StoredComparison:
        """Return its entries in results.json."""
        return {
            "claimed": self.claim.rate,
            "range": self.range,
            "is_clear": self.is_clear,
            "transmission": self.interpretation.transmission,
            "metric": self.interpretation.metric,
            "ours": stored(self.ours.estimate),
            "matches_from": self.ours.low,
            "matches_up_to": self.ours.high,
        }


def compare(
    meter: Meter,
    baseline: Measure,
    claim: PublishedRate,
    interpretation: Interpretation,
    rounds: Sequence[int],
) -> Comparison:
    """Compare a published baseline with ours. Each round solves more draws, until it is clear."""
    for draws in rounds:
        ours = meter.spread(baseline, interpretation, draws, claim.draws, TWO_SIDED)
        comparison = Comparison(claim, interpretation, ours)
        if comparison.is_clear:
            break
    return comparison
