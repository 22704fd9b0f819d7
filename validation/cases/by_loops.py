"""The signal model written a second time, with plain loops over APs, users and streams.

The checks compare refimpl with these functions, so none of them may call refimpl: only the
channels and the array types come from there. They are slow, and meant to be easy to verify.

Throughout, the precoders W have the shape (L, K, Mb, d), and theta has the shape (R, N).
"""

from collections.abc import Iterator

import numpy as np

from refimpl import Channels
from refimpl.arrays import ComplexArray, RealArray

# One stream's beamforming vector, shape (Mb,), at each AP that sends it.
Beams = dict[int, ComplexArray]


# The channel and the rate


def link(channels: Channels, theta: ComplexArray, l: int, k: int) -> ComplexArray:
    """Return H_lk^H of eq. (4), the channel from AP l to user k, shape (Mu, Mb)."""
    H = channels.D[l, k].conj().T
    for r in range(len(theta)):
        if channels.cascaded is None:
            H = H + channels.G[r, k].conj().T @ np.diag(theta[r]) @ channels.S[l, r]
        else:
            elements = zip(theta[r], channels.cascaded[l, r, k], strict=True)
            H = H + sum(coefficient * P.conj().T for coefficient, P in elements)
    return H


def links(channels: Channels, theta: ComplexArray) -> ComplexArray:
    """Return H_lk^H for every AP and user, shape (L, K, Mu, Mb)."""
    users = range(channels.K)
    return np.array([[link(channels, theta, l, k) for k in users] for l in range(channels.L)])


def _streams(W: ComplexArray, transmission: str) -> Iterator[tuple[int, Beams]]:
    """Yield the user and the beams of each stream that carries symbols of its own.

    Coherent APs all send the same symbols, so a stream has a beam at every AP. With noncoherent
    APs, a stream has one beam, and there are L times as many streams.
    """
    L, K, _, d = W.shape
    for user, column in np.ndindex(K, d):
        beams = {l: W[l, user, :, column] for l in range(L)}
        if transmission == "coherent":
            yield user, beams
        else:
            for l, beam in beams.items():
                yield user, {l: beam}


def _stream_error(channels: Channels, theta: ComplexArray, k: int, beams: Beams) -> ComplexArray:
    """Return the mean covariance that one stream causes at user k through the CSI errors."""
    identity = np.eye(channels.Mu)
    ap_powers = {l: np.vdot(beam, beam).real for l, beam in beams.items()}

    def leaked_power(variances: RealArray) -> float:
        """Return the power that passes through errors with these variances, one for each AP."""
        return sum(variances[l] * power for l, power in ap_powers.items())

    E = leaked_power(channels.var_D[:, k]) * identity  # term (a)
    for r, element_gains in enumerate(abs(theta) ** 2):
        if channels.cascaded is not None:
            E = E + leaked_power(channels.var_cascaded[:, r, k]) * sum(element_gains) * identity
            continue

        G = channels.G[r, k]
        incident = sum(channels.S[l, r] @ beam for l, beam in beams.items())
        leaked = leaked_power(channels.var_S[:, r])
        reflected_power = sum(element_gains * (abs(incident) ** 2 + leaked))
        E = E + channels.var_G[r, k] * reflected_power * identity  # terms (b) and (d)
        E = E + leaked * G.conj().T @ np.diag(element_gains) @ G  # term (c)
    return E


def error_covariance(
    channels: Channels, W: ComplexArray, theta: ComplexArray, transmission: str, k: int
) -> ComplexArray:
    """Return E_k, the mean covariance that CSI errors cause at user k, shape (Mu, Mu)."""
    E = np.zeros((channels.Mu, channels.Mu))
    for _, beams in _streams(W, transmission):
        E = E + _stream_error(channels, theta, k, beams)
    return E


def _user_rate(
    channels: Channels, W: ComplexArray, theta: ComplexArray, transmission: str, k: int
) -> float:
    """Return user k's rate. Other users' streams and all CSI errors count as noise."""
    H = [link(channels, theta, l, k) for l in range(len(W))]
    signal = np.zeros((channels.Mu, channels.Mu))
    unwanted = channels.noise[k] * np.eye(channels.Mu)
    for user, beams in _streams(W, transmission):
        received = sum(H[l] @ beam for l, beam in beams.items())
        covariance = np.outer(received, np.conj(received))
        if user == k:
            signal = signal + covariance
        else:
            unwanted = unwanted + covariance
        unwanted = unwanted + _stream_error(channels, theta, k, beams)
    return np.log2(np.linalg.det(unwanted + signal).real / np.linalg.det(unwanted).real)


