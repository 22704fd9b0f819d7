"""The feasible set of P1: the product of the allowed precoders and the allowed phases."""

from typing import NamedTuple

import numpy as np

from refimpl.model.channels import Channels
from refimpl.model.clusters import Clusters, FullCooperation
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
        found = self.violations(design).items()
        return ", ".join(_breach(name, by) for name, by in found if not by <= FEASIBILITY)

    def project(self, design: Design) -> Design:
        """Return the nearest feasible design."""
        return Design(self.power.project(design.W), self.phases.project(design.theta))


def _breach(name: str, amount: float) -> str:
    if name == "serving":
        return f"precoders outside the serving clusters (relative amplitude {amount:.3g})"
    return f"{name} off by {amount:.3g}"


def allowed_precoders(channels: Channels) -> PowerLimits:
    """Choose the classes that describe a network's power limits and its clusters."""
    kind = _POWER_LIMITS[channels.power_limit]
    cooperation = (
        Clusters(channels.serving, channels.Mb) if channels.has_clusters else FullCooperation()
    )
    return kind(channels.p_max.ravel(), channels.L, channels.Mb, cooperation)


def feasible_set(
    channels: Channels, bits: int | None = None, modulus: str = "fixed"
) -> FeasibleSet:
    """Choose the classes that describe a network's constraints."""
    power = allowed_precoders(channels)
    none_held = np.zeros(channels.R * channels.N, dtype=bool)
    if bits is not None:
        return FeasibleSet(power, Grid(channels.alpha, none_held, bits))
    if modulus == "free" and none_held.size and channels.alpha > 0:
        return FeasibleSet(power, Disc(channels.alpha, none_held))
    return FeasibleSet(power, Circle(channels.alpha, none_held))
