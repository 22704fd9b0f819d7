"""Means with confidence intervals, and timing."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean and its Student-t interval; NaN where there are too few samples for them."""

    mean: float
    low: float
    high: float
    samples: int

    def __str__(self) -> str:
        if self.samples == 0:
            return "no value"
        half = self.high - self.mean
        if not half > 1e-7:
            return f"{self.mean:.4g}".replace("-", "−")
        digits = max(1 - math.floor(math.log10(half)), 0)
        return f"{self.mean:.{digits}f} ± {half:.{digits}f}".replace("-", "−")


def estimate(samples: Any) -> Estimate:
    """Summarise independent samples. NaN marks a failed draw, which lowers the count."""
    values = np.asarray(samples, dtype=float)
    values = values[~np.isnan(values)]
    n = len(values)
    mean = float(values.mean()) if n else math.nan
    if n < 2:
        return Estimate(mean, math.nan, math.nan, n)
    half = float(stdtrit(n - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / math.sqrt(n))
    return Estimate(mean, mean - half, mean + half, n)


def timed(call: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """Return a call's result and its least time in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - began)
    return result, min(times)
