"""Placing a published number against our solver and the ceiling, or against one of our baselines.

docs/audit.md explains the ranges.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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

CLAIMED_DRAWS = 100
MOST_CLAIMED_DRAWS = 10**12
RATE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Claim:
    """A published mean, in bit/s/Hz."""

    rate: float
    draws: int = CLAIMED_DRAWS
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
        return not is_too_low and not self.is_above(spread.high)


@dataclass(frozen=True)
class Band:
    """Our solver's mean and the ceiling's, under one interpretation."""

    interpretation: Interpretation
    solver: Spread
    ceiling: Spread

    @property
    def highest(self) -> float:
        """The most that an honest published mean can be."""
        return max(self.solver.high, self.ceiling.high)

    def range_of(self, claim: Claim) -> str:
        """Return the range in which a claim lies."""
        if claim.is_below(self.solver.low):
            return REACHED
        if not claim.is_above(self.solver.high):
            return CONSISTENT
        if not claim.is_above(self.ceiling.high):
            return OPEN
        return IMPOSSIBLE

    def likely_range_of(self, claim: Claim) -> str:
        """Return the range that endless draws would give, if they left our means as they are."""
        solver = self.solver.if_ours_were_exact()
        ceiling = self.ceiling.if_ours_were_exact()
        return Band(self.interpretation, solver, ceiling).range_of(claim)

    def stored(self) -> dict[str, Any]:
        """Return its entries in results.json."""
        return {
            "transmission": self.interpretation.transmission,
            "metric": self.interpretation.metric,
            "reached": self.solver.estimate._asdict(),
            "ceiling": self.ceiling.estimate._asdict(),
            "reached_up_to": self.solver.low,
            "consistent_up_to": self.solver.high,
            "impossible_above": self.highest,
        }


def measure_band(
    meter: Meter, solver: BestSolver, interpretation: Interpretation, draws: int, their_draws: int
) -> Band:
    """Solve and bound the same draws."""
    bound = UpperBound(interpretation.metric, solver.modulus)
    return Band(
        interpretation,
        meter.spread(solver, interpretation, draws, their_draws, ONE_SIDED),
        meter.spread(bound, interpretation, draws, their_draws, ONE_SIDED),
    )


@dataclass(frozen=True)
class Verdict:
    """A claim, and the band of each interpretation that was tried. The kindest one counts."""

    claim: Claim
    bands: tuple[Band, ...]

    @property
    def range(self) -> str:
        """The kindest range."""
        return min((band.range_of(self.claim) for band in self.bands), key=KINDEST_FIRST.index)

    @property
    def likely_range(self) -> str:
        """The kindest range that endless draws are likely to give."""
        ranges = (band.likely_range_of(self.claim) for band in self.bands)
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
            if present != likely and (present == self.range or likely == self.likely_range):
                unclear.append(band.interpretation)
        return unclear

    def stored(self) -> dict[str, Any]:
        """Return its entries in results.json."""
        tried = [band.stored() | {"range": band.range_of(self.claim)} for band in self.bands]
        return {
            "claimed": self.claim.rate,
            "range": self.range,
            "is_clear": self.is_clear,
            **self.band.stored(),
            "interpretations": tried,
        }


def judge(
    meter: Meter,
    solver: BestSolver,
    claim: Claim,
    interpretations: Sequence[Interpretation],
    rounds: Sequence[int],
) -> Verdict:
    """Place a claim. Each round solves more draws, until the range is clear."""
    bands: dict[Interpretation, Band] = {}
    for draws in rounds:
        for interpretation in interpretations:
            bands[interpretation] = measure_band(meter, solver, interpretation, draws, claim.draws)
            if bands[interpretation].range_of(claim) == REACHED:
                break  # No other interpretation can be kinder.
        interpretations = Verdict(claim, tuple(bands.values())).needing_draws()
    return Verdict(claim, tuple(bands.values()))


@dataclass(frozen=True)
class Comparison:
    """A published point of a baseline, and our own mean of that baseline."""

    claim: Claim
    interpretation: Interpretation
    ours: Spread

    @property
    def range(self) -> str:
        """Whether the two match."""
        return MATCHES if self.claim.fits(self.ours) else DIFFERS

    @property
    def is_clear(self) -> bool:
        """Whether more draws are unlikely to change the range."""
        return self.claim.fits(self.ours) == self.claim.fits(self.ours.if_ours_were_exact())

    def stored(self) -> dict[str, Any]:
        """Return its entries in results.json."""
        return {
            "claimed": self.claim.rate,
            "range": self.range,
            "is_clear": self.is_clear,
            "transmission": self.interpretation.transmission,
            "metric": self.interpretation.metric,
            "ours": self.ours.estimate._asdict(),
            "matches_from": self.ours.low,
            "matches_up_to": self.ours.high,
        }


def compare(
    meter: Meter,
    baseline: Measure,
    claim: Claim,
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
