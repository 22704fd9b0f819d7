"""The direction of the quasi-Newton ascent, compiled: its preconditioner, and L-BFGS.

`ascent.steps.quasi_newton` and `ascent.steps.lbfgs` explain the method. The preconditioner, here
called the *metric*, is the first guess of the inverse Hessian.

Steps and gradients are real vectors, laid out as `kernels.gradients.rate_gradient` says.
"""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray, IndexArray, RealArray
from refimpl.kernels import clusters
from refimpl.kernels.algebra import (
    add_scaled,
    block_diagonal,
    conjugate,
    dot,
    inverse_factor,
    reals,
    rescale,
)
from refimpl.kernels.auxiliaries import Auxiliaries, filter_streams
from refimpl.kernels.free_modulus import error_diagonal
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network
from refimpl.kernels.phases import phase_curvature, phase_field
from refimpl.kernels.precoder import quadratic_term
from refimpl.tolerances import (
    CURVATURE_FLOOR,
    CURVATURE_SHARE,
    LARGEST_TURN,
    LEAST_CURVATURE,
    LEAST_SHIFT,
    MEMORY,
)

SHORTENING = 1 / 3  # A line search multiplies a step that fails by this.


# The metric


class Metric(NamedTuple):
    """The first guess of the inverse Hessian."""

    by_precoder: ComplexArray  # from `precoder_metric`
    by_phase: RealArray  # from `phase_metric`
    X_shape: tuple[int, int, int]
    is_by_user: bool  # `by_precoder` then has a matrix for each user's `cluster_antennas`.
    cluster_antennas: IndexArray


