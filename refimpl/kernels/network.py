"""The kernels' layout of a problem, scaled so that noise, power limits and α are all 1.

A *group* is a set of antennas that send the same symbols: one AP (noncoherent) or all APs
(coherent). Precoders are X, shape (groups, m, K·d), so no block-diagonal matrix is ever formed.
Phases are u = θ / α, shape (RN,).

Under per-antenna limits, each antenna has a unit of power of its own. The variances then have a row
for each antenna, in place of each AP.

This module is plain NumPy. It runs once for a problem, before any kernel.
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
    GG: ComplexArray  # (R, K, Mu, Mu): G_rk^H G_rk + N var_G I, for terms (c) and (d) of eq. (13)
    var_D: RealArray  # (L, K)
    var_G: RealArray  # (R, K)
    var_S: RealArray  # (L, R)
    weights: RealArray  # (K,)
    limits: int  # the number of power limits

    has_clusters: bool
    serves: BoolArray  # (K, L·Mb), as in `model.clusters.Clusters`
    cluster_antennas: IndexArray  # (K, n), which is called `antennas` there

    has_error: bool  # Without it, all the variances are 0.

    is_cascaded: bool  # J then stands in for G and S, and the IRSs' arrays above are empty.
    J: ComplexArray  # (RN, L·Mb·K·Mu): each element's cascaded channel, laid out as D is

    has_free_modulus: bool  # `kernels.free_modulus` then rewrites SS, GG and var_D for each θ.
    # What it builds var_D from: the direct links' own, and then any var_cascaded of each IRS
    separate_variances: RealArray  # (1, L, K), or (1 + R, L, K) for cascaded channels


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
        variances = _separate_variances(problem)
        return network._replace(has_free_modulus=True, separate_variances=variances)
    return network


def _kernel_copy(array: ComplexArray) -> ComplexArray:
    """Return a writable copy in C order, the one type for which the kernels are compiled."""
    return np.array(array, order="C")


def _in_power_units(problem: Problem, variances: RealArray) -> RealArray:
    """Multiply each AP's row of variances by the watts that are 1 to the kernels."""
    units = problem.power.amplitude.reshape(-1, 1) ** 2
    has_unit_for_each_antenna = len(units) > problem.channels.L
    if has_unit_for_each_antenna:
        variances = np.repeat(variances, problem.channels.Mb, axis=-2)
    return variances * units


def _pack_factored(problem: Problem, channels: Channels) -> Network:
    """Pack channels that have the factors G and S, or no IRS, under a problem's constraints."""
    L, K, Mb, Mu = channels.D.shape
    R, N = channels.R, channels.N
    amplitude = problem.power.amplitude  # It has the antennas where W and D have them.
    noise_amplitude = np.sqrt(channels.noise)[:, None, None]

    D = channels.D * (amplitude / noise_amplitude)
    G = channels.G * (channels.alpha / noise_amplitude)
    S = stack_incident(channels.S * amplitude.swapaxes(2, 3))
    S_by_group = S.reshape(R, N, problem.groups, L * Mb // problem.groups).swapaxes(1, 2)
    var_G = channels.alpha**2 * channels.var_G / channels.noise

    network = Network(
        D=_kernel_copy(D.conj().swapaxes(1, 2).reshape(L * Mb, K * Mu)),
        G=_kernel_copy(G.conj().swapaxes(1, 2).reshape(R * N, K * Mu)),
        S=_kernel_copy(S),
        SS=_kernel_copy(herm(S_by_group) @ S_by_group),
        GG=_kernel_copy(herm(G) @ G + np.multiply.outer(N * var_G, np.eye(Mu))),
        var_D=_kernel_copy(_in_power_units(problem, channels.var_D) / channels.noise),
        var_G=_kernel_copy(var_G),
        var_S=_kernel_copy(_in_power_units(problem, channels.var_S)),
        weights=_kernel_copy(channels.weights),
        limits=problem.power.count,
        has_clusters=False,
        serves=_UNUSED_SERVES,
        cluster_antennas=_UNUSED_ANTENNAS,
        has_error=channels.has_error,
        is_cascaded=False,
        J=_UNUSED_J,
        has_free_modulus=False,
        separate_variances=_UNUSED_VARIANCES,
    )
    return _with_any_clusters(problem, network)


def _with_any_clusters(problem: Problem, network: Network) -> Network:
    """Return the network with the problem's serving clusters, if it has some."""
    cooperation = problem.power.cooperation
    if not isinstance(cooperation, Clusters):
        return network
    return network._replace(
        has_clusters=True,
        serves=_kernel_copy(cooperation.serves),
        cluster_antennas=_kernel_copy(cooperation.antennas),
    )


def _pack_cascaded(problem: Problem, links: CascadedLinks) -> Network:
    """Pack cascaded channels as a network without IRSs, and add J to it.

    At modulus α, the cascaded error is one more white error on the direct link.
    """
    channels = problem.channels
    L, K, Mb, Mu = channels.D.shape
    R, N = channels.R, channels.N

    reflected_variance = links.reflected_variance(np.full((R, N), channels.alpha))
    direct_channels = channels.without_irs().replace(var_D=channels.var_D + reflected_variance)
    network = _pack_factored(problem, direct_channels)

    power_units = problem.power.amplitude.reshape(L, -1, 1, 1) ** 2
    scale = channels.alpha * np.sqrt(power_units / channels.noise[:, None])
    J = np.empty((R, N, L, Mb, K, Mu), np.complex128)
    np.multiply(channels.cascaded.transpose(1, 3, 0, 4, 2, 5), scale, out=J)
    np.conjugate(J, out=J)
    return network._replace(is_cascaded=True, J=J.reshape(R * N, -1))


def _separate_variances(problem: Problem) -> RealArray:
    """Return the variances that `_pack_cascaded` merges into var_D, kept apart and scaled."""
    channels = problem.channels
    variances = [channels.var_D]
    if channels.cascaded is not None:
        by_irs = channels.alpha**2 * channels.var_cascaded.swapaxes(0, 1)
        variances.extend(by_irs)
    return _kernel_copy(_in_power_units(problem, np.array(variances)) / channels.noise)


def pack_design(problem: Problem, design: Design) -> tuple[ComplexArray, ComplexArray]:
    """Return a design as (X, u). With α = 0 the network has no elements."""
    alpha = problem.channels.alpha
    X = np.ascontiguousarray(problem.by_group(design.W / problem.power.amplitude))
    if alpha == 0:
        return X, np.zeros(0, np.complex128)
    return X, design.theta.ravel() / alpha


def unpack_design(problem: Problem, X: ComplexArray, u: ComplexArray) -> Design:
    """Return (X, u) as a design in SI units."""
    channels = problem.channels
    L, K, Mb, _ = channels.D.shape
    scaled_W = X.reshape(L, Mb, K, -1).swapaxes(1, 2)
    W = np.multiply(scaled_W, problem.power.amplitude, order="C")

    theta_shape = channels.links.surfaces
    if channels.alpha == 0:
        return Design(W, np.zeros(theta_shape, np.complex128))
    return Design(W, channels.alpha * u.reshape(theta_shape))
