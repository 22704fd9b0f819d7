"""CSI errors: their mean covariance (Proposition 2) and draws of them (eq. (3))."""

from collections.abc import Iterator

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, complex_normal, energy, herm
from refimpl.model.channels import Channels, cascade, stack_by_user, stack_incident
from refimpl.model.design import ap_powers, by_group, split_antennas


def incident_power(channels: Channels, W: ComplexArray, transmission: str) -> RealArray:
    """Return the power that reaches each element, the diagonal of S Q S^H, shape (R, N)."""
    X = by_group(W, transmission)
    root = herm(np.asarray(np.linalg.qr(herm(X), mode="r")))  # the same Q from at most m columns
    parts = split_antennas(stack_incident(channels.S), len(X))
    return energy(parts @ root, (0, 2)).reshape(channels.R, channels.N)


def error_terms(channels: Channels, W: ComplexArray, transmission: str) -> ComplexArray:
    """Return terms (a)-(d) of eq. (13) as covariances, shape (4, K, Mu, Mu); their sum is E_k.

    Each IRS has its own variances, so each term sums over the IRSs.
    """
    ch, alpha2 = channels, channels.alpha**2
    power, incident = ap_powers(W), incident_power(ch, W, transmission).sum(axis=1)
    leaked = power @ ch.var_S  # s_r
    identity = np.eye(ch.Mu)
    a = np.multiply.outer(power @ ch.var_D, identity)
    b = alpha2 * np.multiply.outer(incident @ ch.var_G, identity)
    c = alpha2 * np.einsum("r,rkuv->kuv", leaked, herm(ch.G) @ ch.G)
    d = alpha2 * ch.N * np.multiply.outer(leaked @ ch.var_G, identity)
    return np.array([a, b, c, d])


def draw_channel_errors(
    channels: Channels, theta: ComplexArray, samples: int, rng: np.random.Generator
) -> ComplexArray:
    """Draw the four parts of the error in F_k, eq. (4), shape (4, samples, K, Mu, L·Mb)."""

    def draw(estimates: ComplexArray, variance: RealArray) -> ComplexArray:
        return complex_normal(rng, (samples, *estimates.shape)) * np.sqrt(variance)[..., None, None]

    ch = channels
    D, G, S = draw(ch.D, ch.var_D), draw(ch.G, ch.var_G), draw(ch.S, ch.var_S)
    reflected = [cascade(G, theta, ch.S), cascade(ch.G, theta, S), cascade(G, theta, S)]
    return np.array([herm(stack_by_user(D)), *reflected])


def batch_sizes(channels: Channels, samples: int) -> Iterator[int]:
    """Split `samples` error draws into batches of a few megabytes."""
    size = max(1, 200_000 // channels.sizes.entries)
    return (min(size, samples - done) for done in range(0, samples, size))
