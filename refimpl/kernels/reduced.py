"""The steps in reduced coordinates, compiled. `ascent.reduced_coordinates` explains them."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, trace
from refimpl.ascent.steps.reduced_coordinates import Frame, Local, held_weights
from refimpl.kernels import clusters
from refimpl.kernels.algebra import (
    add_scaled,
    conjugate,
    dot,
    reals,
    rescale,
)
from refimpl.kernels.auxiliaries import (
    Auxiliaries,
    auxiliaries,
    auxiliaries_at,
    effective_channels,
    filter_streams,
)
from refimpl.kernels.gradients import precoder_gradient
from refimpl.kernels.jit import entry, kernel
from refimpl.kernels.network import Network
from refimpl.kernels.phases import element_field, phase_curvature
from refimpl.kernels.precoder import error_penalty
from refimpl.kernels.quasi_newton import (
    Pairs,
    first_loop,
    inverse_curvature,
    last_change,
    limit_turn,
    no_pairs,
    remember,
    second_loop,
    turn,
)
from refimpl.kernels.reduced_systems import couple, follow, priced
from refimpl.model.problem import Problem
from refimpl.tolerances import ARMIJO, LEAST_SLOPE, SHORTENINGS


@kernel
def split(vector: RealArray, n: int, M: int, elements: int) -> tuple[ComplexArray, ComplexArray]:
    """View a vector's B and Y."""
    columns = (len(vector) - elements) // (2 * (n + M))
    both = vector[: len(vector) - elements].view(np.complex128).reshape(n + M, columns)
    return both[:n], both[n:]


