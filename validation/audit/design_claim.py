"""Comparing a claimed rate with the design that came with it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from validation.audit.causes import mismatch
from validation.audit.measurements import Records
from validation.published.metrics import METRICS
from validation.published.ranges import Claim
from validation.published.sampling_error import TWO_SIDED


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


def reproduce(records: Records, claim: Claim, metric: str, samples: int) -> Reproduction:
    """Compare a claim with one metric, of which we drew `samples` errors on each draw.

    The average and the realised rate are means over drawn errors, for us and for the authors.
    So their tolerance grows by a two-sided 99.9% interval of the difference.
    """
    if metric == "rate":
        computed = float(np.mean([record["rate"] for record in records]))
        return Reproduction(metric, claim.rate, computed, claim.tolerance)
    computed = float(np.mean([record[f"{metric}_rate"] for record in records]))
    variance = samples * np.mean([record[f"{metric}_rate_error"] ** 2 for record in records])
    our_errors = samples * len(records)
    their_errors = max(claim.draws, len(records))
    margin = ndtri(TWO_SIDED) * math.sqrt(variance * (1 / our_errors + 1 / their_errors))
    return Reproduction(metric, claim.rate, computed, claim.tolerance + margin / (computed or 1.0))


def fitting_metrics(records: Records, claim: Claim, samples: int) -> list[str]:
    """Return the metrics under which the claim is reproduced."""
    return [metric for metric in METRICS if reproduce(records, claim, metric, samples).succeeds]
