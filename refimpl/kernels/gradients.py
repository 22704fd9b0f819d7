"""Gradients of the rate, compiled. Their cost is linear in RN."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels import clusters
from refimpl.kernels.algebra import add_scaled, conjugate, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, filter_streams
from refimpl.kernels.free_modulus import error_diagonal
from refimpl.kernels.jit import inlined_kernel, kernel
from refimpl.kernels.network import Network
from refimpl.kernels.phases import phase_field
from refimpl.kernels.precoder import error_penalty


@inlined_kernel
def precoder_gradient(
    net: Network, X: ComplexArray, aux: Auxiliaries, by_X: ComplexArray
) -> ComplexArray:
    """Write C − A X into `by_X`, and return the gradient by what the users receive."""
    pull = filter_streams(aux.T_inverse, aux.M, aux.received)
    H = conjugate(aux.F)
    for g in range(len(X)):
        np.dot(H[g], pull[g], by_X[g])
    if net.has_error:
        penalty = error_penalty(net, aux.M)
        loss = np.empty(X.shape, np.complex128)
        for g in range(len(X)):
            np.dot(penalty[g], X[g], loss[g])
        add_scaled(reals(by_X), -1.0, reals(loss))
    return pull


@kernel
def rate_gradient(
    net: Network, X: ComplexArray, u: ComplexArray, aux: Auxiliaries, movable: RealArray
) -> RealArray:
    """Return the gradient in nats as one real vector: by X's parts, then by the angles.

    With a free modulus, u's parts stand in place of the angles.
    """
    first = 2 * X.size
    coordinates = 2 if net.has_free_modulus else 1
    gradient = np.empty(first + coordinates * len(u))
    by_X = gradient[:first].view(np.complex128).reshape(X.shape)
    field = phase_field(net, precoder_gradient(net, X, aux, by_X), X)
    if net.has_clusters:
        clusters.restrict(by_X, net.serves)
    if net.has_free_modulus:
        z = error_diagonal(net, X, aux.M)
        for n in range(len(u)):
            by_u = movable[n] * (field[n] - z[n] * u[n])
            gradient[first + 2 * n] = by_u.real
            gradient[first + 2 * n + 1] = by_u.imag
    else:
        for n in range(len(u)):
            gradient[first + n] = movable[n] * (u[n].conjugate() * field[n]).imag
    rescale(gradient, 2.0)
    return gradient
