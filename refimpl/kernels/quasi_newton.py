"""The vector algebra of the quasi-Newton ascent. `solvers.ascent` explains the method."""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import add_scaled, conjugate, dot, inverse_factor, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, filter_streams, weight_users
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.phases import incident_covariance, phase_field
from refimpl.kernels.precoder import quadratic_term
from refimpl.solvers.tolerances import (
    CURVATURE_FLOOR,
    CURVATURE_SHARE,
    LARGEST_TURN,
    LEAST_PIVOT,
    MEMORY,
    TIGHT,
)


class Pairs(NamedTuple):
    """The last steps s and gradient changes y, in a ring."""

    s: RealArray  # (MEMORY, size)
    y: RealArray
    product: RealArray  # s·y
    stored: RealArray  # one integer: pairs stored since the last reset


@kernel
def tight_multipliers(X: ComplexArray, gradient: RealArray, L: int) -> RealArray:
    """Return the outward gradient of each AP that is held at its limit, and 0 for the others."""
    x, size, multipliers = reals(X), 2 * X.size // L, np.zeros(L)
    for l in range(L):
        own = x[l * size : (l + 1) * size]
        if dot(own, own) > 1 - TIGHT:
            multipliers[l] = max(dot(own, gradient[l * size : (l + 1) * size]), 0.0)
    return multipliers


@kernel
def tangent(vector: RealArray, X: ComplexArray, multipliers: RealArray) -> RealArray:
    """Remove what would change the power of an AP that is held at its limit."""
    vector, x, size = vector.copy(), reals(X), 2 * X.size // len(multipliers)
    for l in range(len(multipliers)):
        if multipliers[l] > 0:
            own, part = x[l * size : (l + 1) * size], vector[l * size : (l + 1) * size]
            add_scaled(part, -dot(own, part), own)
    return vector


@kernel
def retract(
    X: ComplexArray, u: ComplexArray, step: RealArray, multipliers: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """Take a step and return to the feasible set."""
    X, u = X.copy(), u.copy()
    x, size = reals(X), 2 * X.size // len(multipliers)
    add_scaled(x, 1.0, step)
    for l in range(len(multipliers)):
        own = x[l * size : (l + 1) * size]
        power = dot(own, own)
        if multipliers[l] > 0 or power > 1:
            rescale(own, 1 / np.sqrt(power))
    for n in range(len(u)):
        u[n] *= complex(np.cos(step[len(x) + n]), np.sin(step[len(x) + n]))
    return X, u


@kernel
def precoder_metric(net: Network, aux: Auxiliaries, gradient: RealArray, d: int) -> ComplexArray:
    """Return (2A + shift)^-1 for each group; the shift stands in for the multipliers."""
    A, L = quadratic_term(net, aux), len(net.var_D)
    rescale(reals(A), 2.0)
    groups, m, _ = A.shape
    Mb = groups * m // L
    size = 2 * Mb * len(aux.M) * d
    for l in range(L):
        g, first = divmod(l * Mb, m)
        own = gradient[l * size : (l + 1) * size]
        shift = np.sqrt(dot(own, own))
        for i in range(first, first + Mb):
            shift += LEAST_PIVOT * A[g, i, i].real
        for i in range(first, first + Mb):
            A[g, i, i] += shift if shift > 0 else 1.0
    for g in range(groups):
        factor, _ = inverse_factor(A[g])
        np.dot(conjugate(factor), factor.T, A[g])
    return A


@kernel
def phase_metric(net: Network, X: ComplexArray, aux: Auxiliaries) -> RealArray:
    """Return the inverse curvature of each phase angle."""
    curvature, total = np.empty(len(net.S)), 0.0
    field = phase_field(net, filter_streams(aux.T_inverse, aux.M, aux.received), X)
    GM, G = weight_users(aux.M, net.G).view(np.float64), net.G.view(np.float64)
    SQ, S = incident_covariance(net, X).view(np.float64), net.S.view(np.float64)
    for n in range(len(curvature)):
        modulus = np.sqrt(field[n].real ** 2 + field[n].imag ** 2)
        curvature[n] = 2 * (CURVATURE_SHARE * dot(GM[n], G[n]) * dot(SQ[n], S[n]) + modulus)
        total += curvature[n]
    for n in range(len(curvature)):
        curvature[n] = 1 / (curvature[n] + CURVATURE_FLOOR * total / len(G)) if total > 0 else 1.0
    return curvature


@kernel
def precondition(vector: RealArray, by_precoder: ComplexArray, by_phase: RealArray) -> RealArray:
    """Apply the first guess of the inverse Hessian."""
    groups, m, _ = by_precoder.shape
    result, size = np.empty(len(vector)), len(vector) - len(by_phase)
    shape = (groups, m, size // (2 * groups * m))
    source = vector[:size].view(np.complex128).reshape(shape)
    target = result[:size].view(np.complex128).reshape(shape)
    for g in range(groups):
        np.dot(by_precoder[g], source[g], target[g])
    for n in range(len(by_phase)):
        result[size + n] = by_phase[n] * vector[size + n]
    return result


@kernel
def direction(
    gradient: RealArray, pairs: Pairs, by_precoder: ComplexArray, by_phase: RealArray
) -> RealArray:
    """Apply the L-BFGS inverse Hessian, by the two-loop recursion; `gradient` is overwritten."""
    count, factors = pairs.stored[0], np.empty(MEMORY)
    oldest = max(count - MEMORY, 0)
    for age in range(count - 1, oldest - 1, -1):
        i = age % MEMORY
        factors[i] = dot(pairs.s[i], gradient) / pairs.product[i]
        add_scaled(gradient, -factors[i], pairs.y[i])
    step = precondition(gradient, by_precoder, by_phase)
    if count:
        i = (count - 1) % MEMORY
        weighted = precondition(pairs.y[i], by_precoder, by_phase)
        rescale(step, pairs.product[i] / dot(pairs.y[i], weighted))
    for age in range(oldest, count):
        i = age % MEMORY
        add_scaled(step, factors[i] - dot(pairs.y[i], step) / pairs.product[i], pairs.s[i])
    return step


@kernel
def limit_turn(step: RealArray, phases: int) -> None:
    """Shorten a step so that no phase turns by more than LARGEST_TURN."""
    largest = LARGEST_TURN
    for n in range(len(step) - phases, len(step)):
        largest = max(largest, abs(step[n]))
    rescale(step, LARGEST_TURN / largest)


@kernel
def remember(
    pairs: Pairs, s: RealArray, y: RealArray, X: ComplexArray, multipliers: RealArray
) -> None:
    """Store a pair if its curvature, with that of the power limits, is positive."""
    size = 2 * X.size // len(multipliers)
    for l in range(len(multipliers)):
        add_scaled(y[l * size : (l + 1) * size], multipliers[l], s[l * size : (l + 1) * size])
    y = tangent(y, X, multipliers)
    product, i = dot(s, y), pairs.stored[0] % MEMORY
    if product > 1e-10 * np.sqrt(dot(s, s) * dot(y, y)):
        for j in range(len(s)):
            pairs.s[i, j], pairs.y[i, j] = s[j], y[j]
        pairs.product[i] = product
        pairs.stored[0] += 1
