"""The feasible set of P1: the product of the allowed precoders and the allowed phases."""

from typing import NamedTuple

import numpy as np

from refimpl.model.channels import Channels
from refimpl.model.clusters import Clusters, Cooperation, FullCooperation
from refimpl.model.constraints import PER_ANTENNA, PER_AP, TOTAL
from refimpl.model.design import FEASIBILITY, Design
from refimpl.model.phase_sets import Circle, Disc, Grid, PhaseSet
from refimpl.model.power_limits import PerAntennaPower, PerApPower, PowerLimits, TotalPower

_POWER_LIMITS: dict[str, type[PowerLimits]] = {
    PER_AP: PerApPower,
    TOTAL: TotalPower,
    PER_ANTENNA: PerAntennaPower,
}


class FeasibleSet(NamedTuple):
    """All the designs that are allowed."""

    power: PowerLimits
    phases: PhaseSet

    def violations(self, design: Design) -> dict[str, float]:
        """Return the worst breach of each constraint, which is relative or an angle."""
        return self.power.violations(design.W) | self.phases.violations(design.theta)

    def infeasibility(self, design: Design) -> str:
        """Describe the constraints that a design breaks. The text is empty for a feasible one."""
        breaches = [
            _describe_breach(name, amount)
            for name, amount in self.violations(design).items()
            if not amount <= FEASIBILITY  # Written so, NaN counts as a breach.
        ]
        return ", ".join(breaches)

    def project(self, design: Design) -> Design:
        """Return the nearest feasible design."""
        return Design(self.power.project(design.W), self.phases.project(design.theta))


def _describe_breach(name: str, amount: float) -> str:
    if name == "serving":
        return f"precoders outside the serving clusters (relative amplitude {amount:.3g})"
    return f"{name} off by {amount:.3g}"


def allowed_precoders(channels: Channels) -> PowerLimits:
    """Choose the classes that describe a network's power limits and its clusters."""
    cooperation: Cooperation = FullCooperation()
    if channels.has_clusters:
        cooperation = Clusters(channels.serving, channels.Mb)
    kind_of_limit = _POWER_LIMITS[channels.power_limit]
    return kind_of_limit(channels.p_max.ravel(), channels.L, channels.Mb, cooperation)


def _allowed_phases(channels: Channels, bits: int | None, modulus: str) -> PhaseSet:
    """Choose the class that describes the reflection coefficients. No element is held."""
    elements = channels.R * channels.N
    none_held = np.zeros(elements, dtype=bool)
    if bits is not None:
        return Grid(channels.alpha, none_held, bits)
    if modulus == "free" and elements > 0 and channels.alpha > 0:
        return Disc(channels.alpha, none_held)
    return Circle(channels.alpha, none_held)


def feasible_set(
    channels: Channels, bits: int | None = None, modulus: str = "fixed"
) -> FeasibleSet:
    """Return the designs that a network allows, with this resolution and modulus."""
    return FeasibleSet(allowed_precoders(channels), _allowed_phases(channels, bits, modulus))
