"""The precoders that are allowed: the constraint (10b) or another power limit, and any clusters.

Each limit covers a run of neighbouring antennas, and all runs are equally long. In units of its
own amplitude √p_max, a limit is a unit ball. A kind of limit says only how the power is counted.
With clusters, each ball holds only the entries that are served.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, energy
from refimpl.model import balls
from refimpl.model.clusters import Clusters, Cooperation
from refimpl.model.stacking import ap_powers, per_ap
from refimpl.tolerances import SILENT


class PowerLimits(ABC):
    """Limits on the power of W, shape (L, K, Mb, d).

    The methods that test and scale also take several designs, along more axes in front.
    """

    def __init__(self, p_max: RealArray, L: int, Mb: int, cooperation: Cooperation) -> None:
        self.p_max = p_max  # in watts, one for each limit
        self.count = len(p_max)
        self.L = L
        self.Mb = Mb
        self.cooperation = cooperation

    @abstractmethod
    def used(self, W: ComplexArray) -> RealArray:
        """Return the power that counts towards each limit."""

    @abstractmethod
    def spread(self, values: RealArray) -> RealArray:
        """Shape one number for each limit so that it multiplies that limit's entries of W."""

    @cached_property
    def amplitude(self) -> RealArray:
        """√p_max, shaped to multiply W."""
        return self.spread(np.sqrt(self.p_max))

    @cached_property
    def antenna_amplitudes(self) -> RealArray:
        """√p_max for each antenna, shape (L·Mb,)."""
        return self.for_each_antenna(np.sqrt(self.p_max))

    def for_each_antenna(self, values: RealArray) -> RealArray:
        """Repeat one number for each limit over that limit's antennas."""
        return np.repeat(values, self.L * self.Mb // self.count)

    def coupled_clusters(self, groups: int) -> Clusters | None:
        """Return the clusters if each user needs a linear system of its own, and else None.

        Noncoherent APs need none, since each solves for every column of its precoders apart.
        """
        if groups == 1 and isinstance(self.cooperation, Clusters):
            return self.cooperation
        return None

    # Testing and projecting. Whatever is scaled is first restricted to the clusters.

    def violations(self, W: ComplexArray) -> dict[str, float]:
        """Return the worst relative excess of power, and the worst amplitude outside a cluster."""
        excess = float(np.max(self.used(W) / self.p_max - 1, initial=0.0))
        return {"power": excess} | self.cooperation.violations(W / self.amplitude)

    def project(self, W: ComplexArray) -> ComplexArray:
        """Scale down whatever exceeds its limit."""
        W = self.cooperation.restrict(W)
        shares = self.used(W) / self.p_max
        return W / self.spread(np.sqrt(np.maximum(shares, 1)))

    def fill(self, W: ComplexArray) -> ComplexArray:
        """Scale up or down to every limit. Antennas that send next to nothing stay as they are."""
        W = self.cooperation.restrict(W)
        shares = self.used(W) / self.p_max
        return W / self.spread(np.sqrt(np.where(shares > SILENT, shares, 1)))

    def fill_together(self, W: ComplexArray) -> ComplexArray:
        """Scale all antennas alike until one limit is met, which keeps the nulls of a design."""
        W = self.cooperation.restrict(W)
        largest = (self.used(W) / self.p_max).max(axis=-1)
        scale = np.sqrt(np.where(largest > SILENT, largest, 1))
        return W / scale[..., None, None, None, None]

    # Moving. A vector holds the real and imaginary parts of W / √p_max, antenna after antenna.

    def as_vector(self, scaled: ComplexArray) -> RealArray:
        """Lay out an array of W's shape as a vector."""
        return balls.real_rows(scaled.swapaxes(1, 2), 1)[0]

    def from_vector(self, vector: RealArray, K: int) -> ComplexArray:
        """Undo `as_vector`."""
        return vector.view(np.complex128).reshape(self.L, self.Mb, K, -1).swapaxes(1, 2)

    def gradient(self, by_W: ComplexArray) -> RealArray:
        """Turn a gradient by W into one by the vector. It is zero outside the clusters."""
        return self.as_vector(self.cooperation.restrict(by_W) * self.amplitude)

    def multipliers(self, W: ComplexArray, gradient: RealArray) -> RealArray:
        """Return the multiplier of each limit that holds W back, and 0 for the others."""
        return balls.multipliers(self._rows(W), gradient)

    def tangent(self, W: ComplexArray, vector: RealArray, held_by: RealArray) -> RealArray:
        """Remove what would change the power under a limit that holds W back."""
        return balls.tangent(self._rows(W), vector, held_by)

    def retract(self, W: ComplexArray, step: RealArray, held_by: RealArray) -> ComplexArray:
        """Take a step, and return within the limits."""
        moved = balls.retract(self._rows(W), step, held_by)
        return self.cooperation.restrict(self.from_vector(moved, W.shape[1])) * self.amplitude

    def secant(
        self, old: ComplexArray, new: ComplexArray, step: RealArray, held_by: RealArray
    ) -> tuple[RealArray, RealArray]:
        """Return the move that a step became, and what the limits' curvature adds along it."""
        return balls.secant(self._rows(old), self._rows(new), held_by)

    def _rows(self, W: ComplexArray) -> RealArray:
        return self.as_vector(W / self.amplitude).reshape(self.count, -1)


class PerApPower(PowerLimits):
    """One limit for each AP, as in the manuscript."""

    def used(self, W: ComplexArray) -> RealArray:
        """Return each AP's transmit power."""
        return ap_powers(W)

    def spread(self, values: RealArray) -> RealArray:
        """Put each AP's number on the axis of the APs."""
        return per_ap(values)


class TotalPower(PowerLimits):
    """One limit for all the APs together."""

    def used(self, W: ComplexArray) -> RealArray:
        """Return the network's transmit power."""
        return ap_powers(W).sum(axis=-1, keepdims=True)

    def spread(self, values: RealArray) -> RealArray:
        """Give every AP the one number."""
        return per_ap(np.repeat(values, self.L, axis=-1))


class PerAntennaPower(PowerLimits):
    """One limit for each antenna. They are counted AP after AP."""

    def used(self, W: ComplexArray) -> RealArray:
        """Return each antenna's transmit power."""
        return energy(W, (-3, -1)).reshape(*W.shape[:-4], self.count)

    def spread(self, values: RealArray) -> RealArray:
        """Put each antenna's number on the axes of the APs and their antennas."""
        return values.reshape(*values.shape[:-1], self.L, 1, self.Mb, 1)
