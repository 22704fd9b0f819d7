"""The corrected Algorithm 3, typed in from the erratum's pseudocode, step by step.

Names and step numbers are the erratum's, without its hats: every channel here is an estimate.
`common` says that all APs send the same symbols, which is coherent transmission. Otherwise each AP
sends symbols of its own, which is noncoherent transmission.
"""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import inv
from scipy.linalg import block_diag

from refimpl import Channels
from refimpl.arrays import ComplexArray
from validation.cases.transcriptions.subproblems import algorithm_1, algorithm_2, herm, tr

SETTLED = 1e-11  # The cycles over the APs end when one changes W by less, relative to its norm.

PerUser = list[ComplexArray]  # one matrix for each user


@dataclass(frozen=True)
class _Auxiliaries:
    """What step 4 computes for each user."""

    Y: PerUser  # the MMSE filter, (Mu, streams)
    U_bar: PerUser  # the inverse of its error covariance, (streams, streams)
    M: PerUser  # Y Ū Y^H, (Mu, Mu)


def _links_to_irss(channels: Channels) -> list[ComplexArray]:
    """Return each IRS's S_r, its links from all APs side by side, shape (N, L·Mb)."""
    return [np.hstack(list(channels.S[:, r])) for r in range(channels.R)]


def _direct_links(channels: Channels) -> PerUser:
    """Return each user's D_k, its links from all APs one above another, shape (L·Mb, Mu)."""
    return [np.vstack(list(channels.D[:, k])) for k in range(channels.K)]


def _effective_channels(channels: Channels, theta: ComplexArray) -> PerUser:
    """Return each user's H_k, direct and reflected together, shape (L·Mb, Mu)."""
    S = _links_to_irss(channels)
    H = []
    for k, D_k in enumerate(_direct_links(channels)):
        by_irs = [(herm(channels.G[r, k]) * theta[r]) @ S[r] for r in range(channels.R)]
        H.append(D_k + sum(herm(reflected) for reflected in by_irs))
    return H


def _network_precoders(W: ComplexArray, common: bool) -> tuple[PerUser, ComplexArray]:
    """Step 1: return each user's precoder X_k over all antennas, and Q = Σ_k X_k X_k^H."""
    by_user = W.swapaxes(0, 1)
    X = [np.vstack(W_k) if common else block_diag(*W_k) for W_k in by_user]
    Q = sum(X_k @ herm(X_k) for X_k in X)
    return X, np.asarray(Q)


def _error_covariances(channels: Channels, W: ComplexArray, Q: ComplexArray) -> PerUser:
    """Step 2: return each E_k, the mean covariance that CSI errors cause, shape (Mu, Mu)."""
    alpha_squared = channels.alpha**2
    identity = np.eye(channels.Mu)
    S = _links_to_irss(channels)
    p = np.array([np.linalg.norm(W_l) ** 2 for W_l in W])  # each AP's power
    s = p @ channels.var_S

    E = []
    for k in range(channels.K):
        E_k = (p @ channels.var_D[:, k]) * np.eye(channels.Mu, dtype=complex)
        for r in range(channels.R):
            G = channels.G[r, k]
            incident_power = tr(S[r] @ Q @ herm(S[r])) + channels.N * s[r]
            E_k += alpha_squared * channels.var_G[r, k] * incident_power * identity
            E_k += alpha_squared * s[r] * herm(G) @ G
        E.append(E_k)
    return E


def _auxiliaries(channels: Channels, H: PerUser, W: ComplexArray, common: bool) -> _Auxiliaries:
    """Steps 1 to 4: return each user's receiver and weight for the precoders W."""
    X, Q = _network_precoders(W, common)
    E = _error_covariances(channels, W, Q)

    Y = []
    U_bar = []
    M = []
    for k in range(channels.K):
        B = herm(H[k]) @ X[k]  # step 3
        T = herm(H[k]) @ Q @ H[k] + E[k] + channels.noise[k] * np.eye(channels.Mu)
        Y.append(inv(T) @ B)  # step 4
        U_bar.append(np.eye(B.shape[1]) + herm(B) @ inv(T - B @ herm(B)) @ B)
        M.append(Y[k] @ U_bar[k] @ herm(Y[k]))
    return _Auxiliaries(Y, U_bar, M)


