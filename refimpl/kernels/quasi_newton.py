"""The vector algebra of the quasi-Newton ascent. `ascent.quasi_newton` explains the method."""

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
    TIGHT,
)


class Pairs(NamedTuple):
    """The last steps s and gradient changes y, in a ring."""

    s: RealArray  # (MEMORY, size)
    y: RealArray
    product: RealArray  # s·y
    stored: RealArray  # one integer: pairs stored since the last reset


@kernel
def tight_multipliers(x: RealArray, gradient: RealArray, balls: int) -> RealArray:
    """Cut x into balls; return the outward gradient of each that is held at its limit, else 0."""
    multipliers, size = np.zeros(balls), len(x) // max(balls, 1)
    for l in range(balls):
        own = x[l * size : (l + 1) * size]
        if dot(own, own) > 1 - TIGHT:
            multipliers[l] = max(dot(own, gradient[l * size : (l + 1) * size]), 0.0)
    return multipliers


@kernel
def make_tangent(vector: RealArray, x: RealArray, multipliers: RealArray) -> None:
    """Remove, in place, what would change the norm of a ball that is held at its limit."""
    size = len(x) // max(len(multipliers), 1)
    for l in range(len(multipliers)):
        if multipliers[l] > 0:
            own, part = x[l * size : (l + 1) * size], vector[l * size : (l + 1) * size]
            add_scaled(part, -dot(own, part), own)


@kernel
def move_balls(x: RealArray, step: RealArray, multipliers: RealArray) -> None:
    """Take a step in place, and bring each ball back within its limit."""
    size = len(x) // len(multipliers)
    add_scaled(x, 1.0, step)
    for l in range(len(multipliers)):
        own = x[l * size : (l + 1) * size]
        power = dot(own, own)
        if multipliers[l] > 0 or power > 1:
            rescale(own, 1 / np.sqrt(power))


@kernel
def turn(u: ComplexArray, angles: RealArray) -> None:
    """Turn the phases in place."""
    for n in range(len(u)):
        u[n] *= complex(np.cos(angles[n]), np.sin(angles[n]))


@kernel
def record_move(
    s: RealArray, y: RealArray, old: RealArray, new: RealArray, multipliers: RealArray
) -> None:
    """Put the balls' true move into s, and add the held limits' curvature to y."""
    size = len(new) // max(len(multipliers), 1)
    for l in range(len(multipliers)):
        for i in range(l * size, (l + 1) * size):
            s[i] = new[i] - old[i]
            y[i] += multipliers[l] * s[i]


