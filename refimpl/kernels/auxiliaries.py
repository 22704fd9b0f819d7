"""The rate and the auxiliary matrices, compiled, through Mu × Mu matrices alone.

For each user, B is its own signal, T the covariance of all that it receives, and V that of the
interference, the CSI error and the noise. Then

    Y Ū = V^-1 B        and        Y Ū Y^H = V^-1 B B^H T^-1

so Ū, whose order is L·d, is never formed.
"""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray
from refimpl.kernels.algebra import conjugate, dot, invert_hermitian, real_rows, reals
from refimpl.kernels.cascaded import add_reflections
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network


class Auxiliaries(NamedTuple):
    """The rate at a design, and all that P3, P5 and the gradients need.

    NumPy counterpart: `rjd.auxiliaries.Auxiliaries`.
    """

    nats: float  # the weighted sum rate
    F: ComplexArray  # (groups, m, K·Mu): the effective channels, transposed
    received: ComplexArray  # (groups, K·Mu, K·d): F_k X_i for all users k and i
    M: ComplexArray  # (K, Mu, Mu): w_k Y_k Ū_k Y_k^H
    T_inverse: ComplexArray  # (K, Mu, Mu): w_k T_k^-1
    V_inverse: ComplexArray  # (K, Mu, Mu): w_k V_k^-1


@kernel
def effective_channels(network: Network, u: ComplexArray) -> ComplexArray:
    """Return every F_k^T of eq. (4), side by side, shape (groups, m, K·Mu).

    NumPy counterpart: `model.channels.effective_channels`.
    """
    F = network.D.copy()
    if network.is_cascaded:
        add_reflections(F, network.J, u)
    elif len(u):
        reflected = np.empty(network.G.shape, np.complex128)
        for n in range(len(u)):
            for i in range(network.G.shape[1]):
                reflected[n, i] = u[n] * network.G[n, i]

        # F gains S^T reflected. As a real product, that has two rows for each antenna: one from the
        # real part of S, and one from its imaginary part.
        products = np.empty((2 * len(F), F.shape[1]), np.complex128)
        np.dot(real_rows(network.S).T, real_rows(reflected), real_rows(products))
        for antenna in range(len(F)):
            for i in range(F.shape[1]):
                from_real = products[2 * antenna, i]
                from_imag = products[2 * antenna + 1, i]
                F[antenna, i] += from_real + complex(-from_imag.imag, from_imag.real)

    _, groups, m, _ = network.SS.shape
    return F.reshape(groups, m, F.shape[1])


@kernel
def transmit_covariance(X: ComplexArray) -> ComplexArray:
    """Return each group's block of Q = X X^H, shape (groups, m, m)."""
    groups, m, _ = X.shape
    Q = np.empty((groups, m, m), np.complex128)
    X_conj = conjugate(X)
    for g in range(groups):
        np.dot(X[g], X_conj[g].T, Q[g])
    return Q


