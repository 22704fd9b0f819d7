"""The gradients of the rate, compiled. `ascent.gradients` derives them. They cost O(RN)."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels import clusters
from refimpl.kernels.algebra import add_scaled, conjugate, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, filter_streams
from refimpl.kernels.free_modulus import error_diagonal
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.phases import phase_field
from refimpl.kernels.precoder import error_penalty


@kernel
def precoder_gradient(
    network: Network, X: ComplexArray, aux: Auxiliaries, by_X: ComplexArray
) -> ComplexArray:
    """Write the derivative by conj(X), which is C − A X, into `by_X`.

    Return the gradient by what the users receive, shape (groups, K·Mu, K·d), for `phase_field`.
    """
    by_received = filter_streams(aux.T_inverse, aux.M, aux.received)
    F_adjoint = conjugate(aux.F)
    for g in range(len(X)):
        np.dot(F_adjoint[g], by_received[g], by_X[g])

    if network.has_error:
        penalty = error_penalty(network, aux.M)
        loss = np.empty(X.shape, np.complex128)
        for g in range(len(X)):
            np.dot(penalty[g], X[g], loss[g])
        add_scaled(reals(by_X), -1.0, reals(loss))
    return by_received


@kernel
def rate_gradient(
    network: Network, X: ComplexArray, u: ComplexArray, aux: Auxiliaries, movable: RealArray
) -> RealArray:
    """Return the gradient in nats as one real vector: by the `reals` of X, and then by the angles.

    With a free modulus, the `reals` of u stand in place of the angles. `movable` is 0 for each
    element that is held fixed, and 1 for the others.
    NumPy counterpart: `ascent.gradients.rate_gradient`.
    """
    phase_start = 2 * X.size
    coordinates_per_element = 2 if network.has_free_modulus else 1
    gradient = np.empty(phase_start + coordinates_per_element * len(u))

    by_X = gradient[:phase_start].view(np.complex128).reshape(X.shape)
    by_received = precoder_gradient(network, X, aux, by_X)
    field = phase_field(network, by_received, X)
    if network.has_clusters:
        clusters.restrict(by_X, network.serves)

    if network.has_free_modulus:
        z = error_diagonal(network, X, aux.M)
        for n in range(len(u)):
            by_u = movable[n] * (field[n] - z[n] * u[n])
            gradient[phase_start + 2 * n] = by_u.real
            gradient[phase_start + 2 * n + 1] = by_u.imag
    else:
        for n in range(len(u)):
            gradient[phase_start + n] = movable[n] * (u[n].conjugate() * field[n]).imag

    rescale(gradient, 2.0)  # A real gradient is twice the derivative by the conjugate.
    return gradient
