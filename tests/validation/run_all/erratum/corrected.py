"""The erratum's algorithm, typed in step by step under its own symbols."""

from dataclasses import replace

import numpy as np
from numpy.linalg import inv

from tests.validation.run_all.erratum.manuscript import (
    ALPHA,
    K,
    L,
    Mb,
    Mu,
    N,
    R,
    algorithm_1,
    covariance,
    f1_of_user,
    gains,
    gram,
    herm,
    log_det,
    merged_links,
    tr,
)

USERS = range(K)
SETTLED = 1e-10  # Step 10 ends when a cycle changes W by less. The norm of W is about 1.
KKT_TOLERANCE = 1e-7  # This leaves room for what the last cycle of step 10 has not yet done.


def block(matrix, l, m):
    """Return AP l's rows and AP m's columns."""
    width = matrix.shape[1] // L
    return matrix[l * Mb : (l + 1) * Mb, m * width : (m + 1) * width]


def joined(H, k):
    """Return user k's channels from all APs, one above another."""
    return np.concatenate(H[:, k], axis=-2)


def precoder(net, k):
    """Return X_k."""
    if net.coherent:
        return np.vstack(net.W[:, k])
    X = np.zeros((L * Mb, L * net.W.shape[-1]), dtype=complex)
    for l in range(L):
        block(X, l, l)[:] = net.W[l, k]
    return X


class Symbols:
    """What steps 1 to 8 compute for a network's design."""

    def __init__(self, net):
        self.net = net
        self.H = [joined(net.H, k) for k in USERS]
        self.S = [np.hstack(net.S[:, r]) for r in range(R)]
        self.X = [precoder(net, k) for k in USERS]

        self.Q = sum(gram(X) for X in self.X)  # step 1
        self.p = [sum(np.linalg.norm(net.W[l, k]) ** 2 for k in USERS) for l in range(L)]
        self.s = [sum(net.var_S[l, r] * self.p[l] for l in range(L)) for r in range(R)]

        self.E = [self._step_2(k) for k in USERS]

        self.B = [herm(self.H[k]) @ self.X[k] for k in USERS]  # step 3
        self.T = [
            herm(self.H[k]) @ self.Q @ self.H[k] + self.E[k] + net.noise[k] * np.eye(Mu)
            for k in USERS
        ]
        self.V_tilde = [self.T[k] - gram(self.B[k]) for k in USERS]

        self.Y = [inv(self.T[k]) @ self.B[k] for k in USERS]  # step 4
        self.U = [herm(self.B[k]) @ inv(self.V_tilde[k]) @ self.B[k] for k in USERS]
        self.U_bar = [np.eye(len(U)) + U for U in self.U]
        self.M = [self.Y[k] @ self.U_bar[k] @ herm(self.Y[k]) for k in USERS]

        self.lower_bound = sum(log_det(U_bar) for U_bar in self.U_bar)  # step 5

        self.A = self._steps_6_to_8()
        self.C = [self.H[k] @ self.Y[k] @ self.U_bar[k] for k in USERS]

    def _step_2(self, k):
        net = self.net
        E = sum(net.var_D[l, k] * self.p[l] for l in range(L)) * np.eye(Mu, dtype=complex)
        for r in range(R):
            incident_power = tr(self.S[r] @ self.Q @ herm(self.S[r])) + N * self.s[r]
            E += ALPHA**2 * net.var_G[r, k] * incident_power * np.eye(Mu)
            E += ALPHA**2 * self.s[r] * herm(net.G[r, k]) @ net.G[r, k]
        return E

    def _steps_6_to_8(self):
        net = self.net
        A = sum(self.H[k] @ self.M[k] @ herm(self.H[k]) for k in USERS)
        h = []
        for r in range(R):
            g = sum(net.var_G[r, k] * tr(self.M[k]) for k in USERS)
            h.append(N * g + sum(tr(net.G[r, k] @ self.M[k] @ herm(net.G[r, k])) for k in USERS))
            A += ALPHA**2 * g * herm(self.S[r]) @ self.S[r]
        for l in range(L):
            c = sum(net.var_D[l, k] * tr(self.M[k]) for k in USERS)
            c += ALPHA**2 * sum(net.var_S[l, r] * h[r] for r in range(R))
            block(A, l, l)[:] += c * np.eye(Mb)
        return A


