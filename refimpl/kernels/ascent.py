"""The quasi-Newton ascent, compiled. `ascent.quasi_newton` explains the method."""

from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2, ComplexArray, RealArray
from refimpl.kernels import quasi_newton as qn
from refimpl.kernels.algebra import add_scaled, dot, reals, rescale
from refimpl.kernels.auxiliaries import auxiliaries
from refimpl.kernels.free_modulus import set_moduli
from refimpl.kernels.gradients import rate_gradient
from refimpl.kernels.jit import kernel
from refimpl.kernels.network import Network, pack, pack_design, unpack_design
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.rjd.bcd import Options, Run

ITERATIONS_PER_CALL = 20  # Python hears Ctrl-C only between calls


class Limits(NamedTuple):
    """The parts of X and u, with the multipliers of the APs and of any free moduli."""

    x: RealArray
    aps: RealArray
    u: RealArray
    discs: RealArray


@kernel
def limits_at(net: Network, X: ComplexArray, u: ComplexArray, gradient: RealArray) -> Limits:
    """Find which limits hold the design back."""
    x, parts, discs = reals(X), reals(u), len(u) if len(net.discs) else 0
    aps = qn.tight_multipliers(x, gradient, len(net.var_D))
    return Limits(x, aps, parts, qn.tight_multipliers(parts, gradient[len(x) :], discs))


@kernel
def tangent(vector: RealArray, limits: Limits) -> RealArray:
    """Remove what would move an AP or an element that is held at its limit."""
    vector = vector.copy()
    qn.make_tangent(vector, limits.x, limits.aps)
    qn.make_tangent(vector[len(limits.x) :], limits.u, limits.discs)
    return vector


@kernel
def retract(
    X: ComplexArray, u: ComplexArray, step: RealArray, limits: Limits
) -> tuple[ComplexArray, ComplexArray]:
    """Take a step and return to the feasible set."""
    X, u = X.copy(), u.copy()
    qn.move_balls(reals(X), step, limits.aps)
    if len(limits.discs):
        qn.move_balls(reals(u), step[2 * X.size :], limits.discs)
    else:
        qn.turn(u, step[2 * X.size :])
    return X, u


@kernel
def iterate(
    net: Network,
    X: ComplexArray,
    u: ComplexArray,
    free: RealArray,
    pairs: qn.Pairs,
    is_first: bool,
    least: float,
    rates: RealArray,
) -> tuple[ComplexArray, ComplexArray, ComplexArray, int, int, bool]:
    """Run iterations, filling `rates` from the start's on, until the gains fall below `least`.

    Return X, u, their effective channels, the iterations, the evaluations and whether it converged.
    """
    set_moduli(net, u)
    aux = auxiliaries(net, X, u)
    gradient, first = rate_gradient(net, X, u, aux, free), 2 * X.size
    limits, by_precoder, by_phase = limits_at(net, X, u, gradient), X, gradient
    rates[0], done, evaluations, converged = aux.nats / LN2, 0, 0, False
    while done < len(rates) - 1 and not converged:
        for count in range(tol.STEPS_PER_ITERATION):
            if count == 0 or (is_first and done == 0 and (count <= 2 or count == 4)):
                by_precoder = qn.precoder_metric(net, aux, gradient, X.shape[2] // len(aux.M))
                by_phase = qn.phase_metric(net, X, aux)
            step = qn.direction(tangent(gradient, limits), pairs, by_precoder, by_phase)
            step, ascended = tangent(step, limits), False
            qn.limit_turn(step, len(by_phase))
            for _ in range(tol.HALVINGS):
                slope = dot(step, gradient)
                if not slope > tol.ROUNDING * aux.nats:
                    break
                new_X, new_u = retract(X, u, step, limits)
                set_moduli(net, new_u)
                trial, evaluations = auxiliaries(net, new_X, new_u), evaluations + 1
                if trial.nats >= aux.nats + tol.ARMIJO * slope:
                    X, u, aux, ascended = new_X, new_u, trial, True
                    break
                rescale(step, 1 / 3)
            if not ascended:
                set_moduli(net, u)
                converged, pairs.stored[0] = pairs.stored[0] == 0, 0
                break
            change, gradient = gradient, rate_gradient(net, X, u, aux, free)
            old, limits = limits, limits_at(net, X, u, gradient)
            add_scaled(change, -1.0, gradient)
            qn.record_move(step, change, old.x, limits.x, limits.aps)
            qn.record_move(step[first:], change[first:], old.u, limits.u, limits.discs)
            qn.remember(pairs, step, tangent(change, limits))
        done += 1
        rates[done], rest = aux.nats / LN2, tangent(gradient, limits)
        if rates[done] - rates[done - 1] < least and np.sqrt(dot(rest, rest)) <= least * aux.nats:
            converged = True
    return X, u, aux.F, done, evaluations, converged


def _precoders_alone(
    net: Network, X: ComplexArray, F: ComplexArray, pairs: qn.Pairs
) -> tuple[ComplexArray, int]:
    """Take steps on fixed effective channels, which spares the two products over all elements."""
    held = net._replace(D=F.reshape(net.D.shape), G=net.G[:0], S=net.S[:0], J=net.J[:0])
    none, rates = np.zeros(0, np.complex128), np.empty(1 + tol.PRECODER_ITERATIONS)
    X, *_, evaluations, _ = iterate(held, X, none, np.zeros(0), pairs, False, 0.0, rates)
    return X, evaluations + 1


def ascend(
    channels: Channels, start: Design, options: Options, free: RealArray, modulus: str = "fixed"
) -> Run:
    """Ascend in the precoders and in the elements where `free` is true.

    In a large network, the precoders also take cheap steps of their own between iterations.
    """
    net = pack(channels, options.transmission, modulus)
    X, u = pack_design(channels, net, start)
    free = free[: len(u)].astype(np.float64)
    is_large = modulus == "fixed" and min(len(net.D), len(u)) >= tol.MANY_ANTENNAS
    pairs = qn.no_pairs(2 * X.size + len(u) * (1 if modulus == "fixed" else 2))
    own_pairs = qn.no_pairs(2 * X.size * is_large)
    count = tol.JOINT_ITERATIONS if is_large else ITERATIONS_PER_CALL
    history: list[float] = []
    evaluations, least = 1, float(options.tol)
    while True:
        rates = np.empty(1 + min(options.max_iter - max(len(history) - 1, 0), count))
        X, u, F, done, used, converged = iterate(net, X, u, free, pairs, not history, least, rates)
        history += list(rates[bool(history) : done + 1])
        evaluations += used
        converged &= not is_large or history[-1] - history[-2:][0] < max(least, tol.STALLED)
        if converged or len(history) > options.max_iter:
            return Run(unpack_design(channels, X, u), np.array(history), converged, evaluations)
        if is_large:
            X, used = _precoders_alone(net, X, F, own_pairs)
            evaluations, count = evaluations + used, 1
