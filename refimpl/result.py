"""`Result`: what `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent.gradients import stationarity_residual
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.rates import RateSamples, average_rate, user_rates
from refimpl.runs import Run, Stopping


@dataclass(frozen=True, eq=False)
class Result:
    """A design and how it was reached. Rates are in bit/s/Hz; `history[0]` is the start's."""

    W: ComplexArray = field(repr=False)
    theta: ComplexArray = field(repr=False)
    rate: float
    history: RealArray = field(repr=False)
    converged: bool
    evaluations: int
    _problem: Problem = field(repr=False)
    _stop_reason: str = field(repr=False)
    backend: str = "reference"  # or "compiled": the one that ran

    @property
    def iterations(self) -> int:
        """Iterations of the start that won."""
        return len(self.history) - 1

    @property
    def stop_reason(self) -> str:
        """Why the solver stopped. It has the word "converged" exactly if `converged` is true."""
        return self._stop_reason

    @cached_property
    def user_rates(self) -> RealArray:
        """Each user's rate, unweighted."""
        return user_rates(self._problem.channels, self.W, self.theta, self._problem.transmission)

    @cached_property
    def stationarity(self) -> float:
        """The relative projected gradient; see `refimpl.stationarity`."""
        return stationarity_residual(self._problem, Design(self.W, self.theta))

    @cached_property
    def average_rate(self) -> RateSamples:
        """Eq. (9), sampled on errors that no solver has seen."""
        problem = self._problem
        unseen = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(9, 9, 9)))
        return average_rate(problem.channels, self.W, self.theta, problem.transmission, seed=unseen)


def result_of(run: Run, problem: Problem, stopping: Stopping, backend: str = "reference") -> Result:
    """Return a run as the user sees it."""
    W, theta = run.design
    reason = run.stop.describe(stopping)
    return Result(
        W, theta, run.rate, run.history, run.converged, run.evaluations, problem, reason, backend
    )
