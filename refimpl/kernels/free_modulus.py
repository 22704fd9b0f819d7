"""What a free modulus changes in the CSI error, compiled. `ascent.steps.disc_steps` explains it.

The other kernels read the error's weights from the network, which has them for moduli of 1. Here
those are rewritten for each θ, and the kernels then apply unchanged.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import conjugate, dot, part_powers, reals
from refimpl.kernels.auxiliaries import auxiliaries, weight_users
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.phases import incident_power


@kernel
def set_moduli(network: Network, u: ComplexArray) -> None:
    """Put |u_n|² in place of 1 in the network's var_D, SS and GG, if the modulus is free."""
    if not network.has_free_modulus:
        return
    S, G, SS, GG = network.S, network.G, network.SS, network.GG
    var_D, var_G = network.var_D, network.var_G
    variances = network.separate_variances
    R, groups, m, _ = SS.shape  # R counts only IRSs that have the factors G and S.
    _, K, Mu, _ = GG.shape
    cascaded_irss = len(variances) - 1
    N = len(u) // (R + cascaded_irss)

    # Term 0 of var_D is the direct link's. Term r + 1 is the cascaded error of IRS r.
    for term in range(len(variances)):
        irs_u = reals(u[(term - 1) * N : term * N])
        irs_gain = dot(irs_u, irs_u)
        for l in range(len(var_D)):
            for k in range(K):
                if term == 0:
                    var_D[l, k] = variances[0, l, k]
                else:
                    var_D[l, k] += irs_gain * variances[term, l, k]

    # SS and GG are formed anew, from each element's rows of S and G times its u_n.
    uS = np.empty((groups, N, m), np.complex128)
    uG = np.empty((N, K * Mu), np.complex128)
    all_users_GG = np.empty((K * Mu, K * Mu), np.complex128)
    for r in range(R):
        irs_gain = 0.0
        for n in range(N):
            u_n = u[r * N + n]
            irs_gain += u_n.real**2 + u_n.imag**2
            for g in range(groups):
                for a in range(m):
                    uS[g, n, a] = u_n * S[r * N + n, g * m + a]
            for i in range(K * Mu):
                uG[n, i] = u_n * G[r * N + n, i]

        uS_conj = conjugate(uS)
        np.dot(uG.T, conjugate(uG), all_users_GG)
        for g in range(groups):
            np.dot(uS_conj[g].T, uS[g], SS[r, g])
        for k in range(K):
            for a in range(Mu):
                for b in range(Mu):
                    GG[r, k, a, b] = all_users_GG[k * Mu + a, k * Mu + b]
                GG[r, k, a, a] += irs_gain * var_G[r, k]


@kernel
def rate_in_nats(network: Network, X: ComplexArray, u: ComplexArray) -> float:
    """Return the rate at any moduli. NumPy counterpart: `rjd.auxiliaries.rate_of`."""
    set_moduli(network, u)
    return auxiliaries(network, X, u).nats


@kernel
def error_diagonal(network: Network, X: ComplexArray, M: ComplexArray) -> RealArray:
    """Return z, shape (RN,): what the error costs the surrogate for each unit of |u_n|².

    With a fixed modulus that is a constant, which counts as zero.
    NumPy counterpart: `ascent.gradients.error_diagonal`.
    """
    z = np.zeros(len(network.S) + len(network.J))
    if not network.has_free_modulus:
        return z

    var_cascaded = network.separate_variances[1:]  # It is empty unless the channels are cascaded.
    user_cost = np.zeros(len(M))  # tr M_k, the cost of white noise at each user
    ap_powers = part_powers(X, len(network.var_D))
    N = len(z) // (len(network.SS) + len(var_cascaded))
    for k in range(len(M)):
        for a in range(M.shape[1]):
            user_cost[k] += M[k, a, a].real

    for r in range(len(var_cascaded)):
        element_cost = 0.0
        for l in range(len(ap_powers)):
            element_cost += ap_powers[l] * dot(var_cascaded[r, l], user_cost)
        for n in range(r * N, (r + 1) * N):
            z[n] = element_cost

    if not network.is_cascaded:
        incident = incident_power(network, X)
        weighted_G = weight_users(M, network.G)
        for r in range(len(network.SS)):
            reflection_cost = dot(network.var_G[r], user_cost)  # through the error in G
            leaked_power = 0.0  # through the error in S
            for l in range(len(ap_powers)):
                leaked_power += ap_powers[l] * network.var_S[l, r]
            for n in range(r * N, (r + 1) * N):
                leak_cost = dot(reals(weighted_G[n]), reals(network.G[n])) + reflection_cost
                z[n] = reflection_cost * incident[n] + leaked_power * leak_cost
    return z
