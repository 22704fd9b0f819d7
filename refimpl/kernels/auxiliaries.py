"""The rate and the auxiliary matrices, through Mu × Mu matrices alone.

Y Ū = V^-1 B and Y Ū Y^H = V^-1 B B^H T^-1, so Ū, whose order is L·d, is never formed.
"""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray
from refimpl.kernels.algebra import conjugate, dot, invert_hermitian, real_rows, reals
from refimpl.kernels.cascaded import add_reflections
from refimpl.kernels.jit import inlined_kernel, kernel
from refimpl.kernels.network import Network


class Auxiliaries(NamedTuple):
    """Twin of `rjd.auxiliaries.Auxiliaries`."""

    nats: float
    F: ComplexArray  # (groups, m, K·Mu): the effective channels, transposed
    received: ComplexArray  # (groups, K·Mu, K·d): F_k X_i for every user k and i
    M: ComplexArray  # (K, Mu, Mu)
    T_inverse: ComplexArray  # times w_k
    V_inverse: ComplexArray  # times w_k


@kernel
def effective_channels(net: Network, u: ComplexArray) -> ComplexArray:
    """Return every F_k^T of eq. (4), side by side."""
    F = net.D.copy()
    if net.is_cascaded:
        add_reflections(F, net.J, u)
    elif len(u):
        reflected = np.empty(net.G.shape, np.complex128)
        for n in range(len(u)):
            for i in range(net.G.shape[1]):
                reflected[n, i] = u[n] * net.G[n, i]
        parts = np.empty((2 * len(F), F.shape[1]), np.complex128)
        np.dot(real_rows(net.S).T, real_rows(reflected), real_rows(parts))
        for m in range(len(F)):  # rows 2m and 2m + 1 come from the real and imaginary parts of S
            for i in range(F.shape[1]):
                imag = parts[2 * m + 1, i]
                F[m, i] += parts[2 * m, i] + complex(-imag.imag, imag.real)
    return F.reshape(net.SS.shape[1], net.SS.shape[2], F.shape[1])


@kernel
def transmit_covariance(X: ComplexArray) -> ComplexArray:
    """Return each group's block of Q."""
    Q, X_conj = np.empty((len(X), X.shape[1], X.shape[1]), np.complex128), conjugate(X)
    for g in range(len(X)):
        np.dot(X[g], X_conj[g].T, Q[g])
    return Q


@kernel
def error_covariance(net: Network, X: ComplexArray) -> ComplexArray:
    """Return E_k of Proposition 2 plus the noise."""
    R, K, Mu, _ = net.GG.shape
    L = len(net.var_D)
    E = np.zeros((K, Mu, Mu), np.complex128)
    for k in range(K):
        for a in range(Mu):
            E[k, a, a] = 1.0
    if not net.has_error:
        return E
    white = np.zeros(K)
    by_ap, Q = reals(X).reshape(L, 2 * X.size // L), reals(transmit_covariance(X))
    leaked = np.zeros(R)
    for l in range(L):
        power = dot(by_ap[l], by_ap[l])
        for k in range(K):
            white[k] += net.var_D[l, k] * power
        for r in range(R):
            leaked[r] += net.var_S[l, r] * power
    for r in range(R):
        incident = dot(reals(net.SS[r]), Q)
        for k in range(K):
            white[k] += net.var_G[r, k] * incident
            for a in range(Mu):
                for b in range(Mu):
                    E[k, a, b] += leaked[r] * net.GG[r, k, a, b]
    for k in range(K):
        for a in range(Mu):
            E[k, a, a] += white[k]
    return E


@kernel
def add_covariances(received: ComplexArray, signal: ComplexArray, V: ComplexArray) -> None:
    """Add each user's own streams to `signal` and all the others to V."""
    K, Mu, _ = V.shape
    d = received.shape[2] // K
    for k in range(K):
        for a in range(Mu):
            for b in range(a + 1):
                own, others = 0j, 0j
                for g in range(len(received)):
                    for j in range(K * d):
                        term = received[g, k * Mu + a, j] * received[g, k * Mu + b, j].conjugate()
                        if k * d <= j < (k + 1) * d:
                            own += term
                        else:
                            others += term
                signal[k, a, b], signal[k, b, a] = own, own.conjugate()
                V[k, a, b] += others
                V[k, b, a] = V[k, a, b].conjugate()


@inlined_kernel
def auxiliaries(net: Network, X: ComplexArray, u: ComplexArray) -> Auxiliaries:
    """Evaluate the rate in nats, and all that P3, P5 and the gradients need."""
    return auxiliaries_at(net, X, effective_channels(net, u))


@kernel
def auxiliaries_at(net: Network, X: ComplexArray, F: ComplexArray) -> Auxiliaries:
    """Do the same for given effective channels."""
    V = error_covariance(net, X)
    K, Mu, _ = V.shape
    received = np.empty((len(X), K * Mu, X.shape[2]), np.complex128)
    for g in range(len(X)):
        np.dot(F[g].T, X[g], received[g])
    signal, M = np.empty(V.shape, np.complex128), np.zeros(V.shape, np.complex128)
    add_covariances(received, signal, V)
    T, nats = V.copy(), 0.0
    for k in range(K):
        for a in range(Mu):
            for b in range(Mu):
                T[k, a, b] += signal[k, a, b]
        nats += net.weights[k] * (invert_hermitian(T[k]) - invert_hermitian(V[k]))
        for a in range(Mu):
            for c in range(Mu):
                left = 0j
                for b in range(Mu):
                    left += V[k, a, b] * signal[k, b, c]
                for b in range(Mu):
                    half = 0.5 * net.weights[k] * left * T[k, c, b]
                    M[k, a, b] += half
                    M[k, b, a] += half.conjugate()
        for a in range(Mu):
            for b in range(Mu):
                T[k, a, b] *= net.weights[k]
                V[k, a, b] *= net.weights[k]
    return Auxiliaries(nats, F, received, M, T, V)


@kernel
def filter_streams(own: ComplexArray, other: ComplexArray, received: ComplexArray) -> ComplexArray:
    """Multiply user k's own streams by own[k], and the other streams it receives by −other[k]."""
    K, Mu, _ = own.shape
    d = received.shape[2] // K
    result = np.zeros(received.shape, np.complex128)
    for k in range(K):
        for j in range(K * d):
            is_own = k * d <= j < (k + 1) * d
            for a in range(Mu):
                for b in range(Mu):
                    factor = own[k, a, b] if is_own else -other[k, a, b]
                    for g in range(len(received)):
                        result[g, k * Mu + a, j] += factor * received[g, k * Mu + b, j]
    return result


@kernel
def weight_users(M: ComplexArray, columns: ComplexArray) -> ComplexArray:
    """Return columns @ blockdiag(M_k)^T, for columns of shape (n, K·Mu)."""
    K, Mu, _ = M.shape
    result = np.zeros(columns.shape, np.complex128)
    for k in range(K):
        for a in range(Mu):
            for b in range(Mu):
                for n in range(len(columns)):
                    result[n, k * Mu + a] += M[k, a, b] * columns[n, k * Mu + b]
    return result
