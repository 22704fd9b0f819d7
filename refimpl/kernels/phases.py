"""P5, compiled, on unit-modulus u = θ / α."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import conjugate, real_form, reals
from refimpl.kernels.auxiliaries import Auxiliaries, transmit_covariance, weight_users
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.precoder import weighted_receivers

TILE = 32  # rows of Z formed at once, so that its two factors stay in the cache


@kernel
def phase_field(net: Network, pull: ComplexArray, X: ComplexArray) -> ComplexArray:
    """Return diag(Σ_k G_k pull_k X^H S^H), which is ω or ω − Zθ according to `pull`."""
    field = np.zeros(len(net.S), np.complex128)
    if len(field) == 0:
        return field
    groups, m, _ = X.shape
    rows = pull.shape[1]
    by_antenna, pull = np.empty((groups, m, rows), np.complex128), conjugate(pull)
    for g in range(groups):
        np.dot(X[g], pull[g].T, by_antenna[g])
    expanded = real_form(by_antenna.reshape(groups * m, rows))
    by_element = np.dot(net.S.view(np.float64), expanded).view(np.complex128)
    for n in range(len(field)):
        total = 0j
        for i in range(rows):
            total += net.G[n, i] * by_element[n, i]
        field[n] = total.conjugate()
    return field


@kernel
def linear_term(net: Network, X: ComplexArray, aux: Auxiliaries) -> ComplexArray:
    """Return ω of eq. (31)."""
    pull = weighted_receivers(aux)
    direct = weight_users(aux.M, net.D).reshape(aux.F.shape)
    for g in range(len(X)):
        flat, through = reals(pull[g]), reals(np.dot(direct[g].T, X[g]))
        for i in range(len(flat)):
            flat[i] -= through[i]
    return phase_field(net, pull, X)


@kernel
def incident_covariance(net: Network, X: ComplexArray) -> ComplexArray:
    """Return S Q, in one product: one for each AP would cost more in calls than it saves."""
    Q = transmit_covariance(X)
    groups, m, _ = Q.shape
    dense = np.zeros((groups * m, groups * m), np.complex128)
    for g in range(groups):
        for i in range(m):
            for j in range(m):
                dense[g * m + i, g * m + j] = Q[g, i, j]
    return np.dot(net.S, dense)


@kernel
def phase_problem(
    net: Network, X: ComplexArray, aux: Auxiliaries
) -> tuple[RealArray, ComplexArray]:
    """Return Z of eq. (30), as planes of real and imaginary parts (2, RN, RN), and ω.

    Z is Hermitian, so only the tiles on and below the diagonal are multiplied out.
    """
    size = len(net.S)
    GM, SQ = conjugate(weight_users(aux.M, net.G)), conjugate(incident_covariance(net, X))
    Z = np.empty((2, size, size))
    for first in range(0, size, TILE):
        last = min(first + TILE, size)
        receive = np.dot(GM[first:last], net.G[:last].T)
        transmit = np.dot(SQ[first:last], net.S[:last].T)
        for i in range(last - first):
            real, imag, left, right = Z[0, first + i], Z[1, first + i], receive[i], transmit[i]
            for j in range(last):
                entry = left[j] * right[j]
                real[j], imag[j] = entry.real, entry.imag
        for j in range(first):
            for i in range(first, last):
                Z[0, j, i], Z[1, j, i] = Z[0, i, j], -Z[1, i, j]
    return Z, linear_term(net, X, aux)


@kernel
def row_product(Z: RealArray, n: int, v: RealArray, column: int) -> complex:
    """Return Σ_m Z[n, m] v[column, m], for Z and v stored as real and imaginary planes."""
    real, imag = 0.0, 0.0
    for m in range(Z.shape[2]):
        real += Z[0, n, m] * v[0, column, m] - Z[1, n, m] * v[1, column, m]
        imag += Z[0, n, m] * v[1, column, m] + Z[1, n, m] * v[0, column, m]
    return complex(real, imag)


@kernel
def best_phase(mu: complex, levels: int) -> complex:
    """Return the allowed unit number nearest to mu, eq. (40); `levels` is 0 when continuous."""
    if levels:
        step = 2 * np.pi / levels
        angle = step * np.rint(np.arctan2(mu.imag, mu.real) / step)
        return complex(np.cos(angle), np.sin(angle))
    squared = mu.real * mu.real + mu.imag * mu.imag
    if not 1e-290 < squared < 1e290:
        angle = np.arctan2(mu.imag, mu.real)
        return complex(np.cos(angle), np.sin(angle))
    return mu * (1 / np.sqrt(squared))


@kernel
def aso(
    Z: RealArray, omega: ComplexArray, u: ComplexArray, levels: int, tolerance: float, sweeps: int
) -> ComplexArray:
    """Run Algorithm 2 until a sweep gains less than `tolerance` times the objective."""
    u, v, value, only = u.copy(), np.empty((2, 1, len(u))), 0.0, np.int64(0)
    for n in range(len(u)):
        v[0, 0, n], v[1, 0, n] = u[n].real, u[n].imag
    for n in range(len(u)):
        value += (u[n].conjugate() * (2 * omega[n] - row_product(Z, n, v, only))).real
    for _ in range(sweeps):
        gain = 0.0
        for n in range(len(u)):
            mu = omega[n] - row_product(Z, n, v, only) + Z[0, n, n] * u[n]
            if mu != 0:
                new = best_phase(mu, levels)
                gain += 2 * ((new - u[n]).conjugate() * mu).real
                u[n], v[0, 0, n], v[1, 0, n] = new, new.real, new.imag
        value += gain
        if gain <= tolerance * abs(value):
            break
    return u
