"""The steps in reduced coordinates, compiled.

`ascent.steps.reduced_coordinates` explains the method and its symbols. The coordinates are B, what
the users should receive, and Y, the free part of the precoders. Steps and gradients are real
vectors, which hold the `reals` of B, then those of Y, and then the angles of the phases.

A point is such a vector z together with the phases u. The angles in z only keep their place.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, trace
from refimpl.ascent.steps.reduced_coordinates import Frame, Local, held_weights
from refimpl.kernels import clusters
from refimpl.kernels.algebra import add_scaled, conjugate, dot, reals, rescale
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
from refimpl.kernels.phases import phase_curvature, through_elements
from refimpl.kernels.precoder import error_penalty
from refimpl.kernels.quasi_newton import (
    SHORTENING,
    Pairs,
    first_loop,
    inverse_curvature,
    limit_turn,
    newest_y,
    no_pairs,
    remember,
    second_loop,
    turn,
)
from refimpl.kernels.reduced_systems import over_prices, precoders_of, solve_systems
from refimpl.model.problem import Problem
from refimpl.tolerances import ARMIJO, LEAST_SLOPE, SHORTENINGS


@kernel
def split(
    vector: RealArray, user_antennas: int, ap_antennas: int, elements: int
) -> tuple[ComplexArray, ComplexArray]:
    """View a vector's part for B, shape (K·Mu, K·d), and its part for Y, shape (L·Mb, K·d).

    NumPy counterpart: `ascent.steps.reduced_steps.Coordinates.split`.
    """
    phase_start = len(vector) - elements
    rows = user_antennas + ap_antennas
    columns = phase_start // (2 * rows)
    B_above_Y = vector[:phase_start].view(np.complex128).reshape(rows, columns)
    return B_above_Y[:user_antennas], B_above_Y[user_antennas:]


@kernel
def evaluate(
    network: Network, frame: Frame, z: RealArray, u: ComplexArray, movable: RealArray
) -> tuple[float, RealArray, ComplexArray, ComplexArray]:
    """Return the augmented Lagrangian at a point, its gradient, X, and its derivative by conj(u).

    NumPy counterpart: `ascent.steps.reduced_steps.ReferenceSpace.evaluate`.
    """
    F = effective_channels(network, u)
    _, ap_antennas, user_antennas = F.shape
    limits = len(frame.multipliers)
    F_adjoint = conjugate(F[0])
    B, Y = split(z, user_antennas, ap_antennas, len(u))
    X, solved_miss, inverse_systems = precoders_of(F[0], frame, B, Y)

    # The rate, and its derivative by conj(X).
    aux = auxiliaries_at(network, X, F)
    by_X = np.empty(X.shape, np.complex128)
    by_received = precoder_gradient(network, X, aux, by_X)
    value = aux.nats

    # The augmented Lagrangian's terms for the power limits.
    X_rows = reals(X).reshape(limits, 2 * X.size // limits)
    by_X_rows = reals(by_X).reshape(limits, 2 * X.size // limits)
    for l in range(limits):
        excess_power = dot(X_rows[l], X_rows[l]) - 1
        price = max(frame.multipliers[l] + frame.stiffness[l] * excess_power, 0.0)
        value -= (price**2 - frame.multipliers[l] ** 2) / (2 * frame.stiffness[l])
        add_scaled(by_X_rows[l], -price, X_rows[l])

    # The chain rule: by_B = (V + F P^-1 F^H)^-1 F P^-1 by_X, and by_Y = by_X − F^H by_B.
    gradient = np.zeros(len(z))
    by_B, by_Y = split(gradient, user_antennas, ap_antennas, len(u))
    solve_systems(inverse_systems, np.dot(F[0].T, over_prices(by_X[0], frame.inverse_price)), by_B)
    add_scaled(reals(by_Y), 1.0, reals(by_X))
    add_scaled(reals(by_Y), -1.0, reals(np.dot(F_adjoint, by_B)))
    if network.has_clusters:
        clusters.restrict(by_Y.reshape(X.shape), network.serves)

    # The phases change the rate directly, and through the precoders that follow F.
    add_scaled(reals(by_received), -1.0, reals(by_B))
    by_channels = np.dot(X[0], conjugate(by_received[0]).T)
    through_beams = np.dot(over_prices(by_Y, frame.inverse_price), conjugate(solved_miss).T)
    add_scaled(reals(by_channels), -1.0, reals(through_beams))
    field = through_elements(network, by_channels)
    phase_start = len(z) - len(u)
    for n in range(len(u)):
        gradient[phase_start + n] = movable[n] * (u[n].conjugate() * field[n]).imag

    rescale(gradient, 2.0)  # A real gradient is twice the derivative by the conjugate.
    return value, gradient, X[0], field


@kernel
def precondition(
    vector: RealArray, frame: Frame, minus_V: ComplexArray, by_phase: RealArray
) -> RealArray:
    """Return the first guess of the inverse Hessian times a vector.

    `by_phase` is the inverse curvature along each angle. V comes negated, since `filter_streams`
    negates it again.
    NumPy counterpart: `ascent.steps.reduced_steps.ReferenceSpace._preconditioner`.
    """
    user_antennas = len(frame.V_full)
    ap_antennas = frame.inverse_price.shape[1]
    elements = len(by_phase)
    result = np.zeros(len(vector))
    for_B, for_Y = split(vector, user_antennas, ap_antennas, elements)
    result_B, result_Y = split(result, user_antennas, ap_antennas, elements)

    as_one_group = for_B.reshape(1, user_antennas, for_B.shape[1])
    add_scaled(
        reals(result_B), 0.5, reals(filter_streams(frame.signal_metric, minus_V, as_one_group))
    )
    add_scaled(reals(result_Y), 0.5, reals(over_prices(for_Y, frame.inverse_price)))
    phase_start = len(vector) - elements
    for n in range(elements):
        result[phase_start + n] = by_phase[n] * vector[phase_start + n]
    return result


@kernel
def take_steps(
    network: Network,
    frame: Frame,
    coupling: ComplexArray,
    z: RealArray,
    u: ComplexArray,
    movable: RealArray,
    pairs: Pairs,
    count: int,
) -> tuple[ComplexArray, ComplexArray, float, int]:
    """Return X and u after `count` steps, their gain in nats, and the number of evaluations.

    A line search that fails ends the steps and clears the memory.
    NumPy counterpart: `ascent.steps.reduced_steps.ReferenceSpace.take_steps`.
    """
    value, gradient, X, field = evaluate(network, frame, z, u, movable)
    Z_diagonal = phase_curvature(network, X.reshape(1, X.shape[0], X.shape[1]), coupling)
    by_phase = inverse_curvature(Z_diagonal, np.float64(1.0), field)
    minus_V = frame.V.copy()
    rescale(reals(minus_V), -1.0)

    first_value = value
    evaluations = 1
    for _ in range(count):
        # The L-BFGS direction.
        remainder = gradient.copy()
        coefficients = first_loop(remainder, pairs)
        step = precondition(remainder, frame, minus_V, by_phase)
        preconditioned_y = precondition(newest_y(pairs), frame, minus_V, by_phase)
        second_loop(step, preconditioned_y, coefficients, pairs)
        limit_turn(step, len(u))

        # Shorten the step until the value rises enough by Armijo's rule.
        has_ascended = False
        for _ in range(SHORTENINGS):
            promised_gain = dot(step, gradient)
            if not promised_gain > LEAST_SLOPE * abs(value):
                break
            new_z = z.copy()
            new_u = u.copy()
            add_scaled(new_z, 1.0, step)
            turn(new_u, step[len(z) - len(u) :])
            new_value, new_gradient, new_X, _ = evaluate(network, frame, new_z, new_u, movable)
            evaluations += 1
            if new_value >= value + ARMIJO * promised_gain:
                add_scaled(gradient, -1.0, new_gradient)  # The old gradient becomes its fall.
                remember(pairs, step, gradient)
                z, u, X = new_z, new_u, new_X
                value, gradient = new_value, new_gradient
                has_ascended = True
                break
            rescale(step, SHORTENING)
        if not has_ascended:
            pairs.stored[0] = 0
            break
    return X, u, value - first_value, evaluations


@kernel
def local_terms(
    network: Network, X: ComplexArray, u: ComplexArray, shares: RealArray
) -> tuple[Auxiliaries, ComplexArray]:
    """Return the auxiliaries, with each user's M scaled by its share, and the error's part of A."""
    aux = auxiliaries(network, X, u)
    for k in range(len(shares)):
        rescale(reals(aux.M[k]), shares[k])
    return aux, error_penalty(network, aux.M)


class CompiledSpace:
    """The compiled back end of `ascent.steps.reduced_coordinates.Space`.

    NumPy counterpart: `ascent.steps.reduced_steps.ReferenceSpace`.
    """

    def __init__(self, problem: Problem, network: Network, streams: int) -> None:
        channels = problem.channels
        self._network = network
        self._movable = problem.phases.movable
        self._elements = len(network.S) + len(network.J)  # With α = 0, the network has none.

        rows_of_B_and_Y = channels.K * channels.Mu + channels.L * channels.Mb
        self._pairs = no_pairs(2 * rows_of_B_and_Y * channels.K * streams + self._elements)

        # V is divided by weights that are held above zero. The shares give M the true ones back.
        positive_weights = held_weights(channels.weights).ravel()
        self._network_with_positive_weights = network._replace(weights=positive_weights)
        self._shares = channels.weights / positive_weights

    def local(self, X: ComplexArray, u: ComplexArray) -> Local:
        """Describe the neighbourhood of a design, and keep its channels for `take_steps`."""
        aux, penalty = entry(local_terms)(
            self._network_with_positive_weights, X[None], u[: self._elements], self._shares
        )
        self._F = aux.F[0].T
        return Local(
            F=self._F,
            V=np.linalg.inv(aux.V_inverse),
            noise_price=float(trace(aux.M).sum()),
            error_price=penalty[0].diagonal().real,
        )

    def take_steps(
        self, frame: Frame, coupling: ComplexArray, X: ComplexArray, u: ComplexArray, count: int
    ) -> tuple[ComplexArray, ComplexArray, float, int]:
        """Take `count` steps from the design that `local` last described.

        Return the new X, the new u, the gain in nats, and the number of evaluations.
        """
        B_above_Y = np.vstack([self._F @ X, X])
        z = np.append(B_above_Y.view(np.float64), np.zeros(self._elements))
        new_X, new_u, gain, evaluations = entry(take_steps)(
            self._network,
            frame,
            coupling,
            z,
            u[: self._elements],
            self._movable,
            self._pairs,
            count,
        )
        if self._elements == 0:
            new_u = u
        return new_X, new_u, gain, evaluations
