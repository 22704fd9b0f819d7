"""What is being solved: the channels, the transmission and the feasible set."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, RealArray
from refimpl.choices import Transmission
from refimpl.model.channels import Channels
from refimpl.model.clusters import Clusters
from refimpl.model.feasible import FeasibleSet, feasible_set
from refimpl.model.phase_sets import Circle, PhaseSet
from refimpl.model.power_limits import PowerLimits
from refimpl.model.stacking import by_group


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the rate of these channels, under this transmission, over this set.

    A *group* is a set of antennas that send common symbols. Under coherent transmission all APs
    form one group, and under noncoherent transmission each AP is a group.
    """

    channels: Channels
    transmission: Transmission
    feasible: FeasibleSet

    @property
    def power(self) -> PowerLimits:
        """The allowed precoders."""
        return self.feasible.power

    @property
    def phases(self) -> PhaseSet:
        """The allowed reflection coefficients."""
        return self.feasible.phases

    @property
    def groups(self) -> int:
        """The number of groups: 1, or one for each AP."""
        return 1 if self.transmission == "coherent" else self.channels.L

    @cached_property
    def coupled_clusters(self) -> Clusters | None:
        """The clusters of coherent APs. It is None without clusters, and for noncoherent APs."""
        return self.power.coupled_clusters(self.groups)

    @cached_property
    def may_serve(self) -> BoolArray:
        """Whether some AP of each group may serve each user, shape (groups, K)."""
        serving = self.channels.serving
        if self.groups > 1:
            return serving
        return np.any(serving, axis=0).reshape(1, -1)

    def by_group(self, W: ComplexArray) -> ComplexArray:
        """Return the precoders of each group, shape (groups, its antennas, K·d)."""
        return by_group(W, self.transmission)

    # Related problems, which the solvers use for their stages

    def related(self, channels: Channels, phases: PhaseSet) -> Self:
        """Return the problem with these channels and phases. All the methods below use this one."""
        return replace(self, channels=channels, feasible=FeasibleSet(self.power, phases))

    def with_channels(self, channels: Channels) -> Self:
        """Return the problem on other channels of the same sizes, such as noisier ones."""
        return self.related(channels, self.phases)

    def with_phases(self, phases: PhaseSet) -> Self:
        """Return the problem with other allowed reflection coefficients."""
        return self.related(self.channels, phases)

    def on_circle(self) -> Self:
        """Return the problem with continuous phases and a fixed modulus."""
        return self.with_phases(Circle(self.phases.alpha, self.phases.held))

    def holding(self, held: RealArray) -> Self:
        """Return the problem in which the elements marked in `held` stay as they are."""
        return self.with_phases(self.phases.holding(held))

    def precoders_alone(self) -> Self:
        """Return the problem in which every element stays as it is."""
        all_held = np.ones(len(self.phases.held), dtype=bool)
        return self.holding(all_held)

    def without_irs(self) -> Self:
        """Return the problem on the direct links alone."""
        no_elements = Circle(self.phases.alpha, held=np.zeros(0, dtype=bool))
        return self.related(self.channels.without_irs(), no_elements)


def make_problem(
    channels: Channels,
    transmission: Transmission = "noncoherent",
    bits: int | None = None,
    modulus: str = "fixed",
) -> Problem:
    """Return the problem that these arguments of `solve` describe."""
    return Problem(channels, transmission, feasible_set(channels, bits, modulus))
