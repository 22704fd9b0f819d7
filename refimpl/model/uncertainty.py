"""CSI errors: their mean covariance (Proposition 2) and draws of them (eq. (3))."""

from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, complex_normal, energy, herm
from refimpl.model.channels import Channels, cascade, stack_by_user, stack_incident
from refimpl.model.design import Design, ap_powers, by_group, split_antennas


def incident_power(channels: Channels, W: ComplexArray, transmission: str) -> RealArray:
    """Return the power that reaches each element, the diagonal of S Q S^H, shape (R, N)."""
    X = by_group(W, transmission)
    root = herm(np.asarray(np.linalg.qr(herm(X), mode="r")))  # the same Q from at most m columns
    parts = split_antennas(stack_incident(channels.S), len(X))
    return energy(parts @ root, (0, 2)).reshape(channels.R, channels.N)


@singledispatch
def error_terms(channels: Channels, design: Design, transmission: str) -> ComplexArray:
    """Return terms (a)-(d) of eq. (13) as covariances, shape (4, K, Mu, Mu); their sum is E_k.

    Each IRS has its own variances, so each term sums over the IRSs. The manuscript's α² is |θ_n|².
    """
    ch, gain = channels, np.abs(design.theta) ** 2
    power = ap_powers(design.W)
    incident = (gain * incident_power(ch, design.W, transmission)).sum(axis=1)
    leaked = power @ ch.var_S  # s_r
    identity = np.eye(ch.Mu)
    a = np.multiply.outer(power @ ch.var_D, identity)
    b = np.multiply.outer(incident @ ch.var_G, identity)
    c = np.einsum("r,rkuv->kuv", leaked, herm(ch.G) @ (gain[:, None, :, None] * ch.G))
    d = np.multiply.outer((leaked * gain.sum(axis=1)) @ ch.var_G, identity)
    return np.array([a, b, c, d])


def draw_errors(
    variance: RealArray, shape: tuple[int, ...], samples: int, rng: np.random.Generator
) -> ComplexArray:
    """Draw errors for one link type, eq. (3). Each variance covers one block of `shape`."""
    deviation = np.sqrt(variance).reshape(variance.shape + (1,) * (len(shape) - variance.ndim))
    return complex_normal(rng, (samples, *shape)) * deviation


@singledispatch
def draw_channel_errors(
    channels: Channels, theta: ComplexArray, samples: int, rng: np.random.Generator
) -> ComplexArray:
    """Draw the four parts of the error in F_k, eq. (4), shape (4, samples, K, Mu, L·Mb)."""
    ch = channels
    links = ((ch.var_D, ch.D), (ch.var_G, ch.G), (ch.var_S, ch.S))
    D, G, S = (draw_errors(variance, link.shape, samples, rng) for variance, link in links)
    reflected = [cascade(G, theta, ch.S), cascade(ch.G, theta, S), cascade(G, theta, S)]
    return np.array([herm(stack_by_user(D)), *reflected])


def batch_sizes(channels: Channels, samples: int) -> Iterator[int]:
    """Split `samples` error draws into batches of a few megabytes."""
    size = max(1, 200_000 // channels.sizes.entries)
    return (min(size, samples - done) for done in range(0, samples, size))
