"""Three scenarios and their geometry, stated a second time for the check of the channel generator.

Nothing here calls `refimpl.Scenario` or reads its defaults, so a wrong default shows too.
Positions are (x, y, height) in metres. Places within an array are in wavelengths.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from refimpl import Channels
from refimpl.arrays import ComplexArray, RealArray

LINKS = ("D", "G", "S")  # from AP to user, from IRS to user, and from AP to IRS

PerNode = float | Sequence[float]  # one value for all nodes of a kind, or one for each


class LinkModel(NamedTuple):
    """The settings of one type of link."""

    reference_gain_db: float  # at 1 m
    exponent: float  # of the path loss
    rician_factor: float
    kappa2: float  # the level of the CSI error


@dataclass(frozen=True)
class StatedScenario:
    """The settings of a scenario, under the names that `refimpl.Scenario` takes.

    The defaults are Section IV of the manuscript, with the layout that we assume.
    """

    L: int = 6
    R: int = 3
    K: int = 4
    Mb: int = 4
    Mu: int = 2
    N: int = 20
    row_length: int = 10
    spacing: float = 0.5

    ap_x: PerNode = (0, 40, 80, 120, 160, 200)
    ap_y: PerNode = 0
    ap_height: PerNode = 3
    irs_x: PerNode = (50, 100, 150)
    irs_y: PerNode = 110
    irs_height: PerNode = 6
    chi: PerNode = 100
    user_y: PerNode = 100
    user_radius: float = 10
    user_height: PerNode = 1.5

    reference_gain_db: float = -30
    reference_gain_db_D: float | None = None  # None stands for `reference_gain_db`.
    reference_gain_db_G: float | None = None
    reference_gain_db_S: float | None = None
    exponent_direct: float = 3.75
    exponent_G: float = 2.2
    exponent_S: float = 2.2
    rician_D: float = 0
    rician_G: float = 3
    rician_S: float = 3
    kappa2_D: float = 0.001
    kappa2_G: float = 0.001
    kappa2_S: float = 0.001

    p_max: PerNode = 0.1
    noise: PerNode = 10 ** (-90 / 10) / 1000  # −90 dBm
    weights: PerNode = 1
    alpha: float = 1

    @property
    def ap_positions(self) -> RealArray:
        """Where the APs stand, shape (L, 3)."""
        return np.column_stack(np.broadcast_arrays(self.ap_x, self.ap_y, self.ap_height))

    @property
    def irs_positions(self) -> RealArray:
        """Where the IRSs stand, shape (R, 3)."""
        return np.column_stack(np.broadcast_arrays(self.irs_x, self.irs_y, self.irs_height))

    def link_model(self, link: str) -> LinkModel:
        """Return the settings of the link "D", "G" or "S"."""
        gain_db, exponent, rician_factor, kappa2 = {
            "D": (self.reference_gain_db_D, self.exponent_direct, self.rician_D, self.kappa2_D),
            "G": (self.reference_gain_db_G, self.exponent_G, self.rician_G, self.kappa2_G),
            "S": (self.reference_gain_db_S, self.exponent_S, self.rician_S, self.kappa2_S),
        }[link]
        if gain_db is None:
            gain_db = self.reference_gain_db
        return LinkModel(gain_db, exponent, rician_factor, kappa2)

    def antenna_places(self, antennas: int) -> RealArray:
        """Return the places of an AP's or a user's antennas, along x, shape (antennas, 3)."""
        return self.spacing * np.outer(np.arange(antennas), [1, 0, 0])

    def element_places(self) -> RealArray:
        """Return the places of an IRS's elements, in rows in the x-z plane, shape (N, 3)."""
        rows, columns = np.divmod(np.arange(self.N), self.row_length)
        return self.spacing * np.column_stack([columns, np.zeros_like(rows), rows])


MANUSCRIPT = StatedScenario()

# The settings differ from their defaults and from one another, so that a mix-up shows.
UNEVEN = StatedScenario(
    L=2,
    R=2,
    K=3,
    Mb=3,
    Mu=2,
    N=5,
    row_length=3,
    spacing=0.4,
    ap_x=(5, 70),
    ap_y=(20, -10),
    ap_height=9,
    irs_x=(35, 62),
    irs_y=(58, 66),
    irs_height=17,
    chi=50,
    user_y=45,
    user_radius=8,
    user_height=2,
    reference_gain_db=-25,
    exponent_direct=3.1,
    exponent_G=2.5,
    exponent_S=1.9,
    rician_G=0.7,
    rician_S=5,
    kappa2_D=0.02,
    kappa2_G=0.05,
    kappa2_S=0.11,
    p_max=(0.3, 2),
    noise=(1e-9, 2e-9, 5e-9),
    weights=(1, 2, 0.5),
    alpha=0.7,
)

# Each node has its own place and height, and each link type its own gain and line of sight.
SCATTERED = replace(
    UNEVEN,
    ap_height=(9, 25),
    irs_height=(17, 4),
    chi=(50, 20, 85),
    user_y=(45, 70, 30),
    user_height=(2, 0, 11),
    reference_gain_db_D=-41,
    reference_gain_db_G=-19,
    reference_gain_db_S=-33,
    rician_D=2.5,
)


class _Nodes(NamedTuple):
    """The APs, the IRSs or the users, as one end of a type of link."""

    positions: RealArray  # (nodes, 3)
    places: RealArray  # of one node's antennas or elements, (count, 3)


def _scattering(
    matrices: ComplexArray, model: LinkModel, start: _Nodes, end: _Nodes
) -> ComplexArray:
    """Return the scattered part of one type of link, scaled to unit power, as one long vector.

    `matrices[i, j]` is the link between start node i and end node j, with a row for each place of
    the first and a column for each place of the second.
    """
    factor = model.rician_factor
    scattered = []
    for i, j in np.ndindex(matrices.shape[:2]):
        direction = end.positions[j] - start.positions[i]
        distance = np.linalg.norm(direction)
        power_gain = 10 ** (model.reference_gain_db / 10) / distance**model.exponent  # eq. (42)
        fading = matrices[i, j] / float(np.sqrt(power_gain))

        # In the far field, each path is longer than that between the nodes by so many wavelengths.
        extra_lengths = (end.places[None] - start.places[:, None]) @ direction / distance
        plane_wave = np.exp(-2j * np.pi * extra_lengths)

        # Division by the plane wave makes the line of sight a constant, and only turns the rest.
        line_of_sight = np.sqrt(factor / (1 + factor))
        scattered.append((fading / plane_wave - line_of_sight) * np.sqrt(1 + factor))
    return np.ravel(scattered)


def scattered_parts(
    stated: StatedScenario, channels: Channels, user_positions: RealArray
) -> dict[str, ComplexArray]:
    """Return what is left of D, G and S without their path loss and their line of sight.

    If the channels follow the stated scenario, that is white Gaussian noise of unit power.
    """
    aps = _Nodes(stated.ap_positions, stated.antenna_places(stated.Mb))
    irss = _Nodes(stated.irs_positions, stated.element_places())
    users = _Nodes(user_positions, stated.antenna_places(stated.Mu))
    return {
        "D": _scattering(channels.D.conj(), stated.link_model("D"), aps, users),
        "G": _scattering(channels.G.conj(), stated.link_model("G"), irss, users),
        "S": _scattering(channels.S.swapaxes(0, 1), stated.link_model("S"), irss, aps),
    }
