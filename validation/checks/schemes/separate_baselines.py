"""Baselines written a second time from their descriptions, with none of the study's code."""

import itertools

import numpy as np

from refimpl import Channels, Design, solve_phases
from refimpl.arrays import BoolArray, ComplexArray
from refimpl.choices import Transmission
from refimpl.rjd.phases import PhaseProblem
from refimpl.tolerances import CONVERGED_GAIN, SWEEP_GAIN
from validation.cases import by_loops, peers


def effective_channels(channels: Channels, theta: ComplexArray) -> ComplexArray:
    """Return each H_lk of eq. (4), in the shape of D: (L, K, Mb, Mu)."""
    pairs = itertools.product(range(channels.L), range(channels.K))
    links = [by_loops.link(channels, theta, l, k).conj().T for l, k in pairs]
    return np.reshape(links, channels.D.shape)


def zero_forcing(
    channels: Channels, theta: ComplexArray, transmission: Transmission, d: int
) -> Design:
    """Return regularised zero-forcing with d streams for each user.

    Coherent APs precode as one array, and noncoherent APs each on their own.
    """
    if transmission == "coherent":
        groups = [range(channels.L)]
    else:
        groups = [range(l, l + 1) for l in range(channels.L)]

    W = np.zeros((channels.L, channels.K, channels.Mb, d), complex)
    for aps in groups:
        H = np.vstack([_strongest_modes(channels, theta, aps, k, d) for k in range(channels.K)])
        streams, antennas = H.shape
        # This is the form that inverts over the antennas.
        X = np.linalg.inv(H.conj().T @ H + streams / len(aps) * np.eye(antennas)) @ H.conj().T
        by_ap = X.reshape(len(aps), channels.Mb, channels.K, d).swapaxes(1, 2)
        amplitudes = np.sqrt(channels.p_max[aps] / by_loops.powers(by_ap).max())
        W[aps] = by_ap * amplitudes[:, None, None, None]
    return Design(W, theta)


def _strongest_modes(
    channels: Channels, theta: ComplexArray, aps: range, k: int, d: int
) -> ComplexArray:
    """Return the d strongest modes of user k's channel from some APs, as rows, at unit noise."""
    links = [
        by_loops.link(channels, theta, l, k) * np.sqrt(channels.p_max[l] / channels.noise[k])
        for l in aps
    ]
    _, gains, directions = np.linalg.svd(np.hstack(links))
    return gains[:d, None] * directions[:d]


def phases_of_largest_gain(channels: Channels, start: ComplexArray) -> ComplexArray:
    """Turn one element after another to where Σ ‖H_lk‖² is largest, until ASO would stop."""
    size = start.size
    direct = effective_channels(channels, 0 * start).conj()
    one_element_on = np.eye(size).reshape(size, *start.shape)
    paths = [effective_channels(channels, alone).conj() - direct for alone in one_element_on]

    def gain_over_direct(theta: ComplexArray) -> float:
        H = effective_channels(channels, theta.reshape(start.shape))
        return float(np.sum(abs(H) ** 2 - abs(direct) ** 2))

    theta = start.flatten()
    while True:
        before = gain_over_direct(theta)
        for n in range(size):
            others = direct + sum(theta[m] * paths[m] for m in range(size) if m != n)
            theta[n] = channels.alpha * np.exp(1j * np.angle(np.vdot(paths[n], others)))
        after = gain_over_direct(theta)
        if after - before <= CONVERGED_GAIN * abs(after):
            return theta.reshape(start.shape)


def small_cell_pairing(channels: Channels) -> BoolArray:
    """Return which one user each AP serves, shape (L, K), for at least as many APs as users.

    Every way to give each user an AP is tried. An AP that is left over serves its best user.
    """
    worth = np.zeros((channels.L, channels.K))
    for l, k in np.ndindex(worth.shape):
        paths = [
            np.outer(channels.G[r, k, n], channels.S[l, r, n])
            for r, n in np.ndindex(channels.R, channels.N)
        ]
        direct_gain = np.linalg.norm(channels.D[l, k]) ** 2
        reflected_gain = channels.alpha**2 * np.linalg.norm(np.ravel(paths)) ** 2
        snr = channels.p_max[l] * (direct_gain + reflected_gain) / channels.noise[k]
        worth[l, k] = channels.weights[k] * np.log(1 + snr)

    def total_worth(ap_of_user: tuple[int, ...]) -> float:
        return sum(worth[l, k] for k, l in enumerate(ap_of_user))

    ap_of_user = max(itertools.permutations(range(channels.L), channels.K), key=total_worth)
    user_of_ap = worth.argmax(axis=1)
    for k, l in enumerate(ap_of_user):
        user_of_ap[l] = k
    return np.eye(channels.K, dtype=bool)[user_of_ap]


# Solvers of P5 that take the place of ASO in Algorithm 3. Each starts from `theta`.


def majorisation_step(
    P5: PhaseProblem, theta: ComplexArray, rng: np.random.Generator
) -> ComplexArray:
    """Solve P5 by majorisation-minimisation, with Z bounded by its largest eigenvalue."""
    largest_eigenvalue = np.linalg.eigvalsh(P5.Z)[-1]
    shifted = largest_eigenvalue * np.eye(len(theta)) - P5.Z
    while True:
        before = P5.value(theta)
        theta = P5.alpha * np.exp(1j * np.angle(shifted @ theta + P5.omega))
        after = P5.value(theta)
        if after - before <= SWEEP_GAIN * abs(after):
            return theta


def relaxation_step(
    P5: PhaseProblem, theta: ComplexArray, rng: np.random.Generator
) -> ComplexArray:
    """Solve P5 by the low-rank relaxation and randomisation."""
    return solve_phases(P5.Z, P5.omega, "sdr-lowrank", P5.alpha, start=theta, seed=rng).theta


def manifold_step(P5: PhaseProblem, theta: ComplexArray, rng: np.random.Generator) -> ComplexArray:
    """Solve P5 by Riemannian conjugate gradients, which needs Pymanopt."""
    return peers.riemannian_cg(P5, theta)
