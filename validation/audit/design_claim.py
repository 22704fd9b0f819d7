"""Comparing a claimed rate with the design that came with it.

The claim may be any of three metrics: the rate, the average rate or the realised rate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from validation.audit.measurements import DrawRecord
from validation.published.metrics import METRICS
from validation.published.ranges import PublishedRate
from validation.published.sampling_error import TWO_SIDED


def relative_to(difference: float, rate: float) -> float:
    """Return a difference as a share of a rate, or as it is if that rate is zero."""
    if rate == 0:
        return difference
    return difference / rate


def mismatch(computed: float, claimed: float) -> float:
    """Return the claim's distance from a computed rate, relative to that rate."""
    return relative_to(abs(claimed - computed), abs(computed))


@dataclass(frozen=True)
class Reproduction:
    """The design's mean of one metric, and how closely a claim of that metric must agree."""

    metric: str
    claimed: float
    computed: float
    tolerance: float  # relative

    @property
    def distance(self) -> float:
        """The relative distance between the claimed and the computed rate."""
        return mismatch(self.computed, self.claimed)

    @property
    def succeeds(self) -> bool:
        """Whether the two agree."""
        return self.distance <= self.tolerance


def reproduce(
    records: Sequence[DrawRecord], claim: PublishedRate, metric: str, samples: int
) -> Reproduction:
    """Compare a claim with one metric, of which we drew `samples` errors on each draw.

    The average and the realised rate are means over drawn errors, for us and for the authors.
    So their tolerance grows by a two-sided 99.9% interval of the difference.
    """
    if metric == "rate":
        computed = float(np.mean([record["rate"] for record in records]))
        return Reproduction(metric, claim.rate, computed, claim.tolerance)

    if metric == "average":
        means = [record["average_rate"] for record in records]
        standard_errors = [record["average_rate_error"] for record in records]
    else:
        means = [record["realised_rate"] for record in records]
        standard_errors = [record["realised_rate_error"] for record in records]
    computed = float(np.mean(means))
    variance = samples * np.mean([error**2 for error in standard_errors])  # of a single sample

    our_samples = samples * len(records)
    their_samples = max(claim.draws, len(records))
    margin = ndtri(TWO_SIDED) * math.sqrt(variance * (1 / our_samples + 1 / their_samples))
    tolerance = claim.tolerance + relative_to(margin, computed)
    return Reproduction(metric, claim.rate, computed, tolerance)


def fitting_metrics(records: Sequence[DrawRecord], claim: PublishedRate, samples: int) -> list[str]:
    """Return the metrics under which the claim is reproduced."""
    return [metric for metric in METRICS if reproduce(records, claim, metric, samples).succeeds]
