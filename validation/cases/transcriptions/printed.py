"""One iteration of Algorithm 3 as printed, typed in from eqs. (14) to (40) with plain loops.

Names are the manuscript's. Only the minor errors that docs/departures.md lists are corrected, and
the terms for the CSI error are summed over the IRSs.
"""

import numpy as np
from numpy.linalg import inv

from refimpl import Channels
from refimpl.arrays import ComplexArray
from validation.cases.transcriptions.subproblems import algorithm_1, algorithm_2, herm, tr

PerUser = list[ComplexArray]  # one matrix for each user


def _effective_channels(channels: Channels, theta: ComplexArray) -> list[PerUser]:
    """Return H[l][k] of eq. (4), each of shape (Mb, Mu)."""
    H = [[channels.D[l, k] for k in range(channels.K)] for l in range(channels.L)]
    for l, k, r in np.ndindex(channels.L, channels.K, len(theta)):
        reflected = herm(channels.G[r, k]) @ np.diag(theta[r]) @ channels.S[l, r]
        H[l][k] = H[l][k] + herm(reflected)
    return H


def _received_covariance(
    channels: Channels, H: list[PerUser], W: ComplexArray, k: int
) -> ComplexArray:
    """Return the covariance of all that user k receives, eq. (15), shape (Mu, Mu)."""
    alpha_squared = channels.alpha**2
    identity = np.eye(channels.Mu)

    V = channels.noise[k] * np.eye(channels.Mu, dtype=complex)
    for l, i in np.ndindex(channels.L, channels.K):
        Q = W[l, i] @ herm(W[l, i])
        V += herm(H[l][k]) @ Q @ H[l][k] + channels.var_D[l, k] * tr(Q) * identity
        for r in range(channels.R):
            G = channels.G[r, k]
            S = channels.S[l, r]
            var_G = channels.var_G[r, k]
            var_S = channels.var_S[l, r]
            V += alpha_squared * var_S * tr(Q) * (herm(G) @ G + channels.N * var_G * identity)
            V += alpha_squared * var_G * tr(S @ Q @ herm(S)) * identity
    return V


def _auxiliaries(channels: Channels, H: list[PerUser], W: ComplexArray) -> tuple[PerUser, PerUser]:
    """Return each user's Y of eq. (14) and U of eq. (16)."""
    Y = []
    U = []
    for k in range(channels.K):
        V = _received_covariance(channels, H, W, k)
        signal_by_ap = [herm(H[l][k]) @ W[l, k] for l in range(channels.L)]
        Y.append(inv(V) @ sum(signal_by_ap))

        interference = V - sum(B @ herm(B) for B in signal_by_ap)
        U_k = sum(herm(B) @ inv(interference) @ B for B in signal_by_ap)
        U.append(np.asarray(U_k))
    return Y, U


def _precoders_of_ap(
    channels: Channels, H: list[PerUser], M: PerUser, YU: PerUser, l: int
) -> ComplexArray:
    """Return AP l's precoders, shape (K, Mb, d): eqs. (18) and (21), with Algorithm 1.

    M is Y Ū Y^H. `YU` is the product on the right of eq. (21), which is Y U or Y Ū.
    """
    alpha_squared = channels.alpha**2
    identity = np.eye(channels.Mb)

    A = np.zeros((channels.Mb, channels.Mb), dtype=complex)
    for k in range(channels.K):
        A += H[l][k] @ M[k] @ herm(H[l][k]) + channels.var_D[l, k] * tr(M[k]) * identity
        for r in range(channels.R):
            G = channels.G[r, k]
            S = channels.S[l, r]
            var_G = channels.var_G[r, k]
            var_S = channels.var_S[l, r]
            A += alpha_squared * var_G * tr(M[k]) * (channels.N * var_S * identity + herm(S) @ S)
            A += alpha_squared * var_S * tr(G @ M[k] @ herm(G)) * identity

    C = np.array([H[l][k] @ YU[k] for k in range(channels.K)])
    return algorithm_1(A, C, channels.p_max[l])


def _phases(
    channels: Channels, W: ComplexArray, M: PerUser, Y_U_bar: PerUser, theta: ComplexArray
) -> ComplexArray:
    """Return the next θ: eqs. (24) to (31), then Algorithm 2."""
    S = np.hstack([np.vstack(list(to_irss)) for to_irss in channels.S])  # (RN, L·Mb)
    X = [np.vstack(list(W[:, k])) for k in range(channels.K)]  # each (L·Mb, d)
    Q = sum(X_k @ herm(X_k) for X_k in X)

    elements = theta.size
    user_side = np.zeros((elements, elements), dtype=complex)
    Omega = np.zeros((elements, elements), dtype=complex)
    for k in range(channels.K):
        G = np.vstack(list(channels.G[:, k]))  # (RN, Mu)
        D = np.vstack(list(channels.D[:, k]))  # (L·Mb, Mu)
        user_side += G @ M[k] @ herm(G)
        Omega += G @ Y_U_bar[k] @ herm(X[k]) @ herm(S) - G @ M[k] @ herm(D) @ Q @ herm(S)

    Z = user_side * (S @ Q @ herm(S)).T
    return algorithm_2(Z, np.diag(Omega), theta, channels.alpha)


def printed_iteration(
    channels: Channels, W: ComplexArray, theta: ComplexArray, literal: bool
) -> tuple[ComplexArray, ComplexArray]:
    """Return the next W and θ.

    Eq. (21) is printed with U, where P3 gives Ū = I + U. With `literal` it keeps U.
    """
    users = range(channels.K)
    H = _effective_channels(channels, theta)
    Y, U = _auxiliaries(channels, H, W)
    Y_U_bar = [Y[k] @ (U[k] + np.eye(len(U[k]))) for k in users]
    M = [Y_U_bar[k] @ herm(Y[k]) for k in users]

    YU = [Y[k] @ U[k] for k in users] if literal else Y_U_bar
    W = np.array([_precoders_of_ap(channels, H, M, YU, l) for l in range(channels.L)])
    if theta.size:
        theta = _phases(channels, W, M, Y_U_bar, theta)
    return W, theta
