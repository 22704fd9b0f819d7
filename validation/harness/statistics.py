"""Means with confidence intervals, and the time that a call takes."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

CONFIDENCE = 0.95
_NEGLIGIBLE_HALF_WIDTH = 1e-7  # An interval this narrow is not printed.

T = TypeVar("T")


class Estimate(NamedTuple):
    """A mean and its Student-t interval. Each is NaN where there are too few samples for it."""

    mean: float
    low: float
    high: float
    samples: int

    def __str__(self) -> str:
        """Return "mean ± half-width", rounded to the half-width's second significant digit."""
        if self.samples == 0:
            return "no value"

        half_width = self.high - self.mean
        if half_width > _NEGLIGIBLE_HALF_WIDTH:
            decimals = max(1 - math.floor(math.log10(half_width)), 0)
            text = f"{self.mean:.{decimals}f} ± {half_width:.{decimals}f}"
        else:  # This is also the case of one sample, whose half-width is NaN.
            text = f"{self.mean:.4g}"
        return text.replace("-", "−")


def estimate(samples: ArrayLike) -> Estimate:
    """Return the mean of independent samples, with its confidence interval.

    NaN marks a failed draw, which is left out and lowers the count.
    """
    values = np.asarray(samples, dtype=float)
    values = values[~np.isnan(values)]
    count = len(values)
    if count == 0:
        return Estimate(math.nan, math.nan, math.nan, count)

    mean = float(values.mean())
    if count == 1:
        return Estimate(mean, math.nan, math.nan, count)

    t_quantile = stdtrit(count - 1, (1 + CONFIDENCE) / 2)
    half_width = float(t_quantile * values.std(ddof=1) / math.sqrt(count))
    return Estimate(mean, mean - half_width, mean + half_width, count)


def timed(call: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """Return a call's result, and the least of its times in seconds over all `repeats`."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - began)
    return result, min(times)


class StoredEstimate(TypedDict):
    """An `Estimate` as results.json holds it: a mean over draws, with its 95% interval."""

    mean: float
    low: float
    high: float
    samples: int  # the draws that have a value


def stored(estimate: Estimate) -> StoredEstimate:
    """Return an estimate as results.json holds it."""
    return StoredEstimate(
        mean=estimate.mean, low=estimate.low, high=estimate.high, samples=estimate.samples
    )
