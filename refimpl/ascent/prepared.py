"""A problem together with a back end: the inner loops that every solver is built from.

There are two back ends. `ReferenceProblem` here uses NumPy, and `refimpl.kernels.problem` has the
same loops compiled. Neither chooses stages or extra steps. The solvers do that, once for both.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol, Self

from refimpl.arrays import BoolArray
from refimpl.ascent.steps import disc_steps
from refimpl.ascent.steps.quasi_newton import Point, ReferenceClimber
from refimpl.ascent.steps.reduced_coordinates import Space
from refimpl.ascent.steps.reduced_steps import ReferenceSpace
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.rjd import bcd
from refimpl.rjd.auxiliaries import rate_of
from refimpl.runs import Run, Stopping


class Climber(Protocol):
    """A quasi-Newton ascent in progress: a design, and the memory of L-BFGS."""

    evaluations: int  # of the objective so far, that of the start included

    @property
    def design(self) -> Design:
        """The design that has been reached."""

    @property
    def nats(self) -> float:
        """The objective at that design."""

    @property
    def residual(self) -> float:
        """The norm of the objective's gradient along the constraints."""

    def take_steps(self, renewals: BoolArray) -> bool:
        """Take one step for each entry of `renewals`, and say whether the ascent has stalled.

        The preconditioner is renewed before each step whose entry is true, as the first must be.

        A line search that fails ends the steps and clears the memory. If the memory was empty
        already, no step gains more than rounding, and the ascent has stalled.
        """

    def precoders_alone(self) -> Self:
        """Return a climber that starts from this design and holds the phases fixed.

        All the climbers that this one makes share one memory.
        """

    def take_over(self, other: Self) -> None:
        """Go on from the precoders that `other`, made by `precoders_alone`, has reached."""


class PreparedProblem(Problem, ABC):
    """A problem that is ready for one back end."""

    @abstractmethod
    def rate(self, design: Design) -> float:
        """Return a design's rate in bit/s/Hz."""

    @abstractmethod
    def rjd(self, start: Design, stopping: Stopping) -> Run:
        """Run Algorithm 3."""

    @abstractmethod
    def climber(self, start: Design) -> Climber:
        """Begin a quasi-Newton ascent."""

    @abstractmethod
    def reduced_space(self, streams: int) -> Space:
        """Begin an ascent in the coordinates of `steps.reduced_coordinates`."""


# Every solver and every ascent takes a problem, a start and the limits at which to stop.
Solver = Callable[[PreparedProblem, Design, Stopping], Run]


class ReferenceProblem(PreparedProblem):
    """A problem that is solved in NumPy."""

    def rate(self, design: Design) -> float:
        """Return a design's rate in bit/s/Hz."""
        return rate_of(self, design)

    def rjd(self, start: Design, stopping: Stopping) -> Run:
        """Run Algorithm 3."""
        steps = disc_steps.STEPS if self.phases.has_free_modulus else bcd.CORRECTED
        return bcd.rjd(self, start, stopping, steps)

    def climber(self, start: Design) -> Climber:
        """Begin a quasi-Newton ascent."""
        return ReferenceClimber(Point(self, start))

    def reduced_space(self, streams: int) -> Space:
        """Begin an ascent in the coordinates of `steps.reduced_coordinates`."""
        return ReferenceSpace(self, streams)
