"""The ceiling is not only true but low: it meets the capacity where that is known."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from refimpl import Channels, solve
from refimpl.convex.ceiling import scaled_network
from refimpl.convex.ceiling_search import Search
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.crowded import Kind, best_subset
from validation.cases.networks import Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

Known = tuple[str, Channels, str, float]  # a name, a network, its transmission and its capacity


def _dirty_paper(ch: Channels) -> float:
    """Return the sum capacity under per-AP limits, by its dual uplink. Users have one antenna.

    It is the least over the uplink's noise at each AP of the most over the users' powers
    (Yu and Lan, IEEE Trans. Signal Process. 55(6), 2007).
    """
    H = np.hstack(list(ch.D[..., 0] * np.sqrt(ch.p_max[:, None, None] / ch.noise[:, None]))).T

    def uplink(log_noise: np.ndarray) -> float:
        white = H / np.sqrt(np.repeat(softmax(log_noise), ch.Mb))[:, None]
        gram, powers = white.conj().T @ white, np.full(ch.K, 1 / ch.K)
        for _ in range(300):  # each power grows with its marginal rate
            powers *= np.linalg.solve(np.eye(ch.K) + gram * powers, gram).diagonal().real
            powers /= powers.sum()
        return float(np.linalg.slogdet(np.eye(ch.K) + gram * powers)[1] / np.log(2))

    return float(minimize(uplink, np.zeros(ch.L), tol=1e-4).fun)


def _one_proof(rng: np.random.Generator) -> Iterator[Known]:
    """Yield weighted users with orthogonal channels, for whom just one kind of proof is exact."""

    def paths(*sizes: float) -> np.ndarray:
        return np.diag(sizes * np.exp(2j * np.pi * rng.random(len(sizes))))[None, :, :, None]

    make, D = partial(Channels, p_max=1, noise=1), paths(3, 2, 2.8, 1.5)
    ch = make(D=D.reshape(1, 2, 2, 4).swapaxes(2, 3), weights=(1, 1.9))
    capacity = best_subset(make(D=D, weights=ch.weights.repeat(2)))
    yield "weighted users with two antennas each", ch, "coherent", capacity
    # Each user's element doubles its path. The strongest user weighs too little to be served.
    D, G = (paths(0.3, 0.25, 0.2) for _ in range(2))
    ch = make(D=D, G=G, S=np.eye(3)[None, None], weights=(0.3, 1, 1.6))
    capacity = best_subset(make(D=2 * D, weights=ch.weights))
    yield "weak weighted users with an element each", ch, "coherent", capacity


def _known(rng: np.random.Generator) -> Iterator[Known]:
    for L, K in ((1, 3), (2, 3)):
        ch = Kind(L, K, 2, correlation=0.6, snr_db=10).draw(rng)
        ch = ch.replace(p_max=ch.p_max * np.geomspace(1, 8, L), noise=rng.uniform(0.5, 2, K))
        yield f"dirty-paper coding, L = {L}", ch, "coherent", _dirty_paper(ch)
    apart = Kind(1, 3, 3).draw(rng)
    apart = apart.replace(D=apart.D * np.eye(3)[..., None], weights=(1, 1.6, 1.3))
    yield "weighted users with orthogonal channels", apart, "coherent", best_subset(apart)
    ch = Kind(3, 1, 2).draw(rng).replace(p_max=(3, 10, 1), noise=0.1)
    gains = np.linalg.norm(ch.D, axis=(2, 3)).ravel() ** 2 * ch.p_max / ch.noise
    yield "one user, noncoherent", ch, "noncoherent", float(np.log2(1 + gains.sum()))
    # With one antenna, a user's SINR is a concave square over a convex one: ascent finds its best.
    ch = ch.replace(var_D=[[0.002], [0.3], [0.02]])
    best = solve(ch, "accelerated", "coherent", tol=1e-9)
    yield (
        "one user with CSI error",
        ch,
        "coherent",
        by_loops.rate(ch, best.W, best.theta, "coherent"),
    )
    ch = (
        Kind(2, 1, 2, N=1, direct=0.0)
        .draw(rng)
        .replace(noise=0.3, var_D=0.01, var_G=0.05, var_S=[[0.1], [0.01]])
    )
    best = solve(ch, "accelerated", "coherent", tol=1e-9)
    yield "one element with CSI error", ch, "coherent", best.rate
    yield from _one_proof(rng)


def compare_slopes(ch: Channels, rng: np.random.Generator, evidence: Evidence) -> None:
    """Compare the gradient that the search follows with differences of its objective."""
    for kind in ("together", "apart"):
        search = Search(scaled_network(ch, "noncoherent", "fixed"), kind, rng)
        x = search.first_guess()
        x, step = x + 0.02 * rng.standard_normal(len(x)), 1e-6 * np.eye(len(x))
        slopes = [(search.at(x + own).value - search.at(x - own).value) / 2e-6 for own in step]
        evidence.same(
            "the search's gradient", search.at(x).gradient, slopes, kind, tol.FINITE_DIFFERENCE
        )


def attained(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare it with each capacity, from both sides."""
    rng = stream(setting.seed, "slopes")
    compare_slopes(Kind(2, 3, 2, error=0.02, weighted=True, snr_db=10).draw(rng), rng, evidence)
    for name, ch, transmission, capacity in _known(stream(setting.seed, "capacities")):
        excess = subject.ceiling(ch, transmission).rate / capacity - 1
        evidence.measure("a capacity above the ceiling", -excess, tol.CEILING, name)
        evidence.measure(
            "the ceiling above a capacity", excess, tol.CEILING_SEARCH, name, told=True
        )


ATTAINED = Check(
    id="ceiling-capacities",
    title="The ceiling meets known capacities",
    question="Does the search for the ceiling's parameters find the best ones, where we know them?",
    method=(
        "Without IRSs it must meet the sum capacity of dirty-paper coding, which is found from the "
        "dual uplink. Over orthogonal users it must meet weighted water-filling, also at low SNR "
        "with an IRS. For one user it must meet the optimum with noncoherent APs, and with CSI "
        "error. The search's gradient is compared with finite differences."
    ),
    run=attained,
    catches=("ceiling with the noise halved",),
)