def f1(net, Y, U):
    """Return eq. (12) with the signals of eq. (6). Only its expectation is taken from step 2."""
    E = Symbols(net).E
    value = 0
    for k in USERS:
        total = covariance(net, net.H, k) + E[k] + net.noise[k] * np.eye(Mu)
        value += f1_of_user(Y[k], U[k], gains(net, net.H, k, k), total)
    return value


def p3_objective(net, A, C):
    X = [precoder(net, k) for k in USERS]
    return sum(tr(herm(X[k]) @ A @ X[k]) - 2 * tr(herm(C[k]) @ X[k]) for k in USERS).real


def step_9(net, A, C):
    W = net.W.copy()
    for l in range(L):
        right_side = np.array([block(C[k], l, l) for k in USERS])
        _, W[l] = algorithm_1(block(A, l, l), right_side, net.p_max[l])
    return W


def step_10(net, A, C):
    W = net.W.copy()
    for _ in range(500):
        before = W.copy()
        for l in range(L):
            own = np.array([C[k][l * Mb : (l + 1) * Mb] for k in USERS])
            right_side = own - sum(block(A, l, m) @ W[m] for m in range(L) if m != l)
            _, W[l] = algorithm_1(block(A, l, l), right_side, net.p_max[l])
        if np.linalg.norm(W - before) < SETTLED:
            return W
    raise AssertionError("the precoders did not settle")


def with_next_precoders(net, A, C):
    step = step_10 if net.coherent else step_9
    return replace(net, W=step(net, A, C))


def steps_11_and_12(net, old):
    """Return Z and ω for the network's precoders, and the auxiliary matrices of `old`."""
    D, G, S = merged_links(net)
    X = [precoder(net, k) for k in USERS]
    Q = sum(gram(X_k) for X_k in X)
    Z = sum(G[k] @ old.M[k] @ herm(G[k]) for k in USERS) * (S @ Q @ herm(S)).T

    Omega = 0
    for k in USERS:
        inner = old.Y[k] @ old.U_bar[k] @ herm(X[k]) - old.M[k] @ herm(D[k]) @ Q
        Omega += G[k] @ inner @ herm(S)
    return Z, np.diag(Omega)


def step_13(Z, omega, theta, i):
    """Return the new θ_i."""
    coupling = sum(Z[i, n] * theta[n] for n in range(R * N) if n != i)
    return ALPHA * np.exp(1j * np.angle(omega[i] - coupling))


def sweep(Z, omega, theta):
    theta = theta.copy()
    for i in range(R * N):
        theta[i] = step_13(Z, omega, theta, i)
    return theta


def iteration(net, sweeps=10):
    """Return the network after the precoders' step, and after the whole iteration."""
    symbols = Symbols(net)
    halfway = with_next_precoders(net, symbols.A, symbols.C)
    Z, omega = steps_11_and_12(halfway, symbols)
    theta = net.theta
    for _ in range(sweeps):
        theta = sweep(Z, omega, theta)
    return halfway, replace(halfway, theta=theta)


def solves_p3(net, symbols):
    """Say whether the precoders meet P3's KKT conditions, which suffice since it is convex."""
    gradients = [symbols.C[k] - symbols.A @ precoder(net, k) for k in USERS]
    for l in range(L):
        if net.coherent:
            gradient = np.array([each[l * Mb : (l + 1) * Mb] for each in gradients])
        else:
            gradient = np.array([block(each, l, l) for each in gradients])
        power = np.linalg.norm(net.W[l]) ** 2
        multiplier = max(0, np.vdot(net.W[l], gradient).real / power)
        residuals = [
            np.linalg.norm(gradient - multiplier * net.W[l]),
            power - net.p_max[l],
            multiplier * abs(power - net.p_max[l]),
        ]
        if max(residuals) > KKT_TOLERANCE:
            return False
    return True
