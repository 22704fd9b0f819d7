"""How far an honest published mean can lie from ours, given that both are samples.

An honest mean is one that was computed correctly, and differs from ours by chance alone.
Our own error follows Student's t. Theirs can be far from normal, so it is found by resampling.
The two are independent, and add as squares.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from refimpl.arrays import RealArray
from validation.harness.statistics import CONFIDENCE, Estimate, estimate

# The levels: the probability with which one limit holds.
ONE_SIDED = 0.999
TWO_SIDED = 0.9995  # on each side of an interval that holds 99.9%

RESAMPLES = 20_000
MOST_RESAMPLED = 400  # The error of a mean over more draws is scaled down from this many.


@dataclass(frozen=True)
class Spread:
    """Our mean of some rate, and the distances within which an honest published mean lies."""

    estimate: Estimate  # our mean, with its 95% interval
    ours: float  # our own error, on either side
    theirs_below: float  # how far the authors' error can lower their mean
    theirs_above: float  # and how far it can raise it

    @property
    def low(self) -> float:
        """The least that an honest published mean can be."""
        return self.estimate.mean - math.hypot(self.ours, self.theirs_below)

    @property
    def high(self) -> float:
        """The most that an honest published mean can be."""
        return self.estimate.mean + math.hypot(self.ours, self.theirs_above)

    def if_ours_were_exact(self) -> "Spread":
        """Return what endless draws would give, if they left our mean where it is."""
        return Spread(self.estimate, 0.0, self.theirs_below, self.theirs_above)

    def moved(self, shift: float, factor: float) -> "Spread":
        """Return the spread of factor × (rate + shift)."""
        mean, low, high, samples = self.estimate
        moved_estimate = Estimate(
            factor * (mean + shift), factor * (low + shift), factor * (high + shift), samples
        )
        return Spread(
            moved_estimate,
            factor * self.ours,
            factor * self.theirs_below,
            factor * self.theirs_above,
        )


def _their_error(
    deviations: RealArray, weights: RealArray, draws: float, level: float, freedom: float
) -> tuple[float, float]:
    """Return how far below and how far above zero a mean of `draws` deviations can lie.

    The deviations are resampled with the probabilities `weights`. Resampling never goes beyond the
    values that we have seen. So on the upper side, where a claim is called impossible, the distance
    is at least that of Student's t, with `freedom` degrees of freedom.
    """
    if not deviations.any():
        return 0.0, 0.0
    resampled = min(max(math.floor(draws), 1), MOST_RESAMPLED)
    rng = np.random.default_rng(0)
    means = rng.choice(deviations, (RESAMPLES, resampled), p=weights).mean(axis=1)
    below, above = np.quantile(means, [1 - level, level]) * math.sqrt(resampled / draws)
    by_student = stdtrit(freedom, level) * math.sqrt(weights @ deviations**2 / draws)
    return float(-below), float(max(above, by_student))


def _variance_from_unsolved_draws(
    sizes: Sequence[int], rates: Sequence[RealArray]
) -> tuple[float, float]:
    """Return the variance of our stratified mean, and its degrees of freedom.

    This is the error of solving only some of the screened draws. So a stratum whose draws were all
    solved adds nothing to it. The arguments are those of `of_fresh_draws`.
    """
    screened = sum(sizes)
    variances = []
    freedoms = []
    for size, rows in zip(sizes, rates, strict=True):
        solved = len(rows)
        if solved < size:
            share = size / screened
            unsolved_share = 1 - solved / size
            variance_between_draws = rows.mean(axis=1).var(ddof=1)
            variances.append(share**2 * unsolved_share * variance_between_draws / solved)
            freedoms.append(solved - 1)

    variance = float(np.sum(variances))
    if variance > 0:  # by the formula of Welch and Satterthwaite
        freedom = 1 / float(np.sum((np.array(variances) / variance) ** 2 / freedoms))
    else:
        freedom = sum(len(rows) for rows in rates) - 1.0
    return variance, freedom


def of_fresh_draws(
    sizes: Sequence[int], rates: Sequence[RealArray], their_draws: int, level: float
) -> Spread:
    """Return the spread when the authors drew networks of their own.

    We drew many networks (the screened draws), sorted them into strata, and solved a few of each.
    Stratum h holds `sizes[h]` screened draws. `rates[h]` has a row for each one that was solved,
    and a column for each CSI error that was drawn on it. The authors may have drawn only one error
    for each network, so their mean is resampled from the single entries.
    """
    screened = sum(sizes)
    solved = sum(len(rows) for rows in rates)
    mean = 0.0
    weights = []
    for size, rows in zip(sizes, rates, strict=True):
        share = size / screened
        mean += share * float(rows.mean())
        weights.append(np.full(rows.size, share / rows.size))
    variance, freedom = _variance_from_unsolved_draws(sizes, rates)

    # The screened draws are a sample too. Their error has the shape of the authors' error.
    probabilities = np.concatenate(weights)
    deviations = np.concatenate([rows.ravel() for rows in rates]) - mean
    deviations *= math.sqrt(solved / (solved - 1))
    effective_draws = 1 / (1 / their_draws + 1 / screened)
    below, above = _their_error(deviations, probabilities, effective_draws, level, solved - 1)

    whole_variance = variance + probabilities @ deviations**2 / screened
    half_width = float(stdtrit(freedom, (1 + CONFIDENCE) / 2) * math.sqrt(whole_variance))
    ours = float(stdtrit(freedom, level) * math.sqrt(variance))
    return Spread(Estimate(mean, mean - half_width, mean + half_width, solved), ours, below, above)


def of_same_draws(rates: RealArray, their_draws: int, level: float) -> Spread:
    """Return the spread on the authors' own channels, where only the drawn errors are a sample.

    `rates` has a row for each draw, and a column for each error that was drawn on it.
    """
    draws, errors = rates.shape
    row_means = rates.mean(axis=1)
    if errors == 1:
        return Spread(estimate(row_means), 0.0, 0.0, 0.0)

    deviations = (rates - row_means[:, None]).ravel() * math.sqrt(errors / (errors - 1))
    freedom = draws * (errors - 1)
    ours = float(stdtrit(freedom, level) * math.sqrt(np.mean(deviations**2) / rates.size))

    weights = np.full(rates.size, 1 / rates.size)
    their_errors = max(their_draws, draws)  # They drew at least one error for each network.
    below, above = _their_error(deviations, weights, their_errors, level, freedom)
    return Spread(estimate(row_means), ours, below, above)
