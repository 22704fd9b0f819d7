"""The phase problem P5, compiled, in u = θ / α. `rjd.phases` explains the method.

A derivative by conj(u) is called a *field*. A complex array *in planes* has a first axis of
length 2, with all its real parts first and then all its imaginary parts.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels import cascaded
from refimpl.kernels.algebra import (
    block_diagonal,
    conjugate,
    dot,
    reals,
    tall_product,
    times_adjoint,
)
from refimpl.kernels.auxiliaries import Auxiliaries, transmit_covariance, weight_users
from refimpl.kernels.elements import best_element
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.precoder import weighted_receivers
from refimpl.tolerances import SWEEP_GAIN, SWEEPS

# The index of each plane
REAL = 0
IMAG = 1

_MANY_GROUPS = 16  # From here on, a dense Q wastes more than a plain loop does.
_TILE = 16  # This many columns of Z are formed at once, so that its two factors stay in the cache.


@kernel
def through_elements(network: Network, by_channels: ComplexArray) -> ComplexArray:
    """Turn the conjugate of a gradient by F, shape (L·Mb, K·Mu), into a field, shape (RN,).

    NumPy counterpart: `model.factored.FactoredLinks.through_elements`.
    """
    if network.is_cascaded:
        return cascaded.through_elements(network.J, by_channels)

    field = np.zeros(len(network.S), np.complex128)
    if len(field):
        at_elements = tall_product(network.S, by_channels)
        for n in range(len(field)):
            total = 0j
            for i in range(by_channels.shape[1]):
                total += network.G[n, i] * at_elements[n, i]
            field[n] = total.conjugate()
    return field


@kernel
def phase_field(network: Network, by_received: ComplexArray, X: ComplexArray) -> ComplexArray:
    """Return diag(Σ_k G_k by_received_k X^H S^H), shape (RN,).

    `by_received` is a gradient by what the users receive, shape (groups, K·Mu, K·d). Taken at the
    design, it gives ω − Zθ. Taken at θ = 0, it gives ω.
    NumPy counterpart: `ascent.gradients.phase_field`.
    """
    elements = len(network.S) + len(network.J)  # One of the two is empty.
    if elements == 0:
        return np.zeros(0, np.complex128)

    groups, m, _ = X.shape
    user_antennas = by_received.shape[1]
    by_channels = np.empty((groups, m, user_antennas), np.complex128)
    by_received_conj = conjugate(by_received)
    for g in range(groups):
        np.dot(X[g], by_received_conj[g].T, by_channels[g])
    return through_elements(network, by_channels.reshape(groups * m, user_antennas))


@kernel
def linear_term(network: Network, X: ComplexArray, aux: Auxiliaries) -> ComplexArray:
    """Return ω of eq. (31), shape (RN,). It is the field at θ = 0, where only D remains."""
    by_received = weighted_receivers(aux)  # This becomes w_k Y_k Ū_k − M_k D_k^H X.
    weighted_D = weight_users(aux.M, network.D).reshape(aux.F.shape)
    for g in range(len(X)):
        group_parts = reals(by_received[g])
        direct_parts = reals(np.dot(weighted_D[g].T, X[g]))
        for i in range(len(group_parts)):
            group_parts[i] -= direct_parts[i]
    return phase_field(network, by_received, X)


@kernel
def incident_covariance(network: Network, X: ComplexArray) -> ComplexArray:
    """Return S Q, shape (RN, L·Mb).

    It takes one product, since one for each AP would cost more in calls than it saves.
    """
    return tall_product(network.S, block_diagonal(transmit_covariance(X)))


@kernel
def transmit_factors(network: Network, X: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Return thin factors with S Q S^H = left right^H. Each has RN rows."""
    groups, m, streams = X.shape
    if groups > 1 or streams >= m:
        return incident_covariance(network, X), network.S
    incident_streams = tall_product(network.S, X[0])
    return incident_streams, incident_streams


@kernel
def phase_problem(
    network: Network, X: ComplexArray, aux: Auxiliaries
) -> tuple[RealArray, ComplexArray]:
    """Return Z of eq. (30) in planes, shape (2, RN, RN), and ω of eq. (31).

    Z is Hermitian, so only the tiles on and above the diagonal are multiplied out.
    NumPy counterpart: `rjd.phases.phase_problem`.
    """
    elements = len(network.S)
    weighted_G = weight_users(aux.M, network.G)
    left, right = transmit_factors(network, X)
    Z = np.empty((2, elements, elements))
    for start in range(0, elements, _TILE):
        stop = min(start + _TILE, elements)
        receive_side = times_adjoint(weighted_G[:stop], network.G[start:stop])
        transmit_side = times_adjoint(left[:stop], right[start:stop])
        for i in range(stop):
            for j in range(stop - start):
                entry_conj = receive_side[i, j] * transmit_side[i, j]
                column = np.uint64(start + j)  # Numba then need not test it for being negative.
                Z[REAL, i, column] = entry_conj.real
                Z[IMAG, i, column] = -entry_conj.imag

        for j in range(start, stop):
            for i in range(start):
                Z[REAL, j, i] = Z[REAL, i, j]
                Z[IMAG, j, i] = -Z[IMAG, i, j]
    return Z, linear_term(network, X, aux)


