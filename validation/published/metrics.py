"""The three rates that a paper may have plotted, and the upper bound of each.

These are the metrics. They differ only when there is CSI error.

    rate      takes the error at its mean covariance. The algorithms maximise it.
    average   is eq. (9): the mean over drawn errors, each of which counts as interference.
    realised  is the rate on the true channels, which the receivers know.
"""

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
# Each metric's values on one draw of the channels: a single one, or one for each drawn error.
Rates = dict[str, list[float]]


def score(
    channels: Channels, design: Design, transmission: Transmission, seed: Seed, errors: int
) -> Rates:
    """Return a design's rate, and its average and realised rate under `errors` drawn errors."""
    W, theta = design.W, design.theta
    sum_rate = rate(channels, W, theta, transmission)
    average = average_rate(channels, W, theta, transmission, samples=errors, seed=seed)
    realised = realised_rate(channels, W, theta, transmission, samples=errors, seed=seed)
    return {
        "rate": [sum_rate],
        "average": average.samples.tolist(),
        "realised": realised.samples.tolist(),
    }


def true_channels(channels: Channels, seed: Seed, count: int) -> Iterator[Channels]:
    """Draw true channels, which are the estimates plus an error, and are known exactly."""
    rng = generator(seed)
    exact = channels.without_error()
    links = [name.removeprefix("var_") for name in vars(channels) if name.startswith("var_")]
    for _ in range(count):
        true_links = {}
        for link in links:
            estimates = getattr(channels, link)
            variances = getattr(channels, f"var_{link}")
            error = draw_errors(variances, np.shape(estimates), 1, rng)[0]
            true_links[link] = estimates + error
        yield exact.replace(**true_links)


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
    That last bound has one value for each of `errors` drawn errors; the other two have one in all.
    """

    def bound(network: Channels) -> float:
        return ceiling(network, transmission, modulus=modulus).rate

    if metric == "rate":
        return [bound(channels)]
    if metric == "average":
        return [bound(channels.without_error())]
    if not channels.has_error:
        return [bound(channels)] * errors
    return [bound(network) for network in true_channels(channels, seed, errors)]
