"""Small networks, and the manuscript typed in with plain loops. Logarithms are natural."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pytest
from numpy.linalg import inv

# The sizes differ, so that a wrong index or transpose shows.
L, R, K, Mb, Mu, N = 3, 2, 4, 5, 2, 6
ALPHA = 0.8
DRAWS = 4000  # of the CSI errors
STANDARD_ERRORS = 5  # A sample mean that is further than this from a value refutes it.
ROUNDING = 1e-9  # relative
CLEARLY = 1e-3  # A relative difference that no rounding explains.

both_transmissions = pytest.mark.parametrize(
    "coherent", [False, True], ids=["noncoherent", "coherent"]
)


def herm(matrix):
    return matrix.conj().swapaxes(-1, -2)


def tr(matrix):
    return np.trace(matrix, axis1=-2, axis2=-1)


def gram(matrix):
    return matrix @ herm(matrix)


def log_det(matrix):
    return np.linalg.slogdet(matrix)[1]


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def distance(value, reference):
    assert np.shape(value) == np.shape(reference)
    return np.linalg.norm(np.subtract(value, reference)) / np.linalg.norm(reference)


def agrees(value, reference):
    return distance(value, reference) < ROUNDING


def differs(value, reference):
    return distance(value, reference) > CLEARLY


def standard_error(samples):
    return samples.std(axis=0) / np.sqrt(len(samples))


def is_mean_of(value, samples):
    """Say whether each entry of a value could be the expectation of the samples."""
    deviation = abs(samples.mean(axis=0) - value)
    return bool(np.all(deviation < STANDARD_ERRORS * standard_error(samples)))


def has_positive_mean(samples):
    return samples.mean() > STANDARD_ERRORS * standard_error(samples)


@dataclass(frozen=True, eq=False)
class Network:
    """Estimated channels, the variances of their errors, and a design."""

    coherent: bool
    D: np.ndarray  # (L, K, Mb, Mu)
    G: np.ndarray  # (R, K, N, Mu)
    S: np.ndarray  # (L, R, N, Mb)
    var_D: np.ndarray  # (L, K)
    var_G: np.ndarray  # (R, K)
    var_S: np.ndarray  # (L, R)
    noise: np.ndarray  # (K,)
    p_max: np.ndarray  # (L,)
    W: np.ndarray  # (L, K, Mb, d)
    theta: np.ndarray  # (R·N,)

    @cached_property
    def H(self):
        """The estimates of eq. (4), shape (L, K, Mb, Mu)."""
        return channels(self.D, self.G, self.S, self.theta)

    @cached_property
    def H_bar(self):
        """Draws of the errors of eq. (4), shape (L, K, DRAWS, Mb, Mu)."""
        return channel_errors(self, *link_errors(self))


@cache
def network(coherent, d=Mu, seed=0):
    """Return a network with a random feasible design. The printed eq. (7) needs d = Mu."""
    rng = np.random.default_rng(seed)
    p_max = rng.uniform(0.5, 2, L)
    W = gaussian(rng, L, K, Mb, d)
    for l in range(L):
        W[l] *= np.sqrt(p_max[l]) / np.linalg.norm(W[l])

    # The IRSs' errors differ as they would under eq. (3), were one IRS much nearer than the other.
    # The four terms of eq. (13) are then of like size, so that a mistake in any of them shows.
    by_irs = np.array([0.1, 1.0])
    return Network(
        coherent=coherent,
        D=gaussian(rng, L, K, Mb, Mu),
        G=0.5 * gaussian(rng, R, K, N, Mu),
        S=0.5 * gaussian(rng, L, R, N, Mb),
        var_D=rng.uniform(0.1, 0.4, (L, K)),
        var_G=rng.uniform(0.1, 0.4, (R, K)) * by_irs[:, None],
        var_S=rng.uniform(0.1, 0.4, (L, R)) * by_irs,
        noise=rng.uniform(0.05, 0.2, K),
        p_max=p_max,
        W=W,
        theta=random_phases(rng),
    )


def with_random_phases(net):
    """Return a few copies of the network, each with other phases."""
    rng = np.random.default_rng(0)
    return [replace(net, theta=random_phases(rng)) for _ in range(4)]


def random_phases(rng):
    return ALPHA * np.exp(2j * np.pi * rng.random(R * N))


# Definitions: eqs. (2) to (9)


def channels(D, G, S, theta):
    """Return H[l, k] by eq. (2). Each link may have an axis of draws before its last two."""
    H = D.copy()
    for l, k, r in np.ndindex(L, K, R):
        diagonal = theta[r * N : (r + 1) * N]
        H[l, k] += herm((herm(G[r, k]) * diagonal) @ S[l, r])
    return H


@cache
def _unit_errors():
    rng = np.random.default_rng(1000)
    shapes = [(L, K, DRAWS, Mb, Mu), (R, K, DRAWS, N, Mu), (L, R, DRAWS, N, Mb)]
    return [gaussian(rng, *shape) for shape in shapes]


def link_errors(net):
    """Return independent draws of the errors of D, G and S, by eq. (3)."""
    variances = (net.var_D, net.var_G, net.var_S)
    pairs = zip(variances, _unit_errors(), strict=True)
    return [np.sqrt(variance)[:, :, None, None, None] * unit for variance, unit in pairs]


def channel_errors(net, D_bar, G_bar, S_bar):
    """Return the actual channels of eq. (2), less their estimates."""
    D = net.D[:, :, None] + D_bar
    G = net.G[:, :, None] + G_bar
    S = net.S[:, :, None] + S_bar
    return channels(D, G, S, net.theta) - net.H[:, :, None]


def gains(net, H, k, i):
    """Return what multiplies user i's independent symbols in user k's signal, by eq. (6)."""
    by_ap = [herm(H[l, k]) @ net.W[l, i] for l in range(L)]
    if net.coherent:
        return sum(by_ap)
    return np.concatenate(by_ap, axis=-1)


def covariance(net, H, k, users=range(K)):
    """Return the covariance of what these users' symbols cause at user k, through H."""
    return sum(gram(gains(net, H, k, i)) for i in users)


