"""Networks whose global optimum is known in closed form: one AP, one user, perfect CSI."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import ComplexArray, RealArray, complex_normal
from validation.cases.networks import stream

SNRS_DB = (-10, 0, 10, 20, 30, 40)


class Optimum(NamedTuple):
    """A network with its best design and rate; `snr_db` is received, on the strongest mode."""

    kind: str
    snr_db: float
    channels: Channels
    design: Design
    rate: float

    @property
    def name(self) -> str:
        """The case, for a table."""
        return f"{self.kind}, {self.snr_db:g} dB".replace(" -", " −")


def water_filling_powers(floors: RealArray, power: float = 1.0) -> RealArray:
    """Share the power among modes whose noise over their gain, `floors`, is in rising order."""
    level = np.min((power + np.cumsum(floors)) / np.arange(1, len(floors) + 1))
    return np.maximum(level - floors, 0)


def capacity(H: ComplexArray, power: float = 1.0) -> float:
    """Return the capacity of a MIMO link with unit noise, in bit/s/Hz."""
    floors = np.linalg.svd(H, compute_uv=False) ** -2
    return float(np.log2(1 + water_filling_powers(floors, power) / floors).sum())


def water_filling(snr_db: float, rng: np.random.Generator) -> Optimum:
    """A MIMO link with no IRS."""
    D = complex_normal(rng, (int(rng.integers(2, 5)), int(rng.integers(2, 4))))
    beams, singular, _ = np.linalg.svd(D, full_matrices=False)
    noise = singular[0] ** 2 / 10 ** (snr_db / 10)
    floors = noise / singular**2
    powers = water_filling_powers(floors)
    design = Design((beams * np.sqrt(powers))[None, None], np.zeros((0, 0), dtype=complex))
    channels = Channels(D=D[None, None], p_max=1, noise=noise)
    return Optimum("water-filling", snr_db, channels, design, np.log2(1 + powers / floors).sum())


def phase_alignment(snr_db: float, rng: np.random.Generator) -> Optimum:
    """A single-antenna link, where every reflected path adds in phase with the direct one."""
    alpha, direct = 0.9, complex_normal(rng, (1,))[0]
    G, S = 0.5 * complex_normal(rng, (2, 6)), 0.5 * complex_normal(rng, (2, 6))
    paths = G.conj() * S
    amplitude, snr = abs(direct) + alpha * np.abs(paths).sum(), 10 ** (snr_db / 10)
    channels = Channels(
        D=direct.reshape(1, 1, 1, 1),
        G=G[:, None, :, None],
        S=S[None, :, :, None],
        p_max=1,
        noise=amplitude**2 / snr,
        alpha=alpha,
    )
    theta = alpha * np.exp(1j * np.angle(direct.conj() / paths))
    design = Design(np.ones((1, 1, 1, 1), dtype=complex), theta)
    return Optimum("phase alignment", snr_db, channels, design, np.log2(1 + snr))


def known_optima(seed: int, repeats: int, snrs: Sequence[float] = SNRS_DB) -> Iterator[Optimum]:
    """Yield both kinds at each SNR."""
    for repeat in range(repeats):
        for snr_db in snrs:
            for make in (water_filling, phase_alignment):
                yield make(snr_db, stream(seed, make.__name__, repeat, snr_db))
