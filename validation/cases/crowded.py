"""Networks whose users compete for the antennas, and the best rates of some of them.

Not every stream can be served on such a network, and each choice of streams has a local optimum
of its own. So they show whether a solver chooses well.
"""

import itertools
from typing import NamedTuple, TypedDict

import numpy as np

from refimpl import Channels
from refimpl.arrays import ComplexArray, complex_normal
from refimpl.choices import Transmission


class SolveSettings(TypedDict):
    """The arguments of `solve` that belong to a kind of network."""

    transmission: Transmission
    bits: int | None


class NetworkKind(NamedTuple):
    """A kind of random network, with no geometry.

    Its links are Rayleigh with unit gain, and its noise is 1, unless a field says otherwise.
    """

    L: int  # APs
    K: int  # users
    Mb: int  # antennas of an AP
    Mu: int = 1  # antennas of a user
    N: int = 0  # elements of the one IRS; with 0 there is no IRS
    snr_db: float = 20.0  # each AP's power
    direct: float = 1.0  # the amplitude of the direct links
    reflected: float = 1.0  # the amplitude of the links from the IRS to the users
    correlation: float = 0.0  # of every user's direct link with the first user's
    sight: float = 0.0  # the share of the direct links' power that is a plane wave
    error: float = 0.0  # the variance of the direct links' CSI error
    weighted: bool = False  # whether the users get random weights
    transmission: Transmission = "coherent"
    bits: int | None = None

    def draw(self, rng: np.random.Generator) -> Channels:
        """Draw one network of this kind."""
        R = 1 if self.N > 0 else 0
        return Channels(
            D=self.direct * self._draw_direct_links(rng),
            G=self.reflected * complex_normal(rng, (R, self.K, self.N, self.Mu)),
            S=complex_normal(rng, (self.L, R, self.N, self.Mb)),
            p_max=10 ** (self.snr_db / 10),
            noise=1,
            var_D=self.error,
            weights=rng.uniform(0.5, 2, self.K) if self.weighted else 1,
        )

    def _draw_direct_links(self, rng: np.random.Generator) -> ComplexArray:
        """Draw Rician links of unit gain, correlated between users, shape (L, K, Mb, Mu)."""
        # A plane wave's phase steps from one antenna to the next, in units of π.
        ap_step, user_step = rng.uniform(-1, 1, (2, self.L, self.K, 1, 1))
        phases = ap_step * np.arange(self.Mb)[:, None] + user_step * np.arange(self.Mu)
        plane_wave = np.exp(1j * np.pi * phases)
        scattering = complex_normal(rng, plane_wave.shape)

        D = np.sqrt(1 - self.sight) * scattering + np.sqrt(self.sight) * plane_wave
        D[:, 1:] = self.correlation * D[:, :1] + np.sqrt(1 - self.correlation**2) * D[:, 1:]
        return D

    @property
    def settings(self) -> SolveSettings:
        """The keyword arguments that `solve` needs for this kind."""
        return {"transmission": self.transmission, "bits": self.bits}


KINDS = {
    # The users' antennas are as many as the APs', or nearly.
    "square": NetworkKind(L=1, K=4, Mb=4),
    "square, 3 APs, weights": NetworkKind(L=3, K=6, Mb=2, weighted=True),
    "square, line of sight": NetworkKind(L=1, K=6, Mb=8, sight=0.9),
    # The users' channels look alike.
    "similar": NetworkKind(L=2, K=2, Mb=4, correlation=0.99),
    "similar, noncoherent": NetworkKind(
        L=2, K=3, Mb=4, correlation=0.99, transmission="noncoherent"
    ),
    # There are more users than antennas.
    "overloaded": NetworkKind(L=1, K=10, Mb=4),
    "overloaded, 2 APs, CSI error": NetworkKind(L=2, K=8, Mb=2, error=0.01),
    # Square again, with a faint IRS, and with four antennas at each user.
    "weak IRS": NetworkKind(L=1, K=4, Mb=4, N=8, reflected=0.01),
    "full MIMO": NetworkKind(L=1, K=4, Mb=16, Mu=4, snr_db=30),
    # Single antennas and no direct links, so that the phases must do all the work.
    "pairs": NetworkKind(L=8, K=8, Mb=1, N=144, snr_db=0, direct=0, transmission="noncoherent"),
    "one bit": NetworkKind(L=1, K=1, Mb=1, N=16, snr_db=-10, direct=0, bits=1),
}


