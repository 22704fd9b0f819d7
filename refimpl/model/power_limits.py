"""The precoders that are allowed: the constraint (10b) or another power limit, and any clusters.

Each limit covers a run of neighbouring antennas, and all runs are equally long. In units of its
own amplitude √p_max, a limit is a unit ball. A kind of limit says only how the power is counted.
With clusters, each ball holds only the entries that are served. A limit is *active* if it is met
and the gradient asks for more power; `balls` has the geometry.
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
        """Return the power that counts towards each limit, shape (..., count)."""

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
        antennas_per_limit = self.L * self.Mb // self.count
        return np.repeat(values, antennas_per_limit)

    def coupled_clusters(self, groups: int) -> Clusters | None:
        """Return the clusters if each user needs a linear system of its own, and else None.

        Coherent APs form one group. Noncoherent APs need no such systems, since each solves for
        every column of its precoders apart.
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
        shares = self.used(W) / self.p_max
        largest_share = shares.max(axis=-1)
        scale = np.sqrt(np.where(largest_share > SILENT, largest_share, 1))
        return W / scale[..., None, None, None, None]

    # Moving. A vector holds the real and imaginary parts of W / √p_max, antenna after antenna.

    def as_vector(self, scaled: ComplexArray) -> RealArray:
        """Lay out an array of W's shape as a vector."""
        by_antenna = scaled.swapaxes(1, 2)
        return balls.real_rows(by_antenna, count=1)[0]

    def from_vector(self, vector: RealArray, K: int) -> ComplexArray:
        """Undo `as_vector`."""
        by_antenna = vector.view(np.complex128).reshape(self.L, self.Mb, K, -1)
        return by_antenna.swapaxes(1, 2)

    def gradient(self, by_W: ComplexArray) -> RealArray:
        """Turn a gradient by W into one by the vector. It is zero outside the clusters."""
        return self.as_vector(self.cooperation.restrict(by_W) * self.amplitude)

    def multipliers(self, W: ComplexArray, gradient: RealArray) -> RealArray:
        """Return each limit's Lagrange multiplier, which is 0 unless the limit is active."""
        return balls.lagrange_multipliers(self._points(W), gradient)

    def tangent(self, W: ComplexArray, vector: RealArray, multipliers: RealArray) -> RealArray:
        """Remove what would change the power under an active limit."""
        return balls.tangent(self._points(W), vector, multipliers)

    def retract(self, W: ComplexArray, step: RealArray, multipliers: RealArray) -> ComplexArray:
        """Take a step, and return within the limits."""
        moved = balls.retract(self._points(W), step, multipliers)
        scaled = self.from_vector(moved, K=W.shape[1])
        return self.cooperation.restrict(scaled) * self.amplitude

    def secant(
        self, old: ComplexArray, new: ComplexArray, step: RealArray, multipliers: RealArray
    ) -> tuple[RealArray, RealArray]:
        """Return the move that a step became, and what the limits' curvature adds along it."""
        return balls.secant(self._points(old), self._points(new), multipliers)

    def _points(self, W: ComplexArray) -> RealArray:
        """Return the precoders under each limit as a point in a unit ball, one in each row."""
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
        return energy(W, axis=(-3, -1)).reshape(*W.shape[:-4], self.count)

    def spread(self, values: RealArray) -> RealArray:
        """Put each antenna's number on the axes of the APs and their antennas."""
        return values.reshape(*values.shape[:-1], self.L, 1, self.Mb, 1)