@kernel
def evaluate(
    net: Network, frame: Frame, z: RealArray, u: ComplexArray, movable: RealArray
) -> tuple[float, RealArray, ComplexArray, ComplexArray]:
    """Return the augmented Lagrangian at z = (B, Y) and u, its gradient, X, and u's field."""
    F = effective_channels(net, u)
    (_, M, n), L, H = F.shape, len(frame.multipliers), conjugate(F[0])
    B, Y = split(z, n, M, len(u))
    X, excess, couplings = follow(F[0], frame, B, Y)
    aux, by_X = auxiliaries_at(net, X, F), np.empty(X.shape, np.complex128)
    pull, value = precoder_gradient(net, X, aux, by_X), aux.nats
    rows, by_rows = reals(X).reshape(L, 2 * X.size // L), reals(by_X).reshape(L, 2 * X.size // L)
    for l in range(L):
        price = max(frame.multipliers[l] + frame.stiffness[l] * (dot(rows[l], rows[l]) - 1), 0.0)
        value -= (price**2 - frame.multipliers[l] ** 2) / (2 * frame.stiffness[l])
        add_scaled(by_rows[l], -price, rows[l])
    gradient = np.zeros(len(z))
    by_B, by_Y = split(gradient, n, M, len(u))
    couple(couplings, np.dot(F[0].T, priced(by_X[0], frame.inverse_price)), by_B)
    add_scaled(reals(by_Y), 1.0, reals(by_X))
    add_scaled(reals(by_Y), -1.0, reals(np.dot(H, by_B)))
    if net.has_clusters:
        clusters.restrict(by_Y.reshape(X.shape), net.serves)
    add_scaled(reals(pull), -1.0, reals(by_B))
    by_antenna = np.dot(X[0], conjugate(pull[0]).T)
    following = np.dot(priced(by_Y, frame.inverse_price), conjugate(excess).T)
    add_scaled(reals(by_antenna), -1.0, reals(following))
    field = element_field(net, by_antenna)
    for e in range(len(u)):
        gradient[len(z) - len(u) + e] = movable[e] * (u[e].conjugate() * field[e]).imag
    rescale(gradient, 2.0)
    return value, gradient, X[0], field


@kernel
def precondition(
    vector: RealArray, frame: Frame, others: ComplexArray, by_phase: RealArray
) -> RealArray:
    """Apply the first guess of the inverse Hessian. `others` is −V."""
    n = len(frame.V_full)
    M = frame.inverse_price.shape[1]
    result = np.zeros(len(vector))
    b, y = split(vector, n, M, len(by_phase))
    to_B, to_Y = split(result, n, M, len(by_phase))
    add_scaled(
        reals(to_B), 0.5, reals(filter_streams(frame.own, others, b.reshape(1, n, b.shape[1])))
    )
    add_scaled(reals(to_Y), 0.5, reals(priced(y, frame.inverse_price)))
    for e in range(len(by_phase)):
        result[len(vector) - len(by_phase) + e] = (
            by_phase[e] * vector[len(vector) - len(by_phase) + e]
        )
    return result


@kernel
def take_steps(
    net: Network,
    frame: Frame,
    coupling: ComplexArray,
    z: RealArray,
    u: ComplexArray,
    movable: RealArray,
    pairs: Pairs,
    count: int,
) -> tuple[ComplexArray, ComplexArray, float, int]:
    """Return X and u after `count` steps, their gain in nats, and the evaluations."""
    value, gradient, X, field = evaluate(net, frame, z, u, movable)
    diagonal = phase_curvature(net, X.reshape(1, X.shape[0], X.shape[1]), coupling)
    by_phase, others = inverse_curvature(diagonal, np.float64(1.0), field), frame.V.copy()
    rescale(reals(others), -1.0)
    first, evaluations = value, 1
    for _ in range(count):
        rest = gradient.copy()
        factors = first_loop(rest, pairs)
        step = precondition(rest, frame, others, by_phase)
        second_loop(step, precondition(last_change(pairs), frame, others, by_phase), factors, pairs)
        limit_turn(step, len(u))
        ascended = False
        for _ in range(SHORTENINGS):
            slope = dot(step, gradient)
            if not slope > LEAST_SLOPE * abs(value):
                break
            new_z, new_u = z.copy(), u.copy()
            add_scaled(new_z, 1.0, step)
            turn(new_u, step[len(z) - len(u) :])
            new_value, new_gradient, new_X, _ = evaluate(net, frame, new_z, new_u, movable)
            evaluations += 1
            if new_value >= value + ARMIJO * slope:
                add_scaled(gradient, -1.0, new_gradient)
                remember(pairs, step, gradient)
                z, u, X, value, gradient = new_z, new_u, new_X, new_value, new_gradient
                ascended = True
                break
            rescale(step, 1 / 3)
        if not ascended:
            pairs.stored[0] = 0
            break
    return X, u, value - first, evaluations


@kernel
def describe(
    net: Network, X: ComplexArray, u: ComplexArray, shares: RealArray
) -> tuple[Auxiliaries, ComplexArray]:
    """Return the auxiliaries, with each user's M scaled by its share, and the error's part of A."""
    aux = auxiliaries(net, X, u)
    for k in range(len(shares)):
        rescale(reals(aux.M[k]), shares[k])
    return aux, error_penalty(net, aux.M)


class CompiledSpace:
    """The compiled `ascent.reduced_coordinates.Space`."""

    def __init__(self, problem: Problem, network: Network, streams: int) -> None:
        channels = problem.channels
        self._network = network
        self._movable = problem.phases.movable
        self._elements = len(network.S) + len(network.J)
        rows = channels.K * channels.Mu + channels.L * channels.Mb
        self._pairs = no_pairs(2 * rows * channels.K * streams + self._elements)
        weights = held_weights(channels.weights).ravel()
        self._with_held_weights = network._replace(weights=weights)
        self._shares = channels.weights / weights

    def local(self, X: ComplexArray, u: ComplexArray) -> Local:
        """Describe the neighbourhood of a design."""
        u = u[: self._elements]
        aux, penalty = entry(describe)(self._with_held_weights, X[None], u, self._shares)
        self._F = aux.F[0].T
        V = np.linalg.inv(aux.V_inverse)
        return Local(self._F, V, float(trace(aux.M).sum()), penalty[0].diagonal().real)

    def take_steps(
        self, frame: Frame, coupling: ComplexArray, X: ComplexArray, u: ComplexArray, count: int
    ) -> tuple[ComplexArray, ComplexArray, float, int]:
        """Take steps from the design that `local` last described."""
        z = np.append(np.vstack([self._F @ X, X]).view(np.float64), np.zeros(self._elements))
        X, turned, gain, evaluations = entry(take_steps)(
            self._network,
            frame,
            coupling,
            z,
            u[: self._elements],
            self._movable,
            self._pairs,
            count,
        )
        return X, turned if self._elements else u, gain, evaluations
