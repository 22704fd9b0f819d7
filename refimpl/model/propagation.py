"""Drawing the links between nodes at known places: path loss, array responses and Rician fading.

The antennas of an AP or a user form a uniform linear array along the x axis. The elements of an
IRS form a uniform planar array in the x-z plane. Positions are rows of (x, y, z), in metres.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, complex_normal


class Propagation(NamedTuple):
    """The path loss of eq. (42) and the fading, for one type of link."""

    reference_gain_db: float  # at one metre
    exponent: float
    rician: float  # the power of the line of sight over that of the scattering


class _Paths(NamedTuple):
    """The straight lines from each of A nodes to each of B others."""

    amplitude: RealArray  # the gain of eq. (42), (A, B, 1, 1)
    along_x: RealArray  # a component of the unit direction, (A, B, 1)
    along_z: RealArray  # likewise


@dataclass(frozen=True, eq=False)
class Deployment:
    """Where the nodes of one draw stand, and the arrays that they carry."""

    aps: RealArray  # (L, 3)
    surfaces: RealArray  # (R, 3)
    users: RealArray  # (K, 3)
    Mb: int
    Mu: int
    N: int
    row_length: int  # the elements in one row of an IRS
    spacing: float  # between antennas or elements, in wavelengths

    def draw_D(self, propagation: Propagation, rng: np.random.Generator) -> ComplexArray:
        """Draw the links between APs and users, shape (L, K, Mb, Mu)."""
        paths = _paths(self.aps, self.users, propagation)
        at_ap = self._linear_array(paths, self.Mb)
        at_user = self._linear_array(paths, self.Mu)

        # The signal passes through D^H.
        line_of_sight = at_ap[..., :, None] * at_user.conj()[..., None, :]
        scattering = complex_normal(rng, line_of_sight.shape)
        return _rician(paths.amplitude, propagation.rician, line_of_sight, scattering)

    def draw_G(self, propagation: Propagation, rng: np.random.Generator) -> ComplexArray:
        """Draw the links between IRSs and users, shape (R, K, N, Mu)."""
        paths = _paths(self.surfaces, self.users, propagation)

        # The signal passes through G^H, but through S itself.
        line_of_sight = self._irs_line_of_sight(paths, self.Mu).conj()
        scattering = _irs_scattering(line_of_sight.shape, rng)
        return _rician(paths.amplitude, propagation.rician, line_of_sight, scattering)

    def draw_S(self, propagation: Propagation, rng: np.random.Generator) -> ComplexArray:
        """Draw the links between APs and IRSs, shape (L, R, N, Mb)."""
        paths = _paths(self.surfaces, self.aps, propagation)
        line_of_sight = self._irs_line_of_sight(paths, self.Mb)
        scattering = _irs_scattering(line_of_sight.shape, rng)
        by_irs = _rician(paths.amplitude, propagation.rician, line_of_sight, scattering)
        return by_irs.swapaxes(0, 1)

    def _linear_array(self, paths: _Paths, antennas: int) -> ComplexArray:
        """Return the phases with which each path arrives at a linear array, (A, B, antennas)."""
        return np.exp(-2j * np.pi * self.spacing * paths.along_x * np.arange(antennas))

    def _irs_line_of_sight(self, paths: _Paths, antennas: int) -> ComplexArray:
        """Return the phases between each IRS and each linear array, (R, nodes, N, antennas)."""
        row, column = np.divmod(np.arange(self.N), self.row_length)
        at_irs = np.exp(2j * np.pi * self.spacing * (paths.along_x * column + paths.along_z * row))
        at_node = self._linear_array(paths, antennas)
        return at_irs[..., :, None] * at_node[..., None, :]


def _paths(origins: RealArray, ends: RealArray, propagation: Propagation) -> _Paths:
    """Return the gain and the direction from each origin to each end."""
    offset = ends[None] - origins[:, None]
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    if np.any(distance == 0):
        raise InputError("positions: two nodes stand at one point, so the path loss is undefined")

    at_one_metre = 10 ** (propagation.reference_gain_db / 20)
    amplitude = at_one_metre * distance ** (-propagation.exponent / 2)
    direction = offset / distance
    return _Paths(amplitude[..., None], along_x=direction[..., :1], along_z=direction[..., 2:])


def _irs_scattering(shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    """Draw Rayleigh fading for one element after another, so that a larger N only adds to it."""
    R, nodes, N, antennas = shape
    by_element = complex_normal(rng, (N, R, nodes, antennas))
    return np.moveaxis(by_element, 0, 2)


def _rician(
    amplitude: RealArray, factor: float, line_of_sight: ComplexArray, scattering: ComplexArray
) -> ComplexArray:
    """Return a link whose line of sight has `factor` times the power of its scattering."""
    if factor == math.inf:
        return amplitude * line_of_sight
    return amplitude * (np.sqrt(factor) * line_of_sight + scattering) / np.sqrt(1 + factor)
