"""The kernels' layout of a problem, scaled so that noise, power limits and α are all 1.

A *group* is a set of antennas that send common symbols: one AP (noncoherent) or all APs
(coherent). Precoders are X, shape (groups, m, K·d), so no block-diagonal matrix is ever formed.
Phases are u = θ / α, shape (RN,).

Under per-antenna limits, each antenna has a unit of power of its own. The variances then have a row
for each antenna, in place of each AP.
"""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, IndexArray, RealArray, herm
from refimpl.model.cascaded import CascadedLinks
from refimpl.model.channels import Channels
from refimpl.model.clusters import Clusters
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.stacking import stack_incident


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
    limits: int  # the number of power limits
    has_clusters: bool
    serves: BoolArray  # (K, L·Mb), as in `model.clusters`
    cluster_antennas: IndexArray  # (K, n), likewise
    has_error: bool  # without it, all the variances are 0
    is_cascaded: bool  # J then stands in for G and S
    J: ComplexArray  # (RN, L·Mb·K·Mu)
    has_free_modulus: bool  # `kernels.free_modulus` then rewrites SS, GG and var_D for each θ
    own_variances: RealArray  # for that: var_D, then each IRS's var_cascaded, (1 + R, L, K)


# Numba needs an array of the right type in every field, even one that the flags leave unread.
_UNUSED_J = np.empty((0, 0), np.complex128)
_UNUSED_VARIANCES = np.empty((0, 0, 0))
_UNUSED_SERVES = np.empty((0, 0), bool)
_UNUSED_ANTENNAS = np.empty((0, 0), np.int64)


def pack(problem: Problem) -> Network:
    """Scale the channels and lay them out for the kernels."""
    channels = problem.channels
    if channels.alpha == 0:
        return _pack_factored(problem, channels.without_irs())
    links = channels.links
    if isinstance(links, CascadedLinks):
        network = _pack_cascaded(problem, links)
    else:
        network = _pack_factored(problem, channels)
    if problem.phases.has_free_modulus:
        return network._replace(has_free_modulus=True, own_variances=_own_variances(problem))
    return network


def _in_power_units(problem: Problem, variances: RealArray) -> RealArray:
    """Multiply each AP's row of variances by the watts that are 1 to the kernels."""
    units = problem.power.amplitude.reshape(-1, 1) ** 2
    if len(units) > problem.channels.L:
        variances = np.repeat(variances, problem.channels.Mb, axis=-2)
    return variances * units


def _pack_factored(problem: Problem, ch: Channels) -> Network:
    L, K, Mb, Mu, R, N = ch.L, ch.K, ch.Mb, ch.Mu, ch.R, ch.N
    amplitude = problem.power.amplitude  # It has the antennas where W and D have them.
    sigma = np.sqrt(ch.noise)[:, None, None]
    D = ch.D * (amplitude / sigma)
    G = ch.G * (ch.alpha / sigma)
    S = stack_incident(ch.S * amplitude.swapaxes(2, 3))
    blocks = S.reshape(R, N, problem.groups, L * Mb // problem.groups).swapaxes(1, 2)
    var_G = ch.alpha**2 * ch.var_G / ch.noise
    network = Network(
        D=_own_copy(D.conj().swapaxes(1, 2).reshape(L * Mb, K * Mu)),
        G=_own_copy(G.conj().swapaxes(1, 2).reshape(R * N, K * Mu)),
        S=_own_copy(S),
        SS=_own_copy(herm(blocks) @ blocks),
        GG=_own_copy(herm(G) @ G + np.multiply.outer(N * var_G, np.eye(Mu))),
        var_D=_own_copy(_in_power_units(problem, ch.var_D) / ch.noise),
        var_G=_own_copy(var_G),
        var_S=_own_copy(_in_power_units(problem, ch.var_S)),
        weights=_own_copy(ch.weights),
        limits=problem.power.count,
        has_clusters=False,
        serves=_UNUSED_SERVES,
        cluster_antennas=_UNUSED_ANTENNAS,
        has_error=ch.has_error,
        is_cascaded=False,
        J=_UNUSED_J,
        has_free_modulus=False,
        own_variances=_UNUSED_VARIANCES,
    )
    clusters = problem.power.cooperation
    if not isinstance(clusters, Clusters):
        return network
    antennas = _own_copy(clusters.antennas)
    serves = _own_copy(clusters.serves)
    return network._replace(has_clusters=True, serves=serves, cluster_antennas=antennas)


def _own_copy(array: ComplexArray) -> ComplexArray:
    """Return a writable array in C order, the one type for which the kernels are compiled."""
    return np.array(array, order="C")


def _pack_cascaded(problem: Problem, links: CascadedLinks) -> Network:
    """At modulus α, the cascaded error is one more white error on the direct link."""
    ch = problem.channels
    reflected = links.reflected_variance(np.full((ch.R, ch.N), ch.alpha))
    direct = _pack_factored(problem, ch.without_irs().replace(var_D=ch.var_D + reflected))
    units = problem.power.amplitude.reshape(ch.L, -1, 1, 1) ** 2
    scale = ch.alpha * np.sqrt(units / ch.noise[:, None])
    J = np.empty((ch.R, ch.N, ch.L, ch.Mb, ch.K, ch.Mu), np.complex128)
    np.multiply(ch.cascaded.transpose(1, 3, 0, 4, 2, 5), scale, out=J)
    np.conjugate(J, out=J)
    return direct._replace(is_cascaded=True, J=J.reshape(ch.R * ch.N, -1))


def _own_variances(problem: Problem) -> RealArray:
    """Keep apart the variances that `_pack_cascaded` merges."""
    ch = problem.channels
    reflected = [] if ch.cascaded is None else ch.alpha**2 * ch.var_cascaded.swapaxes(0, 1)
    return _own_copy(_in_power_units(problem, np.array([ch.var_D, *reflected])) / ch.noise)


def pack_design(problem: Problem, design: Design) -> tuple[ComplexArray, ComplexArray]:
    """Return a design as (X, u). With α = 0 the network has no elements."""
    alpha = problem.channels.alpha
    X = np.ascontiguousarray(problem.by_group(design.W / problem.power.amplitude))
    u = design.theta.ravel() / alpha if alpha else np.zeros(0, np.complex128)
    return X, u


def unpack_design(problem: Problem, X: ComplexArray, u: ComplexArray) -> Design:
    """Return (X, u) as a design in SI units."""
    channels = problem.channels
    L, K, Mb, _ = channels.D.shape
    W = np.multiply(X.reshape(L, Mb, K, -1).swapaxes(1, 2), problem.power.amplitude, order="C")
    surfaces = channels.links.surfaces
    if channels.alpha == 0:
        return Design(W, np.zeros(surfaces, np.complex128))
    return Design(W, channels.alpha * u.reshape(surfaces))
