"""Networks with serving clusters or other power limits, and some whose optimum is known.

In the manuscript every AP may serve every user, under a power limit of its own. Here an AP may
serve only some users, and a limit may be for the whole network or for one antenna.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from refimpl import Channels
from refimpl.arrays import complex_normal
from refimpl.choices import PowerLimit, Transmission
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.constraints import PER_ANTENNA, PER_AP, POWER_LIMITS, TOTAL, p_max_shape
from validation.cases.networks import Case, Setting, make_case, named_rng
from validation.cases.optima import capacity

# Who may serve whom, with a row for each of three APs and a column for each of three users.
_CLUSTERS = {
    "clusters": ((1, 0, 1), (1, 1, 0), (0, 0, 1)),  # They differ in size, and they overlap.
    "an idle AP": ((1, 1, 0), (0, 0, 0), (0, 1, 1)),
    "no clusters": None,
}


def _uneven_network(power_limit: PowerLimit, rng: np.random.Generator) -> Channels:
    """Return a network in which every limit, variance and weight differs."""
    L, K, Mb, Mu, N = 3, 3, 2, 2, 4
    return Channels(
        D=complex_normal(rng, (L, K, Mb, Mu)),
        G=0.6 * complex_normal(rng, (1, K, N, Mu)),
        S=0.7 * complex_normal(rng, (L, 1, N, Mb)),
        power_limit=power_limit,
        p_max=rng.uniform(0.5, 2, p_max_shape(power_limit, L, Mb)),
        noise=rng.uniform(0.2, 0.6, K),
        var_D=rng.uniform(0.02, 0.08, (L, K)),
        var_G=rng.uniform(0.03, 0.12, (1, K)),
        var_S=rng.uniform(0.04, 0.16, (L, 1)),
        weights=rng.permutation(np.linspace(0.6, 1.5, K)),
        alpha=0.8,
    )


def constrained_cases(setting: Setting, purpose: str) -> Iterator[Case]:
    """Yield each kind of limit under both transmissions, with clusters and without."""
    for power_limit in POWER_LIMITS:
        # Per-AP limits without clusters are the manuscript's, which every other check covers.
        second_pattern = "an idle AP" if power_limit == PER_AP else "no clusters"
        for pattern in ("clusters", second_pattern):
            for transmission in TRANSMISSIONS:
                rng = named_rng(setting.seed, purpose, power_limit, pattern, transmission)
                channels = _uneven_network(power_limit, rng).replace(serving=_CLUSTERS[pattern])
                yield make_case(f"{power_limit}, {pattern}", channels, transmission, rng)


class KnownRate(NamedTuple):
    """A network and the highest rate that any design reaches on it, in bit/s/Hz."""

    name: str
    channels: Channels
    transmission: Transmission
    rate: float
    is_capacity: bool  # No coding does better, so our upper bound (the ceiling) must meet it.


def water_filling_over_all_antennas(power: float, rng: np.random.Generator) -> KnownRate:
    """Return three coherent APs under one limit, which act as one large array."""
    ap_amplitudes = np.reshape([1, 0.5, 2], (3, 1, 1, 1))
    D = complex_normal(rng, (3, 1, 2, 2)) * ap_amplitudes
    channels = Channels(D=D, power_limit=TOTAL, p_max=power, noise=1)

    rate = capacity(np.vstack(list(D[:, 0])), power)
    name = f"water-filling under a total limit, {power:g} W"
    return KnownRate(name, channels, "coherent", rate, is_capacity=True)


def one_limit_with_errors(power: float, rng: np.random.Generator) -> KnownRate:
    """Return a user with one antenna and CSI error, under a total limit.

    Its SINR is a Rayleigh quotient, whose maximum is a sum over the APs.
    """
    D = complex_normal(rng, (3, 1, 2, 1))
    variances = np.array([0.01, 0.5, 0.1])
    channels = Channels(D=D, var_D=variances[:, None], power_limit=TOTAL, p_max=power, noise=1)

    ap_gains = np.linalg.norm(D[:, 0, :, 0], axis=1) ** 2
    sinr = np.sum(ap_gains / (1 / power + variances))
    name = f"CSI error under a total limit, {power:g} W"
    return KnownRate(name, channels, "coherent", np.log2(1 + sinr), is_capacity=True)


def equal_gain(power: float, rng: np.random.Generator) -> KnownRate:
    """Return a user with one antenna, under per-antenna limits.

    At the optimum every antenna sends at its limit, and all arrive in phase.
    """
    D = complex_normal(rng, (2, 1, 3, 1))
    p_max = power * rng.uniform(0.2, 2, (2, 3))
    channels = Channels(D=D, power_limit=PER_ANTENNA, p_max=p_max, noise=1)

    amplitude = np.sum(np.abs(D[:, 0, :, 0]) * np.sqrt(p_max))
    name = f"equal gain under per-antenna limits, about {power:g} W"
    return KnownRate(name, channels, "coherent", np.log2(1 + amplitude**2), is_capacity=True)


def on_off_pairs(
    cross_gain: float, transmission: Transmission, rng: np.random.Generator
) -> KnownRate:
    """Return two interfering pairs of an AP and a user, all with one antenna.

    Their sum rate peaks with each AP at full power or switched off, so three tries find it.
    """
    gains = 100 * rng.uniform(0.5, 2, (2, 2)) * np.array([[1, cross_gain], [cross_gain, 1]])
    D = np.sqrt(gains) * np.exp(2j * np.pi * rng.random((2, 2)))
    channels = Channels(D=D[..., None, None], serving=np.eye(2), p_max=1, noise=1)

    rates = []
    for ap_powers in ((1, 0), (0, 1), (1, 1)):
        received = gains * np.array(ap_powers)[:, None]  # from each AP, at each user
        signal = received.diagonal()
        noise_and_interference = 1 + received.sum(axis=0) - signal
        rates.append(np.log2(1 + signal / noise_and_interference).sum())
    name = f"on/off pairs, cross gain {cross_gain:g}, {transmission}"
    return KnownRate(name, channels, transmission, max(rates), is_capacity=False)


def pairs_that_need_not_interfere(
    transmission: Transmission, rng: np.random.Generator
) -> KnownRate:
    """Return two pairs of an AP and a user, whose optimum is that of two separate links.

    Each AP reaches its own user by one antenna, and the other user far better by another. Only the
    clusters keep the APs from using that second antenna.
    """
    amplitudes = np.array([[[1, 0], [0, 5]], [[5, 0], [0, 2]]])  # by AP, user and antenna
    D = amplitudes * np.exp(2j * np.pi * rng.random(amplitudes.shape))
    channels = Channels(D=D[..., None], serving=np.eye(2), p_max=(3, 10), noise=1)

    rate = np.log2(1 + 3 * 1**2) + np.log2(1 + 10 * 2**2)  # Each SNR is p_max · amplitude².
    name = f"pairs that need not interfere, {transmission}"
    return KnownRate(name, channels, transmission, rate, is_capacity=True)


def known_rates(seed: int) -> Iterator[KnownRate]:
    """Yield each kind of network above, from a low SNR or weak interference to a high one."""
    rng = named_rng(seed, "constrained optima")
    for power in (0.1, 10, 1000):
        yield water_filling_over_all_antennas(power, rng)
        yield one_limit_with_errors(power, rng)
        yield equal_gain(power, rng)
    for transmission in TRANSMISSIONS:
        yield pairs_that_need_not_interfere(transmission, rng)
        for cross_gain in (0.001, 0.1, 3):
            yield on_off_pairs(cross_gain, transmission, rng)