@kernel
def error_covariance(network: Network, X: ComplexArray) -> ComplexArray:
    """Return E_k of Proposition 2 plus the noise, shape (K, Mu, Mu).

    NumPy counterpart: the sum of `model.uncertainty.error_terms`.
    """
    R, K, Mu, _ = network.GG.shape
    L = len(network.var_D)
    E = np.zeros((K, Mu, Mu), np.complex128)
    for k in range(K):
        for a in range(Mu):
            E[k, a, a] = 1.0
    if not network.has_error:
        return E

    white_power = np.zeros(K)  # what the errors in D and G add at each antenna of a user
    X_by_ap = reals(X).reshape(L, 2 * X.size // L)
    Q = reals(transmit_covariance(X))
    leaked_power = np.zeros(R)  # what the error in S brings to each element of an IRS
    for l in range(L):
        ap_power = dot(X_by_ap[l], X_by_ap[l])
        for k in range(K):
            white_power[k] += network.var_D[l, k] * ap_power
        for r in range(R):
            leaked_power[r] += network.var_S[l, r] * ap_power

    for r in range(R):
        irs_power = dot(reals(network.SS[r]), Q)  # tr(S_r Q S_r^H)
        for k in range(K):
            white_power[k] += network.var_G[r, k] * irs_power
            for a in range(Mu):
                for b in range(Mu):
                    E[k, a, b] += leaked_power[r] * network.GG[r, k, a, b]

    for k in range(K):
        for a in range(Mu):
            E[k, a, a] += white_power[k]
    return E


@kernel
def split_covariances(received: ComplexArray, signal: ComplexArray, V: ComplexArray) -> None:
    """Write the covariance of each user's own streams into `signal`, and add the others' to V.

    Both have the shape (K, Mu, Mu). NumPy counterpart: `model.rates.signal_and_interference`.
    """
    K, Mu, _ = V.shape
    d = received.shape[2] // K
    for k in range(K):
        for a in range(Mu):
            for b in range(a + 1):
                wanted = 0j
                interfering = 0j
                for g in range(len(received)):
                    for j in range(K * d):
                        term = received[g, k * Mu + a, j] * received[g, k * Mu + b, j].conjugate()
                        if k * d <= j < (k + 1) * d:
                            wanted += term
                        else:
                            interfering += term
                signal[k, a, b] = wanted
                signal[k, b, a] = wanted.conjugate()
                V[k, a, b] += interfering
                V[k, b, a] = V[k, a, b].conjugate()


@kernel
def auxiliaries(network: Network, X: ComplexArray, u: ComplexArray) -> Auxiliaries:
    """Evaluate the rate and the auxiliary matrices at a design.

    NumPy counterpart: `rjd.auxiliaries.auxiliaries`.
    """
    return auxiliaries_at(network, X, effective_channels(network, u))


@kernel
def auxiliaries_at(network: Network, X: ComplexArray, F: ComplexArray) -> Auxiliaries:
    """Evaluate the rate and the auxiliary matrices, for effective channels F that are at hand."""
    V = error_covariance(network, X)
    K, Mu, _ = V.shape
    received = np.empty((len(X), K * Mu, X.shape[2]), np.complex128)
    for g in range(len(X)):
        np.dot(F[g].T, X[g], received[g])

    signal = np.empty(V.shape, np.complex128)  # B B^H
    M = np.zeros(V.shape, np.complex128)
    split_covariances(received, signal, V)

    T = V.copy()
    nats = 0.0
    for k in range(K):
        for a in range(Mu):
            for b in range(Mu):
                T[k, a, b] += signal[k, a, b]

        # From here on, T[k] and V[k] hold their inverses.
        log_det_T = invert_hermitian(T[k])
        log_det_V = invert_hermitian(V[k])
        nats += network.weights[k] * (log_det_T - log_det_V)

        # M_k = w_k V^-1 B B^H T^-1. Half of it is added to half its adjoint, so it is Hermitian.
        for a in range(Mu):
            for c in range(Mu):
                filtered_signal = 0j
                for b in range(Mu):
                    filtered_signal += V[k, a, b] * signal[k, b, c]
                for b in range(Mu):
                    half_term = 0.5 * network.weights[k] * filtered_signal * T[k, c, b]
                    M[k, a, b] += half_term
                    M[k, b, a] += half_term.conjugate()

        for a in range(Mu):
            for b in range(Mu):
                T[k, a, b] *= network.weights[k]
                V[k, a, b] *= network.weights[k]
    return Auxiliaries(nats, F, received, M, T, V)


@kernel
def filter_streams(
    for_signal: ComplexArray, for_interference: ComplexArray, received: ComplexArray
) -> ComplexArray:
    """Multiply user k's own streams by for_signal[k], and the others by −for_interference[k].

    Both filters have the shape (K, Mu, Mu). The result has that of `received`, (groups, K·Mu, K·d).
    """
    K, Mu, _ = for_signal.shape
    d = received.shape[2] // K
    result = np.zeros(received.shape, np.complex128)
    for k in range(K):
        for j in range(K * d):
            is_signal = k * d <= j < (k + 1) * d
            for a in range(Mu):
                for b in range(Mu):
                    factor = for_signal[k, a, b] if is_signal else -for_interference[k, a, b]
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
