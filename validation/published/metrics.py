"""The three rates that a paper may have plotted, and the upper bound of each."""

from collections.abc import Iterator

import numpy as np

from refimpl import Channels, Design, average_rate, ceiling, rate, realised_rate
from refimpl.arguments import generator
from refimpl.arrays import LN2, draw_errors
from refimpl.choices import Modulus, Transmission

METRICS = ("rate", "average", "realised")
METRIC_NAMES = {"rate": "rate", "average": "average rate", "realised": "realised rate"}
BITS_PER_UNIT = {"bit": 1.0, "nats": 1 / LN2}

Seed = tuple[int, ...]
Rates = dict[str, list[float]]  # for each metric, one value, or one for each drawn error


def score(
    channels: Channels, design: Design, transmission: Transmission, seed: Seed, errors: int
) -> Rates:
    """Return a design's rate, and its average and realised rate under each of some drawn errors."""
    scored = (channels, design.W, design.theta, transmission)
    return {
        "rate": [rate(*scored)],
        "average": average_rate(*scored, samples=errors, seed=seed).samples.tolist(),
        "realised": realised_rate(*scored, samples=errors, seed=seed).samples.tolist(),
    }


def true_channels(channels: Channels, seed: Seed, count: int) -> Iterator[Channels]:
    """Draw true channels, which are the estimates plus an error, and are known exactly."""
    rng = generator(seed)
    exact = channels.without_error()
    links = [name.removeprefix("var_") for name in vars(channels) if name.startswith("var_")]
    for _ in range(count):
        drawn = {}
        for link in links:
            estimates = getattr(channels, link)
            variances = getattr(channels, f"var_{link}")
            drawn[link] = estimates + draw_errors(variances, np.shape(estimates), 1, rng)[0]
        yield exact.replace(**drawn)


def upper_bounds(
    channels: Channels,
    metric: str,
    transmission: Transmission,
    modulus: Modulus,
    seed: Seed,
    errors: int,
) -> list[float]:
    """Return values whose expectation no design's `metric` exceeds.

    The average rate treats each error as interference, so it is at most the rate without errors.
    The realised rate is at most what a transmitter could reach if it knew the true channels.
    """

    def bound(network: Channels) -> float:
        return ceiling(network, transmission, modulus=modulus).rate

    if metric == "rate":
        return [bound(channels)]
    if metric == "average":
        return [bound(channels.without_error())]
    if not channels.has_error:
        return [bound(channels)] * errors
    return [bound(true) for true in true_channels(channels, seed, errors)]
