"""The mended Algorithm 3, typed in from the erratum's pseudocode, step by step.

It shares no code with refimpl. Names are the erratum's.
"""

from typing import Any

import numpy as np
from numpy.linalg import inv
from scipy.linalg import block_diag

from validation.cases.transcription import algorithm_1, algorithm_2, herm, tr

Array = Any
SETTLED = 1e-11  # a cycle's change in W, relative


def _joined(W: Array, common: bool) -> tuple[list[Array], Array]:
    """Return each X_k, and Q."""
    X = [np.vstack(own) if common else block_diag(*own) for own in W.swapaxes(0, 1)]
    return X, sum(own @ herm(own) for own in X)


def _precoders(ch: Any, A: Array, C: list[Array], W: Array, common: bool) -> Array:
    """Steps 9 and 10."""
    W, (L, _, Mb, d) = W.copy(), W.shape
    rows = [slice(l * Mb, (l + 1) * Mb) for l in range(L)]
    while True:
        before = W.copy()
        for l, own in enumerate(rows):
            if common:
                others = sum(A[own, rows[m]] @ W[m] for m in range(L) if m != l)
                right = np.array([C_k[own] for C_k in C]) - others
            else:
                right = np.array([C_k[own, l * d : (l + 1) * d] for C_k in C])
            W[l] = algorithm_1(A[own, own], right, ch.p_max[l])
        if not np.linalg.norm(W - before) > SETTLED * np.linalg.norm(W):
            return W


def mended_algorithm(
    ch: Any, W: Array, theta: Array, common: bool, epsilon: float, most: int, with_U: bool = False
) -> tuple[Array, Array, list[float]]:
    """Return W, θ and each iteration's rate. `with_U` leaves eq. (21) as printed."""
    (K, Mb, Mu), a2, rates = ch.D.shape[1:], ch.alpha**2, list[float]()
    surfaces, users = range(len(theta)), range(K)
    S = [np.hstack(ch.S[:, r]) for r in surfaces]
    D = [np.vstack(ch.D[:, k]) for k in users]
    while True:
        H = [D[k] + sum(herm(herm(ch.G[r, k]) * theta[r] @ S[r]) for r in surfaces) for k in users]
        X, Q = _joined(W, common)  # step 1
        p = np.array([np.linalg.norm(own) ** 2 for own in W])
        s = p @ ch.var_S
        Y, U_bar, M = [], [], []
        for k in users:
            E = p @ ch.var_D[:, k] * np.eye(Mu, dtype=complex)  # step 2
            for r in surfaces:
                E += a2 * ch.var_G[r, k] * (tr(S[r] @ Q @ herm(S[r])) + ch.N * s[r]) * np.eye(Mu)
                E += a2 * s[r] * herm(ch.G[r, k]) @ ch.G[r, k]
            B = herm(H[k]) @ X[k]  # step 3
            T = herm(H[k]) @ Q @ H[k] + E + ch.noise[k] * np.eye(Mu)
            Y.append(inv(T) @ B)  # step 4
            U_bar.append(np.eye(B.shape[1]) + herm(B) @ inv(T - B @ herm(B)) @ B)
            M.append(Y[k] @ U_bar[k] @ herm(Y[k]))
        rates.append(sum(np.log2(np.linalg.det(own).real) for own in U_bar))  # step 5
        if len(rates) > most or (len(rates) > 1 and abs(rates[-1] - rates[-2]) < epsilon):
            return W, theta, rates
        traces = np.array([tr(own) for own in M])
        g = ch.var_G @ traces  # step 6
        h = [
            ch.N * g[r] + sum(tr(G @ M[k] @ herm(G)) for k, G in enumerate(ch.G[r]))
            for r in surfaces
        ]
        c = ch.var_D @ traces + a2 * ch.var_S @ np.array(h)  # step 7
        A = sum(H[k] @ M[k] @ herm(H[k]) for k in users) + np.diag(np.repeat(c, Mb))  # step 8
        A = A + a2 * sum(g[r] * herm(S[r]) @ S[r] for r in surfaces)
        C = [H[k] @ Y[k] @ (U_bar[k] - with_U * np.eye(len(U_bar[k]))) for k in users]
        W = _precoders(ch, A, C, W, common)
        if theta.size and ch.alpha > 0:
            (X, Q), all_S = _joined(W, common), np.vstack(S)  # step 11
            G = [np.vstack(ch.G[:, k]) for k in users]
            Z = sum(G[k] @ M[k] @ herm(G[k]) for k in users) * (all_S @ Q @ herm(all_S)).T
            inner = [Y[k] @ U_bar[k] @ herm(X[k]) - M[k] @ herm(D[k]) @ Q for k in users]
            omega = np.diag(sum(G[k] @ inner[k] for k in users) @ herm(all_S))  # step 12
            theta = algorithm_2(Z, omega, theta, ch.alpha)  # step 13
