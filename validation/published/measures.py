"""What can be measured on one draw of the channels: our best solver's rates, or the ceiling.

The ceiling is a proved upper bound on the rate of every design. `Meter` takes the mean of either
measure over many draws.
"""

from dataclasses import dataclass
from typing import Protocol

import refimpl
from refimpl import Channels, Design, Result
from refimpl.backends import numpy_seconds
from refimpl.choices import Modulus, Transmission
from refimpl.memory import Sizes
from validation.published.metrics import Rates, Seed, score, upper_bounds

STARTS = 8
TOLERANCE = 1e-4  # at which the solver stops
ERRORS_PER_REPEAT = 8  # Scoring a design under one more error costs next to nothing.
_ERROR_STREAM = 3  # It ends the seed of a draw's CSI errors.


class Measure(Protocol):
    """A function that gives rates on one draw.

    Its `repr` must say all that the rates depend on, since results are saved under it.
    """

    @property
    def activity(self) -> str:
        """What a progress bar calls it."""

    @property
    def phases(self) -> str:
        """Whether the IRSs' phases are "aligned" or "random", or there are "none".

        It chooses the cheap score by which the draws are sorted before any is solved.
        """

    def __call__(
        self, channels: Channels, transmission: Transmission, seed: Seed, repeats: int
    ) -> Rates:
        """Return the rates. Whatever is still random is drawn `repeats` times or more."""


def seconds_in_numpy(sizes: Sizes) -> float:
    """Estimate the time of one draw's solves in NumPy, to decide whether compiling pays."""
    return 2 * STARTS * numpy_seconds(sizes, "accelerated")


@dataclass(frozen=True)
class BestSolver:
    """The method `accelerated`, from several starts.

    Unless `streams` is given, it may use every stream that the antennas allow.
    """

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
        """Solve from `start`, or from several fresh starts if there is none."""
        if start is None:
            streams = self.streams or channels.sizes.most_streams(transmission)
            starts = STARTS
        else:
            streams = None  # The shape of the start decides.
            starts = 1
        return refimpl.solve(
            channels,
            "accelerated",
            transmission,
            streams=streams,
            starts=starts,
            start=start,
            bits=self.bits,
            modulus=self.modulus,
            seed=seed,
            tol=TOLERANCE,
        )

    def __call__(
        self, channels: Channels, transmission: Transmission, seed: Seed, repeats: int
    ) -> Rates:
        """Maximise the rate, and return all three metrics of the resulting design."""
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
        bounds = upper_bounds(
            channels, self.metric, transmission, self.modulus, error_seed(seed), repeats
        )
        return {self.metric: bounds}


def error_seed(seed: Seed) -> Seed:
    """Return the seed of a draw's CSI errors, which differs from that of its channels."""
    return (*seed, _ERROR_STREAM)
