"""One iteration of Algorithm 3, typed in from eqs. (14) to (40) with plain loops.

It shares no code with refimpl. Names are the manuscript's. Only the slips that docs/departures.md
lists are mended, and the error terms sum over the IRSs.
"""

from typing import Any

import numpy as np
from numpy.linalg import inv

Array = Any


def herm(matrix: Array) -> Array:
    """Return the conjugate transpose."""
    return matrix.conj().T


def tr(matrix: Array) -> float:
    """Return a Hermitian matrix's trace."""
    return float(np.trace(matrix).real)


def algorithm_1(A: Array, C: Array, p_max: float) -> Array:
    """Return (A + λI)⁻¹ C for the least λ that meets the power limit, by bisection."""
    values, vectors = np.linalg.eigh(A)
    parts = herm(vectors) @ C
    powers = np.sum(abs(parts) ** 2, axis=(0, 2))
    low, high = 0.0, np.sqrt(powers.sum() / p_max)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if powers @ (values + middle) ** -2 > p_max else (low, middle)
    return vectors / (values + high) @ parts


def algorithm_2(z: Array, omega: Array, start: Array, alpha: float) -> Array:
    """Return θ after ASO's sweeps, with the stop rule of docs/model.md."""
    theta = start.flatten()
    values = [(2 * np.vdot(theta, omega) - np.vdot(theta, z @ theta)).real]
    while len(values) <= 20:
        for i in range(len(theta)):
            mu = omega[i] - z[i, :i] @ theta[:i] - z[i, i + 1 :] @ theta[i + 1 :]  # eq. (36a)
            theta[i] = alpha * np.exp(1j * np.angle(mu))  # eq. (40)
        values.append((2 * np.vdot(theta, omega) - np.vdot(theta, z @ theta)).real)
        if values[-1] - values[-2] <= 1e-6 * abs(values[-1]):
            break
    return theta.reshape(start.shape)


def _auxiliaries(ch: Any, H: Array, W: Array) -> tuple[list[Array], list[Array]]:
    """Return Y of eq. (14) and U of eq. (16)."""
    (L, K, _, Mu), a2, Y, U = ch.D.shape, ch.alpha**2, [], []
    for k in range(K):
        V = ch.noise[k] * np.eye(Mu, dtype=complex)  # eq. (15)
        for l, i in np.ndindex(L, K):
            Q = W[l, i] @ herm(W[l, i])
            V += herm(H[l][k]) @ Q @ H[l][k] + ch.var_D[l, k] * tr(Q) * np.eye(Mu)
            for r, (G, S) in enumerate(zip(ch.G[:, k], ch.S[l], strict=True)):
                V += (
                    a2
                    * ch.var_S[l, r]
                    * tr(Q)
                    * (herm(G) @ G + len(G) * ch.var_G[r, k] * np.eye(Mu))
                )
                V += a2 * ch.var_G[r, k] * tr(S @ Q @ herm(S)) * np.eye(Mu)
        own = [herm(H[l][k]) @ W[l, k] for l in range(L)]
        Y.append(inv(V) @ sum(own))
        rest = V - sum(B @ herm(B) for B in own)
        U.append(sum(herm(B) @ inv(rest) @ B for B in own))
    return Y, U


def _precoders(ch: Any, H: Array, M: list[Array], right: list[Array], l: int) -> Array:
    """Return AP l's precoders: eqs. (18) and (21), with Algorithm 1."""
    a2, identity = ch.alpha**2, np.eye(ch.D.shape[2])
    A = 0j * identity
    for k in range(len(M)):
        A += H[l][k] @ M[k] @ herm(H[l][k]) + ch.var_D[l, k] * tr(M[k]) * identity
        for r, (G, S) in enumerate(zip(ch.G[:, k], ch.S[l], strict=True)):
            A += a2 * ch.var_G[r, k] * tr(M[k]) * (len(G) * ch.var_S[l, r] * identity + herm(S) @ S)
            A += a2 * ch.var_S[l, r] * tr(G @ M[k] @ herm(G)) * identity
    return algorithm_1(A, np.array([H[l][k] @ right[k] for k in range(len(M))]), ch.p_max[l])


def _phases(ch: Any, W: Array, M: list[Array], YU: list[Array], theta: Array) -> Array:
    """Return θ: eqs. (24) to (31), then Algorithm 2."""
    S = np.hstack([np.vstack(list(own)) for own in ch.S])
    stacked = [np.vstack(list(W[:, k])) for k in range(len(M))]
    total, Z, Omega = sum(own @ herm(own) for own in stacked), 0j, 0j
    for k in range(len(M)):
        G, D = np.vstack(list(ch.G[:, k])), np.vstack(list(ch.D[:, k]))
        Z += G @ M[k] @ herm(G)
        Omega += G @ YU[k] @ herm(stacked[k]) @ herm(S) - G @ M[k] @ herm(D) @ total @ herm(S)
    return algorithm_2(Z * (S @ total @ herm(S)).T, np.diag(Omega), theta, ch.alpha)


def printed_iteration(ch: Any, W: Array, theta: Array, literal: bool) -> tuple[Array, Array]:
    """Return the next W and θ. Eq. (21) has U if `literal`, and otherwise Ū."""
    L, K = ch.D.shape[:2]
    H = [[ch.D[l, k] for k in range(K)] for l in range(L)]
    for l, k, r in np.ndindex(L, K, len(theta)):
        H[l][k] = H[l][k] + herm(herm(ch.G[r, k]) @ np.diag(theta[r]) @ ch.S[l, r])  # eq. (4)
    Y, U = _auxiliaries(ch, H, W)
    YU = [Y[k] @ (U[k] + np.eye(len(U[k]))) for k in range(K)]
    M = [YU[k] @ herm(Y[k]) for k in range(K)]
    right = [Y[k] @ U[k] for k in range(K)] if literal else YU
    W = np.array([_precoders(ch, H, M, right, l) for l in range(L)])
    return W, _phases(ch, W, M, YU, theta) if theta.size else theta
