"""The feasible set of P1: the product of the allowed precoders and the allowed phases."""

from typing import NamedTuple

import numpy as np

from refimpl.model.channels import Channels
from refimpl.model.design import FEASIBILITY, Design
from refimpl.model.phase_sets import Circle, Disc, Grid, PhaseSet
from refimpl.model.power_limits import PerApPower, PowerLimits


class FeasibleSet(NamedTuple):
    """All the designs that are allowed."""

    power: PowerLimits
    phases: PhaseSet

    def violations(self, design: Design) -> dict[str, float]:
        """Return the worst relative power excess, modulus error and angle from the phase grid."""
        return self.power.violations(design.W) | self.phases.violations(design.theta)

    def infeasibility(self, design: Design) -> str:
        """Describe the constraints that a design breaks. The text is empty for a feasible one."""
        found = self.violations(design).items()
        return ", ".join(f"{name} off by {by:.3g}" for name, by in found if not by <= FEASIBILITY)

    def project(self, design: Design) -> Design:
        """Return the nearest feasible design."""
        return Design(self.power.project(design.W), self.phases.project(design.theta))


def feasible_set(
    channels: Channels, bits: int | None = None, modulus: str = "fixed"
) -> FeasibleSet:
    """Choose the classes that describe a network's constraints."""
    power = PerApPower(channels.p_max, channels.L, channels.Mb)
    none_held = np.zeros(channels.R * channels.N, dtype=bool)
    if bits is not None:
        return FeasibleSet(power, Grid(channels.alpha, none_held, bits))
    if modulus == "free" and none_held.size and channels.alpha > 0:
        return FeasibleSet(power, Disc(channels.alpha, none_held))
    return FeasibleSet(power, Circle(channels.alpha, none_held))
