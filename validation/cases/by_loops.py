"""The model once more, by plain loops. It calls nothing in refimpl, so it can judge it."""

from typing import Any

import numpy as np

Array = Any


def link(ch: Any, theta: Array, l: int, k: int) -> Array:
    """Return H_lk^H of eq. (4), shape (Mu, Mb)."""
    H = ch.D[l, k].conj().T
    for r in range(len(theta)):
        if ch.cascaded is None:
            H = H + ch.G[r, k].conj().T @ np.diag(theta[r]) @ ch.S[l, r]
        else:
            H = H + sum(t * P.conj().T for t, P in zip(theta[r], ch.cascaded[l, r, k], strict=True))
    return H


def _error(ch: Any, theta: Array, k: int, beams: dict[int, Array]) -> Array:
    """Return the mean covariance that errors cause at user k, for one stream from some APs."""
    identity = np.eye(ch.D.shape[3])
    power = {l: np.vdot(beam, beam).real for l, beam in beams.items()}
    E = sum(ch.var_D[l, k] * p for l, p in power.items()) * identity
    for r, gains in enumerate(abs(theta) ** 2):
        if ch.cascaded is not None:
            E = (
                E
                + sum(ch.var_cascaded[l, r, k] * p for l, p in power.items())
                * sum(gains)
                * identity
            )
            continue
        incident = sum(ch.S[l, r] @ beam for l, beam in beams.items())
        leaked = sum(ch.var_S[l, r] * p for l, p in power.items())
        E = E + ch.var_G[r, k] * sum(gains * (abs(incident) ** 2 + leaked)) * identity
        E = E + leaked * ch.G[r, k].conj().T @ np.diag(gains) @ ch.G[r, k]
    return E


def _senders(L: int, transmission: str) -> list[range]:
    return [range(L)] if transmission == "coherent" else [range(l, l + 1) for l in range(L)]


def error_covariance(ch: Any, W: Array, theta: Array, transmission: str, k: int) -> Array:
    """Return E_k, stream by stream."""
    L, K, _, d = W.shape
    streams = ((i, j, aps) for i in range(K) for j in range(d) for aps in _senders(L, transmission))
    return sum(_error(ch, theta, k, {l: W[l, i, :, j] for l in aps}) for i, j, aps in streams)


def user_rates(ch: Any, W: Array, theta: Array, transmission: str) -> Array:
    """Return each user's rate in bit/s/Hz, stream by stream."""
    L, K, _, d = W.shape
    senders, rates = _senders(L, transmission), []
    for k in range(K):
        H = [link(ch, theta, l, k) for l in range(L)]
        rest = ch.noise[k] * np.eye(len(H[0]))
        signal = 0 * rest
        for i, j, aps in ((i, j, aps) for i in range(K) for j in range(d) for aps in senders):
            beams = {l: W[l, i, :, j] for l in aps}
            received = sum(H[l] @ beam for l, beam in beams.items())
            covariance = np.outer(received, np.conj(received))
            signal, rest = (signal + covariance, rest) if i == k else (signal, rest + covariance)
            rest = rest + _error(ch, theta, k, beams)
        rates.append(np.log2(np.linalg.det(rest + signal).real / np.linalg.det(rest).real))
    return np.array(rates)


def rate(ch: Any, W: Array, theta: Array, transmission: str) -> float:
    """Return the weighted sum rate."""
    return float(sum(ch.weights * user_rates(ch, W, theta, transmission)))


def powers(W: Array) -> Array:
    """Return each AP's transmit power."""
    return np.array([np.vdot(own, own).real for own in W])


def limited_powers(ch: Any, W: Array) -> Array:
    """Return the power that counts towards each limit."""
    if ch.power_limit == "total":
        return np.array([np.vdot(W, W).real])
    if ch.power_limit == "per-antenna":
        rows = [W[l, :, b] for l in range(ch.L) for b in range(ch.Mb)]
        return np.array([np.vdot(row, row).real for row in rows])
    return powers(W)


def antenna_limits(ch: Any) -> Array:
    """Return the limit that each antenna counts towards, in watts, shape (L, Mb)."""
    return np.broadcast_to(ch.p_max.reshape(len(ch.p_max), -1), (ch.L, ch.Mb))


def violation(
    ch: Any, W: Array, theta: Array, bits: int | None = None, free: bool = False
) -> float:
    """Return the worst relative breach of a power limit, a cluster, the modulus or the grid."""
    breaches = [0.0, *(limited_powers(ch, W) / ch.p_max.ravel() - 1)]
    for l, k in np.argwhere(~ch.serving):
        breaches.append(np.linalg.norm(W[l, k]) / np.sqrt(ch.p_max.min()))
    for value in np.ravel(theta):
        excess = (abs(value) - ch.alpha) / (ch.alpha or 1)
        breaches.append(excess if free else abs(excess))
        if bits is not None and value != 0:
            breaches.append(abs((value / abs(value)) ** 2**bits - 1) / 2**bits)
    return float(np.max(breaches))


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    """Draw circular Gaussians of unit variance."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def drawn_channels(ch: Any, theta: Array, count: int, rng: np.random.Generator) -> Array:
    """Return true channels H_lk^H, shape (count, L, K, Mu, Mb), with every error of eq. (3)."""

    def true(name: str) -> Array:
        estimate, variance = getattr(ch, name), getattr(ch, f"var_{name}")
        deviation = np.sqrt(variance)[(..., *[None] * (estimate.ndim - variance.ndim))]
        return estimate + deviation * gaussian(rng, count, *estimate.shape)

    H = np.einsum("slkbu->slkub", true("D").conj())
    if ch.cascaded is not None:
        return H + np.einsum("slrknbu,rn->slkub", true("cascaded").conj(), theta)
    return H + np.einsum(
        "srknu,slrnb->slkub", true("G").conj() * theta[:, None, :, None], true("S")
    )


def covariances(H: Array, W: Array, transmission: str) -> Array:
    """Return what user k receives of user i's streams, shape (..., K, K, Mu, Mu)."""
    parts = np.einsum("...lkub,libd->...kiuld", H, W)
    parts = parts.sum(axis=-2, keepdims=True) if transmission == "coherent" else parts
    return np.einsum("...uld,...vld->...uv", parts, parts.conj())
