"""What a free modulus changes in the error, compiled. `ascent.disc_steps` explains the method.

The other kernels hold the error's weights in the network, for moduli of 1. Here those are
rewritten for each θ, and the kernels then apply unchanged.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import conjugate, dot, reals
from refimpl.kernels.auxiliaries import auxiliaries, weight_users
from refimpl.kernels.jit import kernel
from refimpl.kernels.multipliers import ap_powers
from refimpl.kernels.network import Network
from refimpl.kernels.phases import incident_power


@kernel
def set_moduli(net: Network, u: ComplexArray) -> None:
    """Put |u_n|² in place of 1 in the network's error terms, if the modulus is free."""
    if not net.has_free_modulus:
        return
    SS, GG, var_D, variances = net.SS, net.GG, net.var_D, net.own_variances
    (R, groups, m, _), (_, K, Mu, _) = SS.shape, GG.shape
    N, all_S, all_G, var_G = len(u) // (R + len(variances) - 1), net.S, net.G, net.var_G
    for r in range(len(variances)):
        own = reals(u[(r - 1) * N : r * N])
        total = dot(own, own)
        for l in range(len(var_D)):
            for k in range(K):
                var_D[l, k] = var_D[l, k] + total * variances[r, l, k] if r else variances[0, l, k]
    S, G = np.empty((groups, N, m), np.complex128), np.empty((N, K * Mu), np.complex128)
    both = np.empty((K * Mu, K * Mu), np.complex128)
    for r in range(R):
        total = 0.0
        for n in range(N):
            factor = u[r * N + n]
            total += factor.real**2 + factor.imag**2
            for g in range(groups):
                for a in range(m):
                    S[g, n, a] = factor * all_S[r * N + n, g * m + a]
            for i in range(K * Mu):
                G[n, i] = factor * all_G[r * N + n, i]
        S_conj = conjugate(S)
        np.dot(G.T, conjugate(G), both)
        for g in range(groups):
            np.dot(S_conj[g].T, S[g], SS[r, g])
        for k in range(K):
            for a in range(Mu):
                for b in range(Mu):
                    GG[r, k, a, b] = both[k * Mu + a, k * Mu + b]
                GG[r, k, a, a] += total * var_G[r, k]


@kernel
def rate_in_nats(net: Network, X: ComplexArray, u: ComplexArray) -> float:
    """Return the rate, at any moduli."""
    set_moduli(net, u)
    return auxiliaries(net, X, u).nats


@kernel
def error_diagonal(net: Network, X: ComplexArray, M: ComplexArray) -> RealArray:
    """Return what the error costs the surrogate for each unit of |u_n|².

    With a fixed modulus that is a constant, which counts as zero.
    """
    z = np.zeros(len(net.S) + len(net.J))
    if not net.has_free_modulus:
        return z
    var_cascaded, t = net.own_variances[1:], np.zeros(len(M))
    power = ap_powers(X, len(net.var_D))
    N = len(z) // (len(net.SS) + len(var_cascaded))
    for k in range(len(M)):
        for a in range(M.shape[1]):
            t[k] += M[k, a, a].real
    for r in range(len(var_cascaded)):
        cost = 0.0
        for l in range(len(power)):
            cost += power[l] * dot(var_cascaded[r, l], t)
        for n in range(r * N, (r + 1) * N):
            z[n] = cost
    if not net.is_cascaded:
        incident, weighted = incident_power(net, X), weight_users(M, net.G)
        for r in range(len(net.SS)):
            g, leaked = dot(net.var_G[r], t), 0.0
            for l in range(len(power)):
                leaked += power[l] * net.var_S[l, r]
            for n in range(r * N, (r + 1) * N):
                z[n] = g * incident[n] + leaked * (dot(reals(weighted[n]), reals(net.G[n])) + g)
    return z
