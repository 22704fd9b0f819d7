"""What can be measured on one draw: our best solver's rates, or an upper bound."""

from dataclasses import dataclass
from typing import Protocol

import refimpl
from refimpl import Channels, Design, Result
from refimpl.backends import numpy_seconds
from refimpl.choices import Modulus, Transmission
from refimpl.memory import Sizes
from validation.published.metrics import Rates, Seed, score, upper_bounds

STARTS = 8
TOLERANCE = 1e-4
ERRORS_PER_REPEAT = 8  # Scoring a design under one more error costs next to nothing.


class Measure(Protocol):
    """Rates on one draw. Its `repr` must say all that they depend on, as it keys saved results."""

    @property
    def activity(self) -> str:
        """What a progress bar calls it."""

    @property
    def phases(self) -> str:
        """Whether the IRSs' phases are "aligned" or "random", or there are "none"."""

    def __call__(
        self, channels: Channels, transmission: Transmission, seed: Seed, repeats: int
    ) -> Rates:
        """Measure. Whatever is random on a given draw is drawn `repeats` times or more."""


def seconds_in_numpy(sizes: Sizes) -> float:
    """Estimate the time of one draw's solves."""
    return 2 * STARTS * numpy_seconds(sizes, "accelerated")


@dataclass(frozen=True)
class BestSolver:
    """`accelerated` from several starts. Unless `streams` is given, it may use every stream."""

    bits: int | None = None
    modulus: Modulus = "fixed"
    streams: int | None = None

    activity = "Our solver"
    phases = "aligned"

    def solve(
        self,
        channels: Channels,
        transmission: Transmission,
        seed: Seed,
        start: Design | None = None,
    ) -> Result:
        """Solve from fresh starts, or else from `start`."""
        streams = self.streams or channels.sizes.most_streams(transmission)
        return refimpl.solve(
            channels,
            "accelerated",
            transmission,
            streams=streams if start is None else None,
            starts=STARTS if start is None else 1,
            start=start,
            bits=self.bits,
            modulus=self.modulus,
            seed=seed,
            tol=TOLERANCE,
        )

    def __call__(
        self, channels: Channels, transmission: Transmission, seed: Seed, repeats: int
    ) -> Rates:
        """Return the three rates of the design that maximises the first of them."""
        result = self.solve(channels, transmission, seed)
        design = Design(result.W, result.theta)
        return score(channels, design, transmission, error_seed(seed), ERRORS_PER_REPEAT * repeats)


@dataclass(frozen=True)
class UpperBound:
    """The ceiling on one metric."""

    metric: str
    modulus: Modulus = "fixed"

    activity = "The ceiling"
    phases = "aligned"

    def __call__(
        self, channels: Channels, transmission: Transmission, seed: Seed, repeats: int
    ) -> Rates:
        """Return the bounds under the name of their metric."""
        errors = error_seed(seed)
        bounds = upper_bounds(channels, self.metric, transmission, self.modulus, errors, repeats)
        return {self.metric: bounds}


def error_seed(seed: Seed) -> Seed:
    """Return the seed of a draw's CSI errors, which differs from that of its channels."""
    return (*seed, 3)
