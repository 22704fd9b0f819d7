"""The compiled back end as the solvers see it. `ascent.prepared` describes its interface.

These classes are plain Python. They pack a design, call a kernel, and unpack what it returns.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from refimpl.arrays import LN2, BoolArray, ComplexArray
from refimpl.ascent.prepared import Climber, PreparedProblem
from refimpl.ascent.steps.reduced_coordinates import Space
from refimpl.kernels import ascent, bcd
from refimpl.kernels.elements import phase_levels
from refimpl.kernels.free_modulus import rate_in_nats
from refimpl.kernels.jit import entry
from refimpl.kernels.network import Network, pack, pack_design, unpack_design
from refimpl.kernels.quasi_newton import Pairs, no_pairs
from refimpl.kernels.reduced import CompiledSpace
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.model.phase_sets import PhaseSet
from refimpl.model.problem import Problem
from refimpl.runs import Run, Stop, Stopping

# Algorithm 3 returns to Python after this many iterations, since only Python can hear Ctrl-C.
ITERATIONS_PER_CALL = 100


@dataclass(frozen=True, eq=False)
class CompiledProblem(PreparedProblem):
    """A problem with its channels packed for the kernels.

    NumPy counterpart: `ascent.prepared.ReferenceProblem`.
    """

    network: Network

    def related(self, channels: Channels, phases: PhaseSet) -> Self:
        """Return a related problem, which shares the packed channels if it can.

        A free and a fixed modulus cannot share them, since the first writes into the error terms.
        """
        problem = super().related(channels, phases)
        has_same_modulus = phases.has_free_modulus == self.phases.has_free_modulus
        if channels is self.channels and has_same_modulus:
            return problem
        return replace(problem, network=pack(problem))

    def rate(self, design: Design) -> float:
        """Return a design's rate in bit/s/Hz."""
        X, u = pack_design(self, design)
        nats = entry(rate_in_nats)(self.network, X, u)
        return float(nats) / LN2

    def rjd(self, start: Design, stopping: Stopping) -> Run:
        """Run Algorithm 3 from a design."""
        X, u = pack_design(self, start)
        multipliers = np.full(self.power.count, np.nan)  # The kernel keeps the last ones here.
        updates_phases = bool(self.phases.can_change)
        levels = phase_levels(self.phases.bits)

        history: list[float] = []
        iterations_left = stopping.max_iter
        while True:
            rates = np.empty(1 + min(iterations_left, ITERATIONS_PER_CALL))
            X, u, iterations, has_settled = entry(bcd.iterate)(
                self.network, X, u, multipliers, updates_phases, levels, float(stopping.tol), rates
            )
            if history:
                history.pop()  # A call begins with the rate that ended the last.
            history.extend(rates[: iterations + 1])
            iterations_left -= iterations
            if has_settled or iterations_left == 0 or not np.isfinite(history[-1]):
                break

        stop = Stop.TOLERANCE if has_settled else Stop.MAX_ITER
        return Run(unpack_design(self, X, u), np.array(history), stop, evaluations=len(history))

    def climber(self, start: Design) -> Climber:
        """Begin a quasi-Newton ascent at a design."""
        X, u = pack_design(self, start)
        return CompiledClimber(self, self.network, X, u)

    def reduced_space(self, streams: int) -> Space:
        """Begin an ascent in reduced coordinates."""
        return CompiledSpace(self, self.network, streams)


class CompiledClimber:
    """A quasi-Newton ascent in progress. `ascent.prepared.Climber` describes its methods.

    NumPy counterpart: `ascent.steps.quasi_newton.ReferenceClimber`.
    """

    def __init__(
        self,
        problem: Problem,
        network: Network,
        X: ComplexArray,
        u: ComplexArray,
        pairs: Pairs | None = None,
    ) -> None:
        self._problem = problem
        self._network = network
        self._movable = problem.phases.movable
        self._point = entry(ascent.evaluate)(network, X, u, self._movable)
        self._pairs = no_pairs(len(self._point.gradient)) if pairs is None else pairs
        self.residual = np.inf  # It is known after the first steps.
        self.evaluations = 1

    @property
    def design(self) -> Design:
        """The design that has been reached."""
        position = self._point.position
        return unpack_design(self._problem, position.X, position.u)

    @property
    def nats(self) -> float:
        """The rate at that design."""
        return self._point.aux.nats

    def take_steps(self, renewals: BoolArray) -> bool:
        """Take one step for each entry of `renewals`, and say whether the ascent has stalled."""
        self._point, self.residual, evaluations, has_stalled = entry(ascent.take_steps)(
            self._network, self._point, self._movable, self._pairs, renewals
        )
        self.evaluations += evaluations
        return has_stalled

    def precoders_alone(self) -> Self:
        """Return a climber that starts from this design and holds the phases fixed.

        Its network has no elements, and has the effective channels as its direct links.
        """
        network = self._network
        without_elements = network._replace(
            D=self._point.aux.F.reshape(network.D.shape),
            G=network.G[:0],
            S=network.S[:0],
            J=network.J[:0],
            is_cascaded=False,
        )
        X = self._point.position.X
        no_phases = self._point.position.u[:0]
        return type(self)(self._problem, without_elements, X, no_phases, self._precoder_pairs)

    def take_over(self, other: Self) -> None:
        """Go on from the precoders that `other` has reached."""
        X = other._point.position.X
        u = self._point.position.u
        self._point = entry(ascent.evaluate)(self._network, X, u, self._movable)
        self.evaluations += other.evaluations

    @cached_property
    def _precoder_pairs(self) -> Pairs:
        """The memory of L-BFGS that all the climbers from `precoders_alone` share."""
        return no_pairs(2 * self._point.position.X.size)


def compiled_problem(problem: Problem) -> CompiledProblem:
    """Return a problem with its channels packed for the kernels."""
    return CompiledProblem(problem.channels, problem.transmission, problem.feasible, pack(problem))