def user_rates(
    channels: Channels, W: ComplexArray, theta: ComplexArray, transmission: str
) -> RealArray:
    """Return each user's rate in bit/s/Hz, shape (K,)."""
    return np.array([_user_rate(channels, W, theta, transmission, k) for k in range(channels.K)])


def rate(channels: Channels, W: ComplexArray, theta: ComplexArray, transmission: str) -> float:
    """Return the weighted sum rate in bit/s/Hz."""
    return float(sum(channels.weights * user_rates(channels, W, theta, transmission)))


# The constraints


def powers(W: ComplexArray) -> RealArray:
    """Return each AP's transmit power, shape (L,)."""
    return np.array([np.vdot(W_l, W_l).real for W_l in W])


def limited_powers(channels: Channels, W: ComplexArray) -> RealArray:
    """Return the power that counts towards each limit: the network's, each antenna's or AP's."""
    if channels.power_limit == "total":
        return np.array([np.vdot(W, W).real])
    if channels.power_limit == "per-antenna":
        by_antenna = [W[l, :, b] for l, b in np.ndindex(channels.L, channels.Mb)]
        return np.array([np.vdot(weights, weights).real for weights in by_antenna])
    return powers(W)


def antenna_limits(channels: Channels) -> RealArray:
    """Return the limit that each antenna counts towards, in watts, shape (L, Mb)."""
    limits = channels.p_max.reshape(len(channels.p_max), -1)  # (1, 1), (L, 1) or (L, Mb)
    return np.broadcast_to(limits, (channels.L, channels.Mb))


def violation(
    channels: Channels,
    W: ComplexArray,
    theta: ComplexArray,
    bits: int | None = None,
    free: bool = False,
) -> float:
    """Return the worst relative breach of a power limit, a cluster, the modulus or the grid.

    With `bits`, the phases must lie on a grid of 2**bits points. With `free`, a modulus may lie
    below α.
    """
    breaches = [0.0]
    breaches.extend(limited_powers(channels, W) / channels.p_max.ravel() - 1)

    for l, k in np.argwhere(~channels.serving):
        breaches.append(np.linalg.norm(W[l, k]) / np.sqrt(channels.p_max.min()))

    modulus_unit = channels.alpha if channels.alpha > 0 else 1
    for coefficient in np.ravel(theta):
        excess = (abs(coefficient) - channels.alpha) / modulus_unit
        breaches.append(excess if free else abs(excess))
        if bits is not None and coefficient != 0:
            # The grid's points are roots of unity. Near one, this is the angle from it.
            levels = 2**bits
            phase = coefficient / abs(coefficient)
            breaches.append(abs((phase**levels - 1) / levels))
    return float(np.max(breaches))


# Drawn CSI errors


def gaussian(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """Draw circular Gaussians of unit variance."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def drawn_channels(
    channels: Channels, theta: ComplexArray, count: int, rng: np.random.Generator
) -> ComplexArray:
    """Return true channels H_lk^H, shape (count, L, K, Mu, Mb), with every error of eq. (3)."""

    def with_errors(estimate: ComplexArray, variance: RealArray) -> ComplexArray:
        """Return `count` true values of a link. A variance covers all entries of one matrix."""
        entry_axes = tuple(range(variance.ndim, estimate.ndim))
        deviation = np.expand_dims(np.sqrt(variance), entry_axes)
        return estimate + deviation * gaussian(rng, count, *estimate.shape)

    # The indices are s for the sample, b and u for an AP's and a user's antenna, n for the element.
    D = with_errors(channels.D, channels.var_D)
    direct = np.einsum("slkbu->slkub", D.conj())
    if channels.cascaded is not None:
        P = with_errors(channels.cascaded, channels.var_cascaded)
        return direct + np.einsum("slrknbu,rn->slkub", P.conj(), theta)

    G = with_errors(channels.G, channels.var_G)
    S = with_errors(channels.S, channels.var_S)
    return direct + np.einsum("srknu,slrnb->slkub", G.conj() * theta[:, None, :, None], S)


def covariances(H: ComplexArray, W: ComplexArray, transmission: str) -> ComplexArray:
    """Return the covariance at user k of user i's streams, shape (..., K, K, Mu, Mu), k first.

    H holds the channels H_lk^H, shape (..., L, K, Mu, Mb).
    """
    amplitudes = np.einsum("...lkub,libd->...kiuld", H, W)
    if transmission == "coherent":  # The APs' amplitudes add, and not their powers.
        amplitudes = amplitudes.sum(axis=-2, keepdims=True)
    return np.einsum("...uld,...vld->...uv", amplitudes, amplitudes.conj())
