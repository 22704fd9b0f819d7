"""The compiled back end: the twin of `ascent.prepared.ReferenceProblem`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray
from refimpl.ascent.prepared import Climber, PreparedProblem
from refimpl.ascent.steps.reduced_coordinates import Space
from refimpl.kernels import ascent, bcd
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

ITERATIONS_PER_CALL = 100  # of Algorithm 3; Python hears Ctrl-C only between calls


@dataclass(frozen=True, eq=False)
class CompiledProblem(PreparedProblem):
    """A problem with its channels packed for the kernels."""

    network: Network

    def related(self, channels: Channels, phases: PhaseSet) -> Self:
        """Return a related problem, which shares the packed channels if it can.

        A free and a fixed modulus cannot share them, since the first writes into the error terms.
        """
        changed = super().related(channels, phases)
        if channels is self.channels and phases.has_free_modulus == self.phases.has_free_modulus:
            return changed
        return replace(changed, network=pack(changed))

    def rate(self, design: Design) -> float:
        """Return a design's rate in bit/s/Hz."""
        return float(entry(rate_in_nats)(self.network, *pack_design(self, design))) / LN2

    def rjd(self, start: Design, stopping: Stopping) -> Run:
        """Run Algorithm 3."""
        X, u = pack_design(self, start)
        multipliers = np.full(self.power.count, np.nan)  # The kernel keeps the last ones here.
        updates_phases = bool(self.phases.can_change)
        levels = bcd.phase_levels(self.phases.bits)
        history: list[float] = []
        iterations_left = stopping.max_iter
        while True:
            rates = np.empty(1 + min(iterations_left, ITERATIONS_PER_CALL))
            X, u, count, has_settled = entry(bcd.iterate)(
                self.network, X, u, multipliers, updates_phases, levels, float(stopping.tol), rates
            )
            history[-1:] = rates[: count + 1]  # A call begins with the rate that ended the last.
            iterations_left -= count
            if has_settled or iterations_left == 0 or not np.isfinite(history[-1]):
                stop = Stop.TOLERANCE if has_settled else Stop.MAX_ITER
                return Run(unpack_design(self, X, u), np.array(history), stop, len(history))

    def climber(self, start: Design) -> Climber:
        """Begin a quasi-Newton ascent."""
        return CompiledClimber(self, self.network, *pack_design(self, start))

    def reduced_space(self, streams: int) -> Space:
        """Begin an ascent in reduced coordinates."""
        return CompiledSpace(self, self.network, streams)


class CompiledClimber:
    """The compiled `ascent.prepared.Climber`."""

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
        return unpack_design(self._problem, self._point.position.X, self._point.position.u)

    @property
    def nats(self) -> float:
        """The rate there."""
        return self._point.aux.nats

    def take_steps(self, renewals: RealArray) -> bool:
        """Take a step for each entry, and say whether the ascent has stalled."""
        self._point, self.residual, evaluations, has_stalled = entry(ascent.take_steps)(
            self._network, self._point, self._movable, self._pairs, renewals
        )
        self.evaluations += evaluations
        return has_stalled

    def precoders_alone(self) -> Self:
        """Return a climber on the effective channels, which it treats as direct links."""
        net = self._network
        effective = self._point.aux.F.reshape(net.D.shape)
        without_elements = net._replace(
            D=effective, G=net.G[:0], S=net.S[:0], J=net.J[:0], is_cascaded=False
        )
        X = self._point.position.X
        u = self._point.position.u[:0]
        return type(self)(self._problem, without_elements, X, u, self._precoder_pairs)

    def take_over(self, other: Self) -> None:
        """Go on from the precoders that `other` has reached."""
        X = other._point.position.X
        u = self._point.position.u
        self._point = entry(ascent.evaluate)(self._network, X, u, self._movable)
        self.evaluations += other.evaluations

    @cached_property
    def _precoder_pairs(self) -> Pairs:
        return no_pairs(2 * self._point.position.X.size)


def compiled_problem(problem: Problem) -> CompiledProblem:
    """Pack a problem for the kernels."""
    return CompiledProblem(problem.channels, problem.transmission, problem.feasible, pack(problem))
