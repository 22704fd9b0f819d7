"""When a solver stops, and what it returns.

The kernels compile `has_settled`, so an edit of this file makes them compile again.
"""

from enum import Enum
from typing import NamedTuple

from refimpl.arrays import RealArray
from refimpl.model.design import Design


class Stopping(NamedTuple):
    """Stop when an iteration gains less than `tol`, in bit/s/Hz, or after `max_iter` of them."""

    tol: float = 1e-3
    max_iter: int = 500


class Stop(Enum):
    """Why a loop stopped. Each reason but the last counts as converged.

    The values are the phrases that the user sees, with the fields of a `Stopping` to fill in.
    """

    TOLERANCE = "converged to tol = {tol:g}"
    STALLED = "converged as far as rounding allows, without meeting tol = {tol:g}"
    CRAWLED = "converged in rate, though the stationarity residual is above tol = {tol:g}"
    NO_GAIN_ON_FRESH_ERRORS = "converged: further steps gained nothing on fresh error draws"
    MAX_ITER = "reached max_iter = {max_iter}"

    @property
    def converged(self) -> bool:
        """Whether more iterations would be of no use."""
        return self is not Stop.MAX_ITER

    def describe(self, stopping: Stopping) -> str:
        """Return the reason as a phrase for the user."""
        return self.value.format(tol=stopping.tol, max_iter=stopping.max_iter)


class Run(NamedTuple):
    """What a solver reached from one start."""

    design: Design
    history: RealArray  # in bit/s/Hz: the rate of the start, then that after each iteration
    stop: Stop
    evaluations: int  # how often the rate was computed

    @property
    def rate(self) -> float:
        """The rate of `design`, in bit/s/Hz."""
        return float(self.history[-1])

    @property
    def converged(self) -> bool:
        """Whether more iterations would be of no use."""
        return self.stop.converged


def has_settled(previous_rate: float, rate: float, tol: float) -> bool:
    """Say whether Algorithm 3 stops. Both back ends call this very function."""
    return abs(rate - previous_rate) < tol
