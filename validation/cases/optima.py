"""Networks whose global optimum is known in closed form: one AP, one user, perfect CSI."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import ComplexArray, RealArray, complex_normal
from validation.cases.networks import named_rng

SNRS_DB = (-10, 0, 10, 20, 30, 40)


class Optimum(NamedTuple):
    """A network with its best design, and that design's rate in bit/s/Hz."""

    kind: str  # "water-filling" or "phase alignment"
    snr_db: float  # at the receiver, with all the power on the strongest mode
    channels: Channels
    design: Design
    rate: float

    @property
    def name(self) -> str:
        """The kind and the SNR, with a true minus sign, for a table."""
        return f"{self.kind}, {self.snr_db:g} dB".replace(" -", " −")


def water_filling_powers(floors: RealArray, power: float = 1.0) -> RealArray:
    """Return each mode's share of the power.

    A mode's floor is its noise over its gain. The floors must be in rising order.
    """
    # The water level if the first 1, 2, … modes were filled. The lowest is the true one.
    levels = (power + np.cumsum(floors)) / np.arange(1, len(floors) + 1)
    return np.maximum(np.min(levels) - floors, 0)


def capacity(H: ComplexArray, power: float = 1.0) -> float:
    """Return the capacity of a MIMO link with unit noise, in bit/s/Hz."""
    floors = np.linalg.svd(H, compute_uv=False) ** -2
    powers = water_filling_powers(floors, power)
    return float(np.log2(1 + powers / floors).sum())


def water_filling(snr_db: float, rng: np.random.Generator) -> Optimum:
    """Return a MIMO link with no IRS, whose optimum is water-filling over its singular vectors."""
    Mb = int(rng.integers(2, 5))
    Mu = int(rng.integers(2, 4))
    D = complex_normal(rng, (Mb, Mu))
    beams, singular_values, _ = np.linalg.svd(D, full_matrices=False)
    noise = singular_values[0] ** 2 / 10 ** (snr_db / 10)
    channels = Channels(D=D[None, None], p_max=1, noise=noise)

    floors = noise / singular_values**2
    powers = water_filling_powers(floors)
    W = beams * np.sqrt(powers)
    design = Design(W[None, None], theta=np.zeros((0, 0), dtype=complex))
    rate = np.log2(1 + powers / floors).sum()
    return Optimum("water-filling", snr_db, channels, design, rate)


def phase_alignment(snr_db: float, rng: np.random.Generator) -> Optimum:
    """Return a single-antenna link, whose optimum puts every path in phase with the direct one."""
    R, N = 2, 6
    alpha = 0.9
    direct = complex_normal(rng, (1,))[0]
    G = 0.5 * complex_normal(rng, (R, N))
    S = 0.5 * complex_normal(rng, (R, N))

    paths = G.conj() * S
    aligned_amplitude = abs(direct) + alpha * np.abs(paths).sum()
    snr = 10 ** (snr_db / 10)
    channels = Channels(
        D=direct.reshape(1, 1, 1, 1),
        G=G[:, None, :, None],
        S=S[None, :, :, None],
        p_max=1,
        noise=aligned_amplitude**2 / snr,
        alpha=alpha,
    )

    theta = alpha * np.exp(1j * np.angle(direct.conj() / paths))
    design = Design(np.ones((1, 1, 1, 1), dtype=complex), theta)
    return Optimum("phase alignment", snr_db, channels, design, np.log2(1 + snr))


def known_optima(seed: int, repeats: int, snrs: Sequence[float] = SNRS_DB) -> Iterator[Optimum]:
    """Yield `repeats` networks of each kind at each SNR, which is given in dB."""
    for repeat in range(repeats):
        for snr_db in snrs:
            yield water_filling(snr_db, named_rng(seed, "water_filling", repeat, snr_db))
            yield phase_alignment(snr_db, named_rng(seed, "phase_alignment", repeat, snr_db))
