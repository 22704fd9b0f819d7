"""P5, compiled, on unit-modulus u = θ / α."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels import cascaded
from refimpl.kernels.algebra import (
    best_element,
    block_diagonal,
    conjugate,
    dot,
    reals,
    tall_product,
)
from refimpl.kernels.auxiliaries import Auxiliaries, transmit_covariance, weight_users
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.precoder import weighted_receivers
from refimpl.tolerances import SWEEP_GAIN, SWEEPS

MANY_GROUPS = 16  # from here on, a dense Q wastes more than a plain loop does
TILE = 16  # columns of Z formed at once, so that its two factors stay in the cache


@kernel
def element_field(net: Network, by_antenna: ComplexArray) -> ComplexArray:
    """Turn the conjugate of a gradient by F, shape (L·Mb, K·Mu), into a gradient by u."""
    if net.is_cascaded:
        return cascaded.through_elements(net.J, by_antenna)
    field = np.zeros(len(net.S), np.complex128)
    if len(field):
        by_element = tall_product(net.S, by_antenna)
        for n in range(len(field)):
            total = 0j
            for i in range(by_antenna.shape[1]):
                total += net.G[n, i] * by_element[n, i]
            field[n] = total.conjugate()
    return field


@kernel
def phase_field(net: Network, pull: ComplexArray, X: ComplexArray) -> ComplexArray:
    """Return diag(Σ_k G_k pull_k X^H S^H), which is ω or ω − Zθ according to `pull`."""
    if len(net.S) + len(net.J) == 0:
        return np.zeros(0, np.complex128)
    (groups, m, _), rows = X.shape, pull.shape[1]
    by_antenna, pull = np.empty((groups, m, rows), np.complex128), conjugate(pull)
    for g in range(groups):
        np.dot(X[g], pull[g].T, by_antenna[g])
    return element_field(net, by_antenna.reshape(groups * m, rows))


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
    return tall_product(net.S, block_diagonal(transmit_covariance(X)))


@kernel
def transmit_factors(net: Network, X: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Return thin factors with S Q S^H = left right^H."""
    if len(X) > 1 or X.shape[2] >= X.shape[1]:
        return incident_covariance(net, X), net.S
    incident = tall_product(net.S, X[0])
    return incident, incident


@kernel
def times_adjoint(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Return left right^H."""
    adjoint = np.empty((right.shape[1], len(right)), np.complex128)
    for i in range(len(right)):
        for j in range(right.shape[1]):
            adjoint[j, i] = right[i, j].conjugate()
    return tall_product(left, adjoint)


@kernel
def phase_problem(
    net: Network, X: ComplexArray, aux: Auxiliaries
) -> tuple[RealArray, ComplexArray]:
    """Return Z of eq. (30), as planes of real and imaginary parts (2, RN, RN), and ω.

    Z is Hermitian, so only the tiles on and above the diagonal are multiplied out.
    """
    size = len(net.S)
    GM, (left, right) = weight_users(aux.M, net.G), transmit_factors(net, X)
    Z = np.empty((2, size, size))
    for first in range(0, size, TILE):
        last = min(first + TILE, size)
        receive = times_adjoint(GM[:last], net.G[first:last])
        transmit = times_adjoint(left[:last], right[first:last])
        for i in range(last):
            for j in range(last - first):
                entry, column = receive[i, j] * transmit[i, j], np.uint64(first + j)
                Z[0, i, column], Z[1, i, column] = entry.real, -entry.imag
        for j in range(first, last):
            for i in range(first):
                Z[0, j, i], Z[1, j, i] = Z[0, i, j], -Z[1, i, j]
    return Z, linear_term(net, X, aux)


@kernel
def add_column(field: RealArray, index: int, Z: RealArray, n: int, factor: complex) -> None:
    """Add factor · Z[:, n] to field[:, index]. Both are planes of real and imaginary parts.

    Z is Hermitian, so the column is read as the conjugate of a row.
    """
    a, b = factor.real, factor.imag
    for m in range(Z.shape[2]):
        field[0, index, m] += a * Z[0, n, m] + b * Z[1, n, m]
    for m in range(Z.shape[2]):
        field[1, index, m] += b * Z[0, n, m] - a * Z[1, n, m]


@kernel
def aso(
    Z: RealArray,
    omega: ComplexArray,
    z: RealArray,
    is_free: bool,
    u: ComplexArray,
    levels: int,
    tolerance: float,
    sweeps: int,
) -> ComplexArray:
    """Run Algorithm 2 until a sweep gains less than `tolerance` times the objective.

    `z` is the error's diagonal, which counts where the modulus `is_free`.
    """
    u = u.copy()
    product = np.zeros((2, 1, len(u)))  # Z u
    value = 0.0
    only = 0  # of the product's columns
    for n in range(len(u)):
        add_column(product, only, Z, n, u[n])
    for n in range(len(u)):
        pushed = complex(product[0, 0, n], product[1, 0, n])
        value += (u[n].conjugate() * (2 * omega[n] - pushed)).real
        if is_free:
            value -= z[n] * abs(u[n]) ** 2
    for _ in range(sweeps):
        gain = 0.0
        for n in range(len(u)):
            mu = omega[n] - complex(product[0, 0, n], product[1, 0, n]) + Z[0, n, n] * u[n]
            new, more = best_element(mu, u[n], Z[0, n, n] + z[n], is_free, levels)
            if new != u[n]:
                gain += more
                add_column(product, only, Z, n, new - u[n])
                u[n] = new
        value += gain
        if gain <= tolerance * abs(value):
            break
    return u


@kernel
def incident_power(net: Network, X: ComplexArray) -> RealArray:
    """Return the diagonal of S Q S^H."""
    groups, m, _ = X.shape
    power = np.zeros(len(net.S))
    if groups < MANY_GROUPS:
        left, right = transmit_factors(net, X)
        for n in range(len(power)):
            power[n] = dot(reals(left[n]), reals(right[n]))
        return power
    Q = transmit_covariance(X)
    for n in range(len(power)):
        for g in range(groups):
            for a in range(m):
                total = 0j
                for b in range(m):
                    total += Q[g, a, b] * net.S[n, g * m + b].conjugate()
                power[n] += (net.S[n, g * m + a] * total).real
    return power


@kernel
def phase_curvature(net: Network, X: ComplexArray, weight: ComplexArray) -> RealArray:
    """Return Z's diagonal, with a K·Mu × K·Mu `weight` for blockdiag(M_k)."""
    if net.is_cascaded:
        left, right = cascaded.z_factors(net.J, X, weight)
        return cascaded.element_curvature(left, right)
    diagonal = incident_power(net, X)
    if len(diagonal):
        weighted = np.empty(net.G.shape, np.complex128)
        np.dot(net.G, weight.T, weighted)
        for n in range(len(diagonal)):
            diagonal[n] *= dot(reals(weighted[n]), reals(net.G[n]))
    return diagonal


@kernel
def phase_step(
    net: Network, X: ComplexArray, u: ComplexArray, aux: Auxiliaries, z: RealArray, levels: int
) -> ComplexArray:
    """Solve P5. `z` is the error's diagonal."""
    is_free = net.has_free_modulus
    if net.is_cascaded:
        left, right = cascaded.z_factors(net.J, X, block_diagonal(aux.M))
        omega = linear_term(net, X, aux)
        return cascaded.sweep_elements(
            left, right, omega, z, is_free, u, levels, SWEEP_GAIN, SWEEPS
        )
    Z, omega = phase_problem(net, X, aux)
    return aso(Z, omega, z, is_free, u, levels, SWEEP_GAIN, SWEEPS)
