"""The ceiling is not only true but low: it meets the capacity where that is known."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from refimpl import Channels, solve
from refimpl.arrays import ComplexArray, RealArray
from refimpl.choices import Transmission
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.crowded import NetworkKind, best_subset
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.upper_bounds.search_gradient import measure_search_gradient

POWER_UPDATES = 300  # of the users' powers in the dual uplink


class _KnownCapacity(NamedTuple):
    """A network and its capacity, in bit/s/Hz."""

    name: str
    channels: Channels
    capacity: float
    transmission: Transmission = "coherent"


def _dirty_paper_capacity(channels: Channels) -> float:
    """Return the sum capacity under per-AP limits, by its dual uplink. Users have one antenna.

    It is the least over the uplink's noise at each AP of the most over the users' powers
    (Yu and Lan, IEEE Trans. Signal Process. 55(6), 2007).
    """
    to_unit_limits = np.sqrt(channels.p_max[:, None, None] / channels.noise[:, None])
    H = np.hstack(list(channels.D[..., 0] * to_unit_limits)).T  # (L·Mb, K)
    identity = np.eye(channels.K)

    def uplink_capacity(log_noise: RealArray) -> float:
        """Return the most over the users' powers. They add up to 1, as the APs' noises do."""
        antenna_noise = np.repeat(softmax(log_noise), channels.Mb)
        whitened_H = H / np.sqrt(antenna_noise)[:, None]
        gram = whitened_H.conj().T @ whitened_H

        powers = np.full(channels.K, 1 / channels.K)
        for _ in range(POWER_UPDATES):
            marginal_rates = np.linalg.solve(identity + gram * powers, gram).diagonal().real
            powers *= marginal_rates
            powers /= powers.sum()
        return float(np.linalg.slogdet(identity + gram * powers).logabsdet / np.log(2))

    return float(minimize(uplink_capacity, np.zeros(channels.L), tol=1e-4).fun)


def _similar_users(L: int, rng: np.random.Generator) -> _KnownCapacity:
    """Return users with correlated channels, whose capacity takes dirty-paper coding."""
    channels = NetworkKind(L, K=3, Mb=2, correlation=0.6, snr_db=10).draw(rng)
    channels = channels.replace(
        p_max=channels.p_max * np.geomspace(1, 8, L), noise=rng.uniform(0.5, 2, channels.K)
    )
    return _KnownCapacity(f"dirty-paper coding, L = {L}", channels, _dirty_paper_capacity(channels))


def _orthogonal_users(rng: np.random.Generator) -> _KnownCapacity:
    """Return users that each hear one antenna alone, so that weighted water-filling is best."""
    channels = NetworkKind(L=1, K=3, Mb=3).draw(rng)
    channels = channels.replace(D=channels.D * np.eye(3)[..., None], weights=(1, 1.6, 1.3))
    name = "weighted users with orthogonal channels"
    return _KnownCapacity(name, channels, best_subset(channels))


def _single_users(rng: np.random.Generator) -> Iterator[_KnownCapacity]:
    """Yield networks with one user, which has one antenna."""
    channels = NetworkKind(L=3, K=1, Mb=2).draw(rng).replace(p_max=(3, 10, 1), noise=0.1)
    ap_gains = np.linalg.norm(channels.D, axis=(2, 3)).ravel() ** 2
    ap_snrs = ap_gains * channels.p_max / channels.noise
    capacity = float(np.log2(1 + ap_snrs.sum()))
    yield _KnownCapacity("one user, noncoherent", channels, capacity, "noncoherent")

    # With one antenna, a user's SINR is a concave square over a convex one: ascent finds its best.
    channels = channels.replace(var_D=[[0.002], [0.3], [0.02]])
    result = solve(channels, "accelerated", "coherent", tol=1e-9)
    capacity = by_loops.rate(channels, result.W, result.theta, "coherent")
    yield _KnownCapacity("one user with CSI error", channels, capacity)

    # The same holds with one element and no direct link, since the phase then changes nothing.
    channels = NetworkKind(L=2, K=1, Mb=2, N=1, direct=0.0).draw(rng)
    channels = channels.replace(noise=0.3, var_D=0.01, var_G=0.05, var_S=[[0.1], [0.01]])
    result = solve(channels, "accelerated", "coherent", tol=1e-9)
    yield _KnownCapacity("one element with CSI error", channels, result.rate)


def _orthogonal_links(amplitudes: tuple[float, ...], rng: np.random.Generator) -> ComplexArray:
    """Return links on which user k hears only antenna or element k, shape (1, K, K, 1)."""
    phases = np.exp(2j * np.pi * rng.random(len(amplitudes)))
    return np.diag(amplitudes * phases)[None, :, :, None]


def _users_with_two_antennas(rng: np.random.Generator) -> _KnownCapacity:
    """Return two weighted users, whose four antennas are like four orthogonal users."""
    D = _orthogonal_links((3, 2, 2.8, 1.5), rng)
    in_pairs = D.reshape(1, 2, 2, 4).swapaxes(2, 3)
    channels = Channels(D=in_pairs, weights=(1, 1.9), p_max=1, noise=1)

    as_four_users = Channels(D=D, weights=channels.weights.repeat(2), p_max=1, noise=1)
    name = "weighted users with two antennas each"
    return _KnownCapacity(name, channels, best_subset(as_four_users))


def _weak_users_with_elements(rng: np.random.Generator) -> _KnownCapacity:
    """Return orthogonal users at low SNR, each with an element that can double its path.

    The strongest user weighs too little to be served.
    """
    amplitudes = (0.3, 0.25, 0.2)
    weights = (0.3, 1, 1.6)
    D = _orthogonal_links(amplitudes, rng)
    G = _orthogonal_links(amplitudes, rng)
    channels = Channels(D=D, G=G, S=np.eye(3)[None, None], weights=weights, p_max=1, noise=1)

    with_aligned_phases = Channels(D=2 * D, weights=weights, p_max=1, noise=1)
    name = "weak weighted users with an element each"
    return _KnownCapacity(name, channels, best_subset(with_aligned_phases))


def _known_capacities(rng: np.random.Generator) -> Iterator[_KnownCapacity]:
    yield _similar_users(1, rng)
    yield _similar_users(2, rng)
    yield _orthogonal_users(rng)
    yield from _single_users(rng)

    # For each of these, just one of the three kinds of proof is exact.
    yield _users_with_two_antennas(rng)
    yield _weak_users_with_elements(rng)


def check_capacities(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the ceiling with capacities that are found in other ways, from both sides.

    With the best parameters, the proof is exact on these networks. So a ceiling that is too high
    shows that the search for the parameters has failed, and one that is too low is false.
    """
    rng = named_rng(setting.seed, "slopes")
    channels = NetworkKind(L=2, K=3, Mb=2, error=0.02, weighted=True, snr_db=10).draw(rng)
    measure_search_gradient(channels, rng, evidence)

    for known in _known_capacities(named_rng(setting.seed, "capacities")):
        excess = subject.ceiling(known.channels, known.transmission).rate / known.capacity - 1
        evidence.measure("a capacity above the ceiling", -excess, tol.CEILING, known.name)
        evidence.measure(
            "the ceiling above a capacity",
            excess,
            tol.CEILING_SEARCH,
            known.name,
            near_by_design=True,
        )


CAPACITIES = Check(
    id="ceiling-capacities",
    title="The ceiling meets known capacities",
    question=(
        "We compute a proved upper bound on every design (the ceiling). Does the search for the "
        "ceiling's parameters find the best ones, where we know them?"
    ),
    method=(
        "Without IRSs the ceiling must meet the sum capacity of dirty-paper coding, which is "
        "found from the dual uplink. Over orthogonal users it must meet weighted water-filling, "
        "also at low SNR with an IRS. For one user it must meet the optimum in noncoherent "
        "transmission, and with CSI error. The search's gradient is compared with finite "
        "differences."
    ),
    run=check_capacities,
    catches=("ceiling with the noise halved",),
)