@kernel
def add_column(vectors: RealArray, index: int, Z: RealArray, n: int, factor: complex) -> None:
    """Add factor · Z[:, n] to vectors[index], where both arrays are in planes.

    Z is Hermitian, so the column is read as the conjugate of a row.
    """
    a, b = factor.real, factor.imag
    for m in range(Z.shape[2]):
        vectors[REAL, index, m] += a * Z[REAL, n, m] + b * Z[IMAG, n, m]
    for m in range(Z.shape[2]):
        vectors[IMAG, index, m] += b * Z[REAL, n, m] - a * Z[IMAG, n, m]


@kernel
def aso(
    Z: RealArray,
    omega: ComplexArray,
    error_diagonal: RealArray,
    has_free_modulus: bool,
    u: ComplexArray,
    levels: int,
    tolerance: float,
    sweeps: int,
) -> ComplexArray:
    """Run Algorithm 2 from u, until a sweep gains no more than `tolerance` times the objective.

    Z is in planes. `error_diagonal` adds to its diagonal, which counts only with a free modulus.
    NumPy counterpart: `rjd.phases.aso`.
    """
    u = u.copy()
    Zu = np.zeros((2, 1, len(u)))  # in planes, as a stack of one vector for `add_column`
    only_vector = 0
    for n in range(len(u)):
        add_column(Zu, only_vector, Z, n, u[n])

    value = 0.0
    for n in range(len(u)):
        Zu_n = complex(Zu[REAL, 0, n], Zu[IMAG, 0, n])
        value += (u[n].conjugate() * (2 * omega[n] - Zu_n)).real
        if has_free_modulus:
            value -= error_diagonal[n] * abs(u[n]) ** 2

    for _ in range(sweeps):
        sweep_gain = 0.0
        for n in range(len(u)):
            Zu_n = complex(Zu[REAL, 0, n], Zu[IMAG, 0, n])
            mu = omega[n] - Zu_n + Z[REAL, n, n] * u[n]  # eq. (36a)
            curvature = Z[REAL, n, n] + error_diagonal[n]
            best, gain = best_element(mu, u[n], curvature, has_free_modulus, levels)
            if best != u[n]:
                sweep_gain += gain
                add_column(Zu, only_vector, Z, n, best - u[n])
                u[n] = best
        value += sweep_gain
        if sweep_gain <= tolerance * abs(value):
            break
    return u


@kernel
def incident_power(network: Network, X: ComplexArray) -> RealArray:
    """Return the power that reaches each element, the diagonal of S Q S^H, shape (RN,).

    NumPy counterpart: `model.factored.FactoredLinks._incident_power`.
    """
    groups, m, _ = X.shape
    power = np.zeros(len(network.S))
    if groups < _MANY_GROUPS:
        left, right = transmit_factors(network, X)
        for n in range(len(power)):
            power[n] = dot(reals(left[n]), reals(right[n]))
        return power

    Q = transmit_covariance(X)
    for n in range(len(power)):
        for g in range(groups):
            for a in range(m):
                total = 0j
                for b in range(m):
                    total += Q[g, a, b] * network.S[n, g * m + b].conjugate()
                power[n] += (network.S[n, g * m + a] * total).real
    return power


@kernel
def phase_curvature(network: Network, X: ComplexArray, weight: ComplexArray) -> RealArray:
    """Return Z's diagonal, shape (RN,), with a K·Mu × K·Mu `weight` in place of blockdiag(M_k).

    NumPy counterpart: `model.factored.FactoredLinks.phase_curvature`.
    """
    if network.is_cascaded:
        left, right = cascaded.z_factors(network.J, X, weight)
        return cascaded.z_diagonal(left, right)

    diagonal = incident_power(network, X)
    if len(diagonal):
        weighted_G = np.empty(network.G.shape, np.complex128)
        np.dot(network.G, weight.T, weighted_G)
        for n in range(len(diagonal)):
            diagonal[n] *= dot(reals(weighted_G[n]), reals(network.G[n]))
    return diagonal


@kernel
def phase_step(
    network: Network,
    X: ComplexArray,
    u: ComplexArray,
    aux: Auxiliaries,
    error_diagonal: RealArray,
    levels: int,
) -> ComplexArray:
    """Return the phases after step 4 of Algorithm 3, which builds P5 and runs Algorithm 2 on it."""
    has_free_modulus = network.has_free_modulus
    if network.is_cascaded:
        left, right = cascaded.z_factors(network.J, X, block_diagonal(aux.M))
        omega = linear_term(network, X, aux)
        return cascaded.aso(
            left, right, omega, error_diagonal, has_free_modulus, u, levels, SWEEP_GAIN, SWEEPS
        )

    Z, omega = phase_problem(network, X, aux)
    return aso(Z, omega, error_diagonal, has_free_modulus, u, levels, SWEEP_GAIN, SWEEPS)