def others(k):
    return [i for i in range(K) if i != k]


def random_V(net, k):
    """Return draws of the covariance of all but the first term of eq. (6), which eq. (8) means."""
    interference = covariance(net, net.H, k, others(k))
    return interference + covariance(net, net.H_bar, k) + net.noise[k] * np.eye(Mu)


def user_rate(net, k, V):
    """Return the information that user k receives, if all else has the covariance V."""
    return log_det(V + covariance(net, net.H, k, [k])) - log_det(V)


def sum_rates(net):
    """Return draws of the sum rate. Their expectation is eq. (9)."""
    return sum(user_rate(net, k, random_V(net, k)) for k in range(K))


def f1_of_user(Y, U, signal, total):
    """Return one user's part of eq. (12). `total` is the sum of its three covariances."""
    U_bar = U + np.eye(len(U))
    linear = tr(U_bar @ herm(Y) @ signal) + tr(U_bar @ herm(signal) @ Y)
    return (log_det(U_bar) - tr(U) + linear - tr(U_bar @ herm(Y) @ total @ Y)).real


# Formulas as printed


def added_amplitudes(net, k):
    """Return the sum over the APs in eqs. (12), (14) and (25a)."""
    return sum(herm(net.H[l, k]) @ net.W[l, k] for l in range(L))


def added_powers(net, H, k, users=range(K)):
    """Return the double sum in eqs. (8), (12) and (25b)."""
    return sum(gram(herm(H[l, k]) @ net.W[l, i]) for l in range(L) for i in users)


def merged_links(net):
    """Return each user's D_k and G_k, and S, as in eqs. (4) and (24)."""
    D = [np.vstack(net.D[:, k]) for k in range(K)]
    G = [np.vstack(net.G[:, k]) for k in range(K)]
    S = np.hstack([np.vstack(net.S[l]) for l in range(L)])
    return D, G, S


def stacked_precoders(net):
    """Return each W_i of eq. (24a)."""
    return [np.vstack(net.W[:, i]) for i in range(K)]


def printed_error_covariance(net, k):
    """Return the error terms of eq. (15). Its one variance for all IRSs is given their mean."""
    G = np.vstack(net.G[:, k])
    var_G = net.var_G[:, k].mean()
    E = np.zeros((Mu, Mu), dtype=complex)
    for l, i in np.ndindex(L, K):
        var_S = net.var_S[l].mean()
        power = tr(gram(net.W[l, i]))
        incident_power = tr(gram(np.vstack(net.S[l]) @ net.W[l, i]))
        E += (net.var_D[l, k] + ALPHA**2 * R * N * var_G * var_S) * power * np.eye(Mu)
        E += ALPHA**2 * var_S * power * herm(G) @ G
        E += ALPHA**2 * var_G * incident_power * np.eye(Mu)
    return E


