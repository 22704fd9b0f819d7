"""`Result`, which is what `solve` returns, and the terms on which a result was solved."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent.gradients import stationarity_residual
from refimpl.choices import Modulus, Transmission
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.rates import RateSamples, average_rate, user_rates
from refimpl.runs import Run, Stopping

# This names the random stream of `Result.average_rate`, from which no solver draws.
_UNSEEN_ERRORS_KEY = (9, 9, 9)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A design that `solve` found, and how it was reached.

    It can stand for `W, theta` in `rate` and the other scores, and brings its own transmission.

    Attributes
    ----------
    W : complex array, shape (L, K, Mb, d)
        The precoders, in square roots of watts.
    theta : complex array, shape (R, N)
        The reflection coefficients.
    rate : float
        The weighted sum rate, in bit/s/Hz.
    history : array, shape (iterations + 1,)
        The rate at the start, and after each iteration.
    converged : bool
        Whether the solver stopped by itself. `stop_reason` says more.
    evaluations : int
        How often the rate was computed, over all starts.
    backend : {"compiled", "reference"}
        The back end that ran.

    Examples
    --------
    >>> import refimpl
    >>> channels = refimpl.Channels(D=[[[[1j]]]], p_max=3, noise=1)
    >>> refimpl.solve(channels, transmission="coherent")
    Result(2.000 bit/s/Hz, coherent, 1 iteration, converged to tol...)
    """

    W: ComplexArray
    theta: ComplexArray
    rate: float
    history: RealArray
    converged: bool
    evaluations: int
    _problem: Problem
    _stop_reason: str
    backend: str = "reference"

    def __repr__(self) -> str:
        iterations = "1 iteration" if self.iterations == 1 else f"{self.iterations} iterations"
        return (
            f"Result({self.rate:.3f} bit/s/Hz, {self.transmission}, {iterations}, "
            f"{self.stop_reason})"
        )

    @property
    def transmission(self) -> Transmission:
        """The transmission that it was solved for."""
        return self._problem.transmission

    @property
    def iterations(self) -> int:
        """The number of iterations in the best run."""
        return len(self.history) - 1

    @property
    def stop_reason(self) -> str:
        """Why the solver stopped. It has the word "converged" exactly if `converged` is true."""
        return self._stop_reason

    @cached_property
    def user_rates(self) -> RealArray:
        """Each user's rate in bit/s/Hz, unweighted, shape (K,)."""
        return user_rates(self._problem.channels, self.W, self.theta, self.transmission)

    @cached_property
    def stationarity(self) -> float:
        """The relative projected gradient; see `refimpl.stationarity`."""
        return stationarity_residual(self._problem, Design(self.W, self.theta))

    @cached_property
    def average_rate(self) -> RateSamples:
        """The average rate of eq. (9), sampled on CSI errors that no solver has seen."""
        rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=_UNSEEN_ERRORS_KEY))
        return average_rate(self._problem.channels, self.W, self.theta, self.transmission, seed=rng)


class Terms(NamedTuple):
    """The arguments of `solve` that say how a design is to be judged."""

    transmission: Transmission = "noncoherent"
    bits: int | None = None
    modulus: Modulus = "fixed"


def terms_of(design: object) -> Terms:
    """Return the terms that a Result was solved on. Any other design gets the defaults."""
    if not isinstance(design, Result):
        return Terms()
    phases = design._problem.phases
    modulus: Modulus = "free" if phases.has_free_modulus else "fixed"
    return Terms(design.transmission, phases.bits, modulus)


def result_of(run: Run, problem: Problem, stopping: Stopping, backend: str = "reference") -> Result:
    """Return a run as the user sees it."""
    return Result(
        W=run.design.W,
        theta=run.design.theta,
        rate=run.rate,
        history=run.history,
        converged=run.converged,
        evaluations=run.evaluations,
        _problem=problem,
        _stop_reason=run.stop.describe(stopping),
        backend=backend,
    )
