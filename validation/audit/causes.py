"""The usual reasons why a claimed rate is not reproduced."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from refimpl import Channels, Design, rate
from refimpl.arrays import LN2, ComplexArray

MOST_AT_ONCE = 3


class Reading(NamedTuple):
    """One way in which someone may have scored a design."""

    channels: Channels
    theta: ComplexArray
    transmission: str
    unit: float = 1.0


def _other_transmission(reading: Reading) -> Reading:
    other = "coherent" if reading.transmission == "noncoherent" else "noncoherent"
    return reading._replace(transmission=other)


CAUSES: dict[str, Callable[[Reading], Reading]] = {
    "nats for bits": lambda r: r._replace(unit=LN2),
    "the other transmission": _other_transmission,
    "CSI error ignored": lambda r: r._replace(channels=r.channels.without_error()),
    "θ conjugated": lambda r: r._replace(theta=r.theta.conj()),
    # MATLAB's theta(:) and reshape(theta, R, N) make the two opposite slips.
    "θ in the other order, flattened by columns": lambda r: r._replace(
        theta=r.theta.ravel().reshape(r.theta.shape, order="F")
    ),
    "θ in the other order, reshaped by columns": lambda r: r._replace(
        theta=r.theta.ravel(order="F").reshape(r.theta.shape)
    ),
    "weights ignored": lambda r: r._replace(channels=r.channels.replace(weights=1)),
}


def explain(
    draws: Sequence[Channels],
    designs: Sequence[Design],
    transmission: str,
    claimed: float,
    tolerance: float,
) -> dict[str, Any]:
    """Score under each cause alone, then under the fewest together that reproduce the claim."""

    def score(causes: Sequence[str]) -> float:
        rates = []
        for channels, (W, theta) in zip(draws, designs, strict=True):
            reading = Reading(channels, theta, transmission)
            for cause in causes:
                reading = CAUSES[cause](reading)
            rates.append(
                reading.unit * rate(reading.channels, W, reading.theta, reading.transmission)
            )
        return float(np.mean(rates))

    alone = {cause: score([cause]) for cause in CAUSES}
    for count in range(1, MOST_AT_ONCE + 1):
        matches = [
            list(causes)
            for causes in itertools.combinations(CAUSES, count)
            if sum("order" in cause for cause in causes) < 2
            and mismatch(score(causes), claimed) <= tolerance
        ]
        if matches:
            break
    return {"alone": alone, "explanations": matches}


def mismatch(found: float, claimed: float) -> float:
    """Return the claim's distance from a rate, relative to that rate."""
    return abs(claimed - found) / (abs(found) or 1.0)