@kernel
def precoder_metric(net: Network, aux: Auxiliaries, gradient: RealArray) -> ComplexArray:
    """Return (2A + shift)^-1 for each group, or for each user's cluster of coherent APs.

    The shift stands in for the multipliers.
    """
    A = quadratic_term(net, aux)
    rescale(reals(A), 2.0)
    groups, m, _ = A.shape
    antennas = groups * m // net.limits  # under each limit
    size = 2 * antennas * aux.received.shape[2]
    for limit in range(net.limits):
        own = gradient[limit * size : (limit + 1) * size]
        shift = np.sqrt(dot(own, own))
        for a in range(limit * antennas, (limit + 1) * antennas):
            shift += LEAST_SHIFT * A[a // m, a % m, a % m].real
        for a in range(limit * antennas, (limit + 1) * antennas):
            A[a // m, a % m, a % m] += shift if shift > 0 else 1.0
    if net.has_clusters and groups == 1:
        A = clusters.submatrices(A, net.serves, net.cluster_antennas)
    for g in range(len(A)):
        factor, _ = inverse_factor(A[g])
        np.dot(conjugate(factor), factor.T, A[g])
    return A


@kernel
def inverse_curvature(diagonal: RealArray, share: float, field: ComplexArray) -> RealArray:
    """Return the inverse curvature of each phase angle, from Z's diagonal and ω − Zθ."""
    curvature, total = np.empty(len(field)), 0.0
    for n in range(len(field)):
        curvature[n] = 2 * (share * diagonal[n] + np.sqrt(field[n].real ** 2 + field[n].imag ** 2))
        total += curvature[n]
    for n in range(len(field)):
        curvature[n] = (
            1 / (curvature[n] + CURVATURE_FLOOR * total / len(field)) if total > 0 else 1.0
        )
    return curvature


@kernel
def phase_metric(net: Network, X: ComplexArray, aux: Auxiliaries) -> RealArray:
    """Return the inverse curvature of each phase angle, or of each part with a free modulus."""
    field = phase_field(net, filter_streams(aux.T_inverse, aux.M, aux.received), X)
    diagonal = phase_curvature(net, X, block_diagonal(aux.M))
    by_angle = inverse_curvature(diagonal, CURVATURE_SHARE, field)
    if not net.has_free_modulus:
        return by_angle
    z = error_diagonal(net, X, aux.M)
    by_part = np.empty(2 * len(z))
    for i in range(len(by_part)):
        by_part[i] = 1 / (1 / by_angle[i // 2] + 2 * z[i // 2])
    return by_part


class Metric(NamedTuple):
    """The first guess of the inverse Hessian."""

    by_precoder: ComplexArray
    by_phase: RealArray
    shape: tuple[int, int, int]  # that of X
    is_by_user: bool  # `by_precoder` then has a matrix for each user's `cluster_antennas`
    cluster_antennas: IndexArray


@kernel
def precondition(vector: RealArray, metric: Metric) -> RealArray:
    """Apply the first guess of the inverse Hessian."""
    by_precoder = metric.by_precoder
    by_phase = metric.by_phase
    size = len(vector) - len(by_phase)
    result = np.zeros(len(vector))
    source = vector[:size].view(np.complex128).reshape(metric.shape)
    target = result[:size].view(np.complex128).reshape(metric.shape)
    if metric.is_by_user:
        parts = clusters.gather(source, metric.cluster_antennas)
        solved = np.empty(parts.shape, np.complex128)
        for k in range(len(parts)):
            np.dot(by_precoder[k], parts[k], solved[k])
        clusters.scatter(solved, metric.cluster_antennas, target)
    else:
        for g in range(len(source)):
            np.dot(by_precoder[g], source[g], target[g])
    for n in range(len(by_phase)):
        result[size + n] = by_phase[n] * vector[size + n]
    return result


@kernel
def first_loop(gradient: RealArray, pairs: Pairs) -> RealArray:
    """Run the first loop of L-BFGS on `gradient`, in place, and return its factors."""
    count, factors = pairs.stored[0], np.empty(MEMORY)
    for age in range(count - 1, max(count - MEMORY, 0) - 1, -1):
        i = age % MEMORY
        factors[i] = dot(pairs.s[i], gradient) / pairs.product[i]
        add_scaled(gradient, -factors[i], pairs.y[i])
    return factors


@kernel
def last_change(pairs: Pairs) -> RealArray:
    """Return the newest y, which is zero before the first."""
    return pairs.y[(pairs.stored[0] - 1) % MEMORY]


@kernel
def second_loop(step: RealArray, weighted: RealArray, factors: RealArray, pairs: Pairs) -> None:
    """Finish the preconditioned `step` in place. `weighted` is the preconditioned `last_change`."""
    count = pairs.stored[0]
    if count:
        rescale(step, pairs.product[(count - 1) % MEMORY] / dot(last_change(pairs), weighted))
    for age in range(max(count - MEMORY, 0), count):
        i = age % MEMORY
        add_scaled(step, factors[i] - dot(pairs.y[i], step) / pairs.product[i], pairs.s[i])


@kernel
def direction(gradient: RealArray, pairs: Pairs, metric: Metric) -> RealArray:
    """Apply the L-BFGS inverse Hessian, by the two-loop recursion; `gradient` is overwritten."""
    factors = first_loop(gradient, pairs)
    step = precondition(gradient, metric)
    if pairs.stored[0] == 0:
        return step
    second_loop(step, precondition(last_change(pairs), metric), factors, pairs)
    return step


@kernel
def limit_turn(step: RealArray, phases: int) -> None:
    """Shorten a step so that no phase turns by more than LARGEST_TURN."""
    largest = LARGEST_TURN
    for n in range(len(step) - phases, len(step)):
        largest = max(largest, abs(step[n]))
    rescale(step, LARGEST_TURN / largest)


@kernel
def remember(pairs: Pairs, s: RealArray, y: RealArray) -> None:
    """Store a pair if its curvature is positive."""
    product, i = dot(s, y), pairs.stored[0] % MEMORY
    if product > LEAST_CURVATURE * np.sqrt(dot(s, s) * dot(y, y)):
        for j in range(len(s)):
            pairs.s[i, j], pairs.y[i, j] = s[j], y[j]
        pairs.product[i] = product
        pairs.stored[0] += 1


def no_pairs(size: int) -> Pairs:
    """Return an empty ring for vectors of the given size."""
    return Pairs(
        np.zeros((MEMORY, size)), np.zeros((MEMORY, size)), np.empty(MEMORY), np.zeros(1, np.int64)
    )