@kernel
def precoder_metric(network: Network, aux: Auxiliaries, gradient: RealArray) -> ComplexArray:
    """Return (2A + shift)^-1 for each group, or for each user's cluster of coherent APs.

    The shift, which is the size of the gradient under each limit, stands in for the multipliers.
    NumPy counterpart: the inverse of `ascent.steps.quasi_newton._precoder_curvature`.
    """
    A = quadratic_term(network, aux)
    rescale(reals(A), 2.0)
    groups, m, _ = A.shape
    antennas_of_a_limit = groups * m // network.limits
    coordinates_of_a_limit = 2 * antennas_of_a_limit * aux.received.shape[2]

    for limit in range(network.limits):
        part = gradient[limit * coordinates_of_a_limit : (limit + 1) * coordinates_of_a_limit]
        shift = np.sqrt(dot(part, part))
        first = limit * antennas_of_a_limit
        for antenna in range(first, first + antennas_of_a_limit):
            i = antenna % m
            shift += LEAST_SHIFT * A[antenna // m, i, i].real
        for antenna in range(first, first + antennas_of_a_limit):
            i = antenna % m
            A[antenna // m, i, i] += shift if shift > 0 else 1.0

    if network.has_clusters and groups == 1:
        A = clusters.submatrices(A, network.serves, network.cluster_antennas)
    for block in range(len(A)):
        U, _ = inverse_factor(A[block])
        np.dot(conjugate(U), U.T, A[block])
    return A


@kernel
def inverse_curvature(Z_diagonal: RealArray, share: float, field: ComplexArray) -> RealArray:
    """Return the inverse curvature along each phase angle, shape (RN,).

    The curvature has a `share` of Z's diagonal, and the bend of the circle, |ω − Zθ|. It is raised
    by a part of its mean, as in `ascent.steps.quasi_newton.floored`.
    """
    elements = len(field)
    curvature = np.empty(elements)
    total = 0.0
    for n in range(elements):
        field_strength = np.sqrt(field[n].real ** 2 + field[n].imag ** 2)
        curvature[n] = 2 * (share * Z_diagonal[n] + field_strength)
        total += curvature[n]

    for n in range(elements):
        if total > 0:
            curvature[n] = 1 / (curvature[n] + CURVATURE_FLOOR * total / elements)
        else:
            curvature[n] = 1.0
    return curvature


@kernel
def phase_metric(network: Network, X: ComplexArray, aux: Auxiliaries) -> RealArray:
    """Return the inverse curvature along each coordinate of the phases.

    An element has one coordinate, its angle. With a free modulus it has two, its `reals`.
    NumPy counterpart: the inverse of `ascent.steps.quasi_newton._phase_curvature`.
    """
    by_received = filter_streams(aux.T_inverse, aux.M, aux.received)
    field = phase_field(network, by_received, X)
    Z_diagonal = phase_curvature(network, X, block_diagonal(aux.M))
    by_angle = inverse_curvature(Z_diagonal, CURVATURE_SHARE, field)
    if not network.has_free_modulus:
        return by_angle

    z = error_diagonal(network, X, aux.M)
    by_coordinate = np.empty(2 * len(z))
    for i in range(len(by_coordinate)):
        n = i // 2
        by_coordinate[i] = 1 / (1 / by_angle[n] + 2 * z[n])
    return by_coordinate


@kernel
def precondition(vector: RealArray, metric: Metric) -> RealArray:
    """Return the metric times a vector.

    NumPy counterpart: the function that `ascent.steps.quasi_newton.preconditioner` returns.
    """
    by_precoder = metric.by_precoder
    by_phase = metric.by_phase
    phase_start = len(vector) - len(by_phase)
    result = np.zeros(len(vector))
    source = vector[:phase_start].view(np.complex128).reshape(metric.X_shape)
    target = result[:phase_start].view(np.complex128).reshape(metric.X_shape)

    if metric.is_by_user:
        source_by_user = clusters.gather(source, metric.cluster_antennas)
        target_by_user = np.empty(source_by_user.shape, np.complex128)
        for k in range(len(source_by_user)):
            np.dot(by_precoder[k], source_by_user[k], target_by_user[k])
        clusters.scatter(target_by_user, metric.cluster_antennas, target)
    else:
        for g in range(len(source)):
            np.dot(by_precoder[g], source[g], target[g])

    for i in range(len(by_phase)):
        result[phase_start + i] = by_phase[i] * vector[phase_start + i]
    return result


# L-BFGS


class Pairs(NamedTuple):
    """The memory of L-BFGS: the last steps s, and the amounts y by which the gradient fell.

    It is a ring, in which pair number i lies at i % MEMORY.
    """

    s: RealArray  # (MEMORY, size)
    y: RealArray  # (MEMORY, size)
    s_dot_y: RealArray  # (MEMORY,)
    stored: IndexArray  # (1,): how many pairs were stored since the memory was last cleared


def no_pairs(size: int) -> Pairs:
    """Return an empty memory for vectors of the given size."""
    return Pairs(
        s=np.zeros((MEMORY, size)),
        y=np.zeros((MEMORY, size)),
        s_dot_y=np.empty(MEMORY),
        stored=np.zeros(1, np.int64),
    )


@kernel
def remember(pairs: Pairs, s: RealArray, y: RealArray) -> None:
    """Store a pair, unless it shows next to no curvature or the wrong sign of it.

    NumPy counterpart: `ascent.steps.lbfgs.remember`.
    """
    s_dot_y = dot(s, y)
    slot = pairs.stored[0] % MEMORY
    if s_dot_y > LEAST_CURVATURE * np.sqrt(dot(s, s) * dot(y, y)):
        for i in range(len(s)):
            pairs.s[slot, i] = s[i]
            pairs.y[slot, i] = y[i]
        pairs.s_dot_y[slot] = s_dot_y
        pairs.stored[0] += 1


@kernel
def newest_y(pairs: Pairs) -> RealArray:
    """Return the y of the newest pair, which is zero before the first."""
    return pairs.y[(pairs.stored[0] - 1) % MEMORY]


@kernel
def first_loop(gradient: RealArray, pairs: Pairs) -> RealArray:
    """Run the first loop of L-BFGS on `gradient`, in place, and return each slot's coefficient."""
    stored = pairs.stored[0]
    oldest = max(stored - MEMORY, 0)
    coefficients = np.empty(MEMORY)
    for number in range(stored - 1, oldest - 1, -1):
        slot = number % MEMORY
        coefficients[slot] = dot(pairs.s[slot], gradient) / pairs.s_dot_y[slot]
        add_scaled(gradient, -coefficients[slot], pairs.y[slot])
    return coefficients


@kernel
def second_loop(
    step: RealArray, preconditioned_y: RealArray, coefficients: RealArray, pairs: Pairs
) -> None:
    """Run the second loop of L-BFGS on the preconditioned `step`, in place.

    `preconditioned_y` is the metric times `newest_y`.
    """
    stored = pairs.stored[0]
    if stored:  # The first guess is scaled to match the curvature of the newest pair.
        newest_s_dot_y = pairs.s_dot_y[(stored - 1) % MEMORY]
        rescale(step, newest_s_dot_y / dot(newest_y(pairs), preconditioned_y))

    oldest = max(stored - MEMORY, 0)
    for number in range(oldest, stored):
        slot = number % MEMORY
        correction = coefficients[slot] - dot(pairs.y[slot], step) / pairs.s_dot_y[slot]
        add_scaled(step, correction, pairs.s[slot])


@kernel
def direction(gradient: RealArray, pairs: Pairs, metric: Metric) -> RealArray:
    """Return the L-BFGS inverse Hessian times `gradient`, which is overwritten.

    NumPy counterpart: `ascent.steps.lbfgs.direction`.
    """
    coefficients = first_loop(gradient, pairs)
    step = precondition(gradient, metric)
    if pairs.stored[0] == 0:
        return step
    second_loop(step, precondition(newest_y(pairs), metric), coefficients, pairs)
    return step


# Turning the phases


@kernel
def limit_turn(step: RealArray, phase_coordinates: int) -> None:
    """Shorten a step, in place, so that no phase turns by more than LARGEST_TURN.

    NumPy counterpart: `ascent.steps.quasi_newton.within_largest_turn`.
    """
    largest = LARGEST_TURN
    for i in range(len(step) - phase_coordinates, len(step)):
        largest = max(largest, abs(step[i]))
    rescale(step, LARGEST_TURN / largest)


@kernel
def turn(u: ComplexArray, angles: RealArray) -> None:
    """Turn each u_n by its angle, in place.

    NumPy counterpart: `model.phase_sets.Circle.retract`.
    """
    for n in range(len(u)):
        u[n] *= complex(np.cos(angles[n]), np.sin(angles[n]))
