"""The kernels' layout of a problem, scaled so that noise, power limits and α are all 1.

A *group* is a set of antennas that send common symbols: one AP (noncoherent) or all APs
(coherent). Precoders are X, shape (groups, m, K·d), so no block-diagonal matrix is ever formed.
Phases are u = θ / α, shape (RN,).
"""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, herm
from refimpl.model.cascaded import CascadedLinks
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.model.stacking import per_ap, stack_incident


class Network(NamedTuple):
    """Scaled channels, with the products that no iteration changes."""

    D: ComplexArray  # (L·Mb, K·Mu), conjugated
    G: ComplexArray  # (RN, K·Mu), conjugated
    S: ComplexArray  # (RN, L·Mb)
    SS: ComplexArray  # (R, groups, m, m): each group's block of S_r^H S_r
    GG: ComplexArray  # (R, K, Mu, Mu): G_rk^H G_rk + N vG_rk I, for terms (c) and (d)
    var_D: RealArray
    var_G: RealArray
    var_S: RealArray
    weights: RealArray
    J: ComplexArray  # cascaded channels only, which have no G and S: (RN, L·Mb·K·Mu)
    discs: RealArray  # a free modulus only: var_D, then each IRS's var_cascaded, (1 + R, L, K)


def pack(channels: Channels, transmission: str, modulus: str = "fixed") -> Network:
    """Scale the channels and lay them out for the kernels."""
    if modulus == "free":
        return pack(channels, transmission)._replace(discs=_disc_variances(channels))
    ch = channels if channels.alpha > 0 else channels.without_irs()
    if isinstance(links := ch.links, CascadedLinks):
        return _pack_cascaded(ch, links, transmission)
    L, K, Mb, Mu, R, N = ch.L, ch.K, ch.Mb, ch.Mu, ch.R, ch.N
    amplitude, sigma = per_ap(np.sqrt(ch.p_max)), np.sqrt(ch.noise)[:, None, None]
    D, G, S = (
        ch.D * (amplitude / sigma),
        ch.G * (ch.alpha / sigma),
        stack_incident(ch.S * amplitude),
    )
    groups = 1 if transmission == "coherent" else L
    blocks = S.reshape(R, N, groups, L * Mb // groups).swapaxes(1, 2)
    var_G = ch.alpha**2 * ch.var_G / ch.noise
    arrays = (
        D.conj().swapaxes(1, 2).reshape(L * Mb, K * Mu),
        G.conj().swapaxes(1, 2).reshape(R * N, K * Mu),
        S,
        herm(blocks) @ blocks,
        herm(G) @ G + np.multiply.outer(N * var_G, np.eye(Mu)),
        ch.var_D * ch.p_max[:, None] / ch.noise,
        var_G,
        ch.var_S * ch.p_max[:, None],
        ch.weights,
        np.empty((0, 0), np.complex128),
        np.empty((0, 0, 0)),
    )
    return Network(*(np.array(array, order="C") for array in arrays))


def _disc_variances(ch: Channels) -> RealArray:
    """Keep apart the variances that `_pack_cascaded` merges."""
    reflected = [] if ch.cascaded is None else ch.alpha**2 * ch.var_cascaded.swapaxes(0, 1)
    return np.array([ch.var_D, *reflected]) * (ch.p_max[:, None] / ch.noise)


def _pack_cascaded(ch: Channels, links: CascadedLinks, transmission: str) -> Network:
    """At modulus α, the cascaded error is one more white error on the direct link."""
    reflected = links.reflected_variance(np.full((ch.R, ch.N), ch.alpha))
    direct = pack(ch.without_irs().replace(var_D=ch.var_D + reflected), transmission)
    scale = ch.alpha * np.sqrt(ch.p_max[:, None] / ch.noise)[:, None, :, None]
    J = np.empty((ch.R, ch.N, ch.L, ch.Mb, ch.K, ch.Mu), np.complex128)
    np.multiply(ch.cascaded.transpose(1, 3, 0, 4, 2, 5), scale, out=J)
    return direct._replace(J=np.conjugate(J, out=J).reshape(ch.R * ch.N, -1))


def pack_design(
    channels: Channels, network: Network, design: Design
) -> tuple[ComplexArray, ComplexArray]:
    """Return a design as (X, u)."""
    X = (design.W / per_ap(np.sqrt(channels.p_max))).swapaxes(1, 2)
    u = design.theta.ravel() / channels.alpha if channels.alpha else np.zeros(0, np.complex128)
    return np.array(X.reshape(*network.SS.shape[1:3], -1), order="C"), u


def unpack_design(channels: Channels, X: ComplexArray, u: ComplexArray) -> Design:
    """Return (X, u) as a design in SI units."""
    ch = channels
    W = X.reshape(ch.L, ch.Mb, ch.K, -1).swapaxes(1, 2) * per_ap(np.sqrt(ch.p_max))
    theta = ch.alpha * u if len(u) else np.zeros(ch.R * ch.N, np.complex128)
    return Design(np.ascontiguousarray(W), theta.reshape(ch.R, ch.N))
