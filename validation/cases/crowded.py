"""Networks whose users compete, so that each choice of streams has a local optimum of its own."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from refimpl import Channels
from refimpl.arrays import complex_normal
from refimpl.choices import Transmission


class Kind(NamedTuple):
    """Rayleigh links of unit gain and unit noise, unless a field says otherwise."""

    L: int
    K: int
    Mb: int
    Mu: int = 1
    N: int = 0
    snr_db: float = 20.0  # each AP's power
    direct: float = 1.0  # amplitudes
    reflected: float = 1.0
    correlation: float = 0.0  # of every user's direct link with the first one's
    sight: float = 0.0  # the share of the direct links' power that is a plane wave
    error: float = 0.0
    weighted: bool = False
    transmission: Transmission = "coherent"
    bits: int | None = None

    def draw(self, rng: np.random.Generator) -> Channels:
        """Draw one network of this kind."""
        L, K, Mb, Mu, N = self[:5]
        turns = rng.uniform(-1, 1, (2, L, K, 1, 1))
        wave = np.exp(1j * np.pi * (turns[0] * np.arange(Mb)[:, None] + turns[1] * np.arange(Mu)))
        D = np.sqrt(1 - self.sight) * complex_normal(rng, wave.shape) + np.sqrt(self.sight) * wave
        D[:, 1:] = self.correlation * D[:, :1] + np.sqrt(1 - self.correlation**2) * D[:, 1:]
        R = int(N > 0)
        return Channels(
            D=self.direct * D,
            G=self.reflected * complex_normal(rng, (R, K, N, Mu)),
            S=complex_normal(rng, (L, R, N, Mb)),
            p_max=10 ** (self.snr_db / 10),
            noise=1,
            var_D=self.error,
            weights=rng.uniform(0.5, 2, K) if self.weighted else 1,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """What `solve` must be told."""
        return {"transmission": self.transmission, "bits": self.bits}


KINDS = {
    "square": Kind(1, 4, 4),
    "square, 3 APs, weights": Kind(3, 6, 2, weighted=True),
    "square, line of sight": Kind(1, 6, 8, sight=0.9),
    "similar": Kind(2, 2, 4, correlation=0.99),
    "similar, noncoherent": Kind(2, 3, 4, correlation=0.99, transmission="noncoherent"),
    "overloaded": Kind(1, 10, 4),
    "overloaded, 2 APs, CSI error": Kind(2, 8, 2, error=0.01),
    "weak IRS": Kind(1, 4, 4, N=8, reflected=0.01),
    "full MIMO": Kind(1, 4, 16, 4, snr_db=30),
    "pairs": Kind(8, 8, 1, N=144, snr_db=0, direct=0, transmission="noncoherent"),
    "one bit": Kind(1, 1, 1, N=16, snr_db=-10, direct=0, bits=1),
}


def best_subset(channels: Channels) -> float:
    """Return the best rate of zero-forcing with water-filling, over every subset of the users.

    It is for one AP, users with one antenna, perfect CSI and no IRS.
    """
    H = channels.D[0, :, :, 0].conj() * np.sqrt(channels.p_max / channels.noise)[:, None]
    best = 0.0
    for size in range(1, min(H.shape) + 1):
        for users in map(list, itertools.combinations(range(len(H)), size)):
            costs, weights = (
                (np.abs(np.linalg.pinv(H[users])) ** 2).sum(axis=0),
                channels.weights[users],
            )
            powers = weights * (1 + costs.sum()) / weights.sum() - costs
            if powers.min() >= 0:  # otherwise water-filling serves a smaller subset
                best = max(best, weights @ np.log2(1 + powers / costs))
    return float(best)


def best_signs(channels: Channels) -> float:
    """Return the optimum of a single-antenna link with 1-bit phases, by trying them all."""
    paths = channels.alpha * (channels.G.conj().ravel() * channels.S.ravel())
    sums = channels.D.conj().ravel()
    for path in paths:
        sums = np.append(sums + path, sums - path)
    return float(np.log2(1 + np.abs(sums).max() ** 2 * channels.p_max[0] / channels.noise[0]))


def two_beams(rng: np.random.Generator) -> tuple[Channels, float]:
    """Return a 2 × 2 link with one direct beam and one through the IRS, and its capacity.

    The beams are orthogonal at both ends. The second is worth power only if the IRS is aligned.
    """
    elements = 64
    direct_gain = 100.0
    aligned_gain = 4.0
    at_ap, _ = np.linalg.qr(complex_normal(rng, (2, 2)))
    at_user, _ = np.linalg.qr(complex_normal(rng, (2, 2)))
    waves = np.exp(2j * np.pi * rng.random((2, elements)))
    channels = Channels(
        D=np.sqrt(direct_gain) * np.outer(at_ap[:, 0], at_user[:, 0].conj())[None, None],
        G=np.sqrt(aligned_gain) / elements * np.outer(waves[0], at_user[:, 1].conj())[None, None],
        S=np.outer(waves[1], at_ap[:, 1].conj())[None, None],
        p_max=1,
        noise=1,
    )
    gains = np.array([direct_gain, aligned_gain])
    water_level = (1 + np.sum(1 / gains)) / 2
    return channels, float(np.log2(water_level * gains).sum())


def identical_users(
    rng: np.random.Generator, L: int, K: int, transmission: Transmission
) -> tuple[Channels, float]:
    """Return single-antenna users on one channel, and the optimum: the rate of serving one."""
    channels = Kind(L, K, 4, correlation=1.0).draw(rng)
    gains = np.linalg.norm(channels.D[:, 0], axis=(1, 2)) * np.sqrt(channels.p_max)
    snr = gains.sum() ** 2 if transmission == "coherent" else (gains**2).sum()
    return channels, float(np.log2(1 + snr))