def printed_eq_15(net, k):
    errors = printed_error_covariance(net, k)
    return added_powers(net, net.H, k) + errors + net.noise[k] * np.eye(Mu)


def printed_eq_14(net, k):
    return inv(printed_eq_15(net, k)) @ added_amplitudes(net, k)


def printed_eq_16(net, k):
    V = printed_eq_15(net, k) - added_powers(net, net.H, k, [k])
    by_ap = [herm(net.H[l, k]) @ net.W[l, k] for l in range(L)]
    return sum(herm(signal) @ inv(V) @ signal for signal in by_ap)


def printed_eq_18(net, l, Y, U_bar, first_weight, var_S):
    """Return A_l. `first_weight` stands for its Ũ, and `var_S` for its variance with no index."""
    S = np.vstack(net.S[l])
    A = np.zeros((Mb, Mb), dtype=complex)
    for k in range(K):
        G = np.vstack(net.G[:, k])
        M = Y[k] @ U_bar[k] @ herm(Y[k])
        var_G = net.var_G[:, k].mean()
        white = net.var_D[l, k] + ALPHA**2 * R * N * var_G * net.var_S[l].mean()
        A += net.H[l, k] @ Y[k] @ first_weight[k] @ herm(Y[k]) @ herm(net.H[l, k])
        A += white * tr(M) * np.eye(Mb) + ALPHA**2 * var_G * tr(M) * herm(S) @ S
        A += ALPHA**2 * var_S * tr(G @ M @ herm(G)) * np.eye(Mb)
    return A


def with_equal_irss(net):
    """Return the network with one variance for all IRSs, as eqs. (13), (15) and (18) assume."""
    var_G = np.tile(net.var_G.mean(axis=0), (R, 1))
    var_S = np.tile(net.var_S.mean(axis=1, keepdims=True), (1, R))
    return replace(net, var_G=var_G, var_S=var_S)


def algorithm_1(A, right_side, p_max, epsilon=1e-12):
    """Return the precoders at the last midpoint, as printed, and those at the upper bound."""
    # The power is a short sum over A's eigenvalues, which keeps the bisection quick.
    eigenvalues, eigenvectors = np.linalg.eigh(A)
    energies = (abs(herm(eigenvectors) @ right_side) ** 2).sum(axis=(0, 2))
    modes = list(zip(energies.tolist(), eigenvalues.tolist(), strict=True))

    def precoders(multiplier):
        return inv(A + multiplier * np.eye(Mb)) @ right_side

    def is_feasible(multiplier):
        return sum(energy / (value + multiplier) ** 2 for energy, value in modes) <= p_max

    if is_feasible(0):
        return precoders(0), precoders(0)
    lower = 0
    upper = float(np.linalg.norm(right_side) / np.sqrt(p_max))
    while True:
        midpoint = (lower + upper) / 2
        if is_feasible(midpoint):
            upper = midpoint
        else:
            lower = midpoint
        if upper - lower <= epsilon:
            return precoders(midpoint), precoders(upper)


def p4_objective(net, Y, U_bar, precoders):
    """Return eq. (26a), with these precoders as its W_k."""
    D, G, S = merged_links(net)
    W = sum(gram(precoder) for precoder in precoders)
    objective = 0
    for k in range(K):
        reflected = herm(G[k]) @ np.diag(net.theta) @ S
        objective += tr(U_bar[k] @ herm(Y[k]) @ reflected @ precoders[k])
        objective += tr(U_bar[k] @ herm(precoders[k]) @ herm(reflected) @ Y[k])
        objective -= tr(U_bar[k] @ herm(Y[k]) @ reflected @ W @ herm(reflected) @ Y[k])
        objective -= tr(U_bar[k] @ herm(Y[k]) @ reflected @ W @ D[k] @ Y[k])
        objective -= tr(U_bar[k] @ herm(Y[k]) @ herm(D[k]) @ W @ herm(reflected) @ Y[k])
    return objective.real


def p5_objective(Z, omega, theta):
    """Return eq. (32a)."""
    return (-theta.conj() @ Z @ theta + theta.conj() @ omega + omega.conj() @ theta).real