def best_subset(channels: Channels) -> float:
    """Return the best rate of zero-forcing with water-filling, over every subset of the users.

    It is for one AP, users with one antenna, perfect CSI and no IRS.
    """
    # One row for each user, scaled so that the noise and the power limit are 1.
    H = channels.D[0, :, :, 0].conj() * np.sqrt(channels.p_max / channels.noise)[:, None]

    best_rate = 0.0
    for size in range(1, min(H.shape) + 1):
        for subset in itertools.combinations(range(channels.K), size):
            users = list(subset)
            weights = channels.weights[users]
            beams = np.linalg.pinv(H[users])
            costs = (np.abs(beams) ** 2).sum(axis=0)  # the power that gives a user an SNR of 1
            powers = weights * (1 + costs.sum()) / weights.sum() - costs
            if powers.min() >= 0:  # Otherwise water-filling serves a smaller subset.
                best_rate = max(best_rate, weights @ np.log2(1 + powers / costs))
    return float(best_rate)


def best_signs(channels: Channels) -> float:
    """Return the best rate of a single-antenna link with 1-bit phases, by trying them all."""
    paths = channels.alpha * (channels.G.conj().ravel() * channels.S.ravel())

    amplitudes = channels.D.conj().ravel()  # one for each choice of the signs so far
    for path in paths:
        amplitudes = np.append(amplitudes + path, amplitudes - path)

    snr = np.abs(amplitudes).max() ** 2 * channels.p_max[0] / channels.noise[0]
    return float(np.log2(1 + snr))


def two_beams(rng: np.random.Generator) -> tuple[Channels, float]:
    """Return a 2 × 2 link with one direct beam and one through the IRS, and its capacity.

    The beams are orthogonal at both ends. The second is worth power only if the IRS is aligned.
    """
    elements = 64
    direct_gain = 100.0
    aligned_gain = 4.0
    ap_beams, _ = np.linalg.qr(complex_normal(rng, (2, 2)))
    user_beams, _ = np.linalg.qr(complex_normal(rng, (2, 2)))
    wave_to_user, wave_from_ap = np.exp(2j * np.pi * rng.random((2, elements)))

    D = np.sqrt(direct_gain) * np.outer(ap_beams[:, 0], user_beams[:, 0].conj())
    G = np.sqrt(aligned_gain) / elements * np.outer(wave_to_user, user_beams[:, 1].conj())
    S = np.outer(wave_from_ap, ap_beams[:, 1].conj())
    channels = Channels(D=D[None, None], G=G[None, None], S=S[None, None], p_max=1, noise=1)

    gains = np.array([direct_gain, aligned_gain])
    water_level = (1 + np.sum(1 / gains)) / 2
    return channels, float(np.log2(water_level * gains).sum())


def identical_users(
    rng: np.random.Generator, L: int, K: int, transmission: Transmission
) -> tuple[Channels, float]:
    """Return single-antenna users on one channel, and the optimum: the rate of serving one."""
    channels = NetworkKind(L, K, Mb=4, correlation=1.0).draw(rng)
    ap_amplitudes = np.linalg.norm(channels.D[:, 0], axis=(1, 2)) * np.sqrt(channels.p_max)
    snr = ap_amplitudes.sum() ** 2 if transmission == "coherent" else (ap_amplitudes**2).sum()
    return channels, float(np.log2(1 + snr))