def _quadratic_term(channels: Channels, H: PerUser, M: PerUser) -> ComplexArray:
    """Steps 6 to 8: return P3's matrix A, shape (L·Mb, L·Mb)."""
    alpha_squared = channels.alpha**2
    S = _links_to_irss(channels)
    surfaces = range(channels.R)
    users = range(channels.K)

    traces = np.array([tr(M_k) for M_k in M])
    g = channels.var_G @ traces  # step 6
    h = []
    for r in surfaces:
        G = channels.G[r]
        h.append(channels.N * g[r] + sum(tr(G[k] @ M[k] @ herm(G[k])) for k in users))

    c = channels.var_D @ traces + alpha_squared * channels.var_S @ np.array(h)  # step 7

    A = sum(H[k] @ M[k] @ herm(H[k]) for k in users) + np.diag(np.repeat(c, channels.Mb))  # step 8
    return A + alpha_squared * sum(g[r] * herm(S[r]) @ S[r] for r in surfaces)


def _linear_terms(H: PerUser, aux: _Auxiliaries, with_U: bool) -> PerUser:
    """Return P3's C_k = H_k Y_k Ū_k, or with U_k = Ū_k − I in the place of Ū_k."""
    C = []
    for H_k, Y_k, weight in zip(H, aux.Y, aux.U_bar, strict=True):
        if with_U:
            weight = weight - np.eye(len(weight))
        C.append(H_k @ Y_k @ weight)
    return C


def _precoders(
    channels: Channels, A: ComplexArray, C: PerUser, W: ComplexArray, common: bool
) -> ComplexArray:
    """Steps 9 and 10: return the next W, by cycling Algorithm 1 over the APs until it settles."""
    W = W.copy()
    L, _, Mb, d = W.shape
    antennas = [slice(l * Mb, (l + 1) * Mb) for l in range(L)]
    while True:
        before = W.copy()
        for l, rows in enumerate(antennas):
            if common:
                from_other_aps = sum(A[rows, antennas[m]] @ W[m] for m in range(L) if m != l)
                right_side = np.array([C_k[rows] for C_k in C]) - from_other_aps
            else:
                streams = slice(l * d, (l + 1) * d)
                right_side = np.array([C_k[rows, streams] for C_k in C])
            W[l] = algorithm_1(A[rows, rows], right_side, channels.p_max[l])

        is_moving = np.linalg.norm(W - before) > SETTLED * np.linalg.norm(W)
        if not is_moving:  # A NaN ends the loop too.
            return W


def _phases(
    channels: Channels, aux: _Auxiliaries, W: ComplexArray, theta: ComplexArray, common: bool
) -> ComplexArray:
    """Steps 11 to 13: return the next θ, for the new W and the old Y and Ū."""
    users = range(channels.K)
    Y, U_bar, M = aux.Y, aux.U_bar, aux.M
    D = _direct_links(channels)
    G = [np.vstack(list(channels.G[:, k])) for k in users]  # each (RN, Mu)
    S = np.vstack(_links_to_irss(channels))  # (RN, L·Mb)

    X, Q = _network_precoders(W, common)  # step 11
    Z = sum(G[k] @ M[k] @ herm(G[k]) for k in users) * (S @ Q @ herm(S)).T

    inner = [Y[k] @ U_bar[k] @ herm(X[k]) - M[k] @ herm(D[k]) @ Q for k in users]
    omega = np.diag(sum(G[k] @ inner[k] for k in users) @ herm(S))  # step 12

    return algorithm_2(Z, omega, theta, channels.alpha)  # step 13


def corrected_algorithm(
    channels: Channels,
    W: ComplexArray,
    theta: ComplexArray,
    common: bool,
    epsilon: float,
    max_iter: int,
    with_U: bool = False,
) -> tuple[ComplexArray, ComplexArray, list[float]]:
    """Return the final W and θ, and step 5's lower bound at the start and after each iteration.

    The bound is given in bit/s/Hz. It stops once an iteration changes that by less than `epsilon`,
    or after `max_iter` iterations. `with_U` leaves eq. (21) as printed, with U in the place of Ū.
    """
    rates: list[float] = []
    while True:
        H = _effective_channels(channels, theta)
        aux = _auxiliaries(channels, H, W, common)

        rates.append(sum(np.log2(np.linalg.det(U_bar).real) for U_bar in aux.U_bar))  # step 5
        iterations = len(rates) - 1
        has_converged = iterations > 0 and abs(rates[-1] - rates[-2]) < epsilon
        if has_converged or iterations >= max_iter:
            return W, theta, rates

        A = _quadratic_term(channels, H, aux.M)
        C = _linear_terms(H, aux, with_U)
        W = _precoders(channels, A, C, W, common)
        if theta.size and channels.alpha > 0:
            theta = _phases(channels, aux, W, theta, common)
