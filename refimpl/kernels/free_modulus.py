"""A free modulus, compiled. `ascent.free_modulus` explains the method.

The other kernels hold the error's weights in the network, for moduli of 1. Here each θ gets a
network of its own, and they then apply unchanged.
"""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray
from refimpl.kernels import quasi_newton as qn
from refimpl.kernels.algebra import add_scaled, conjugate, dot, reals, rescale
from refimpl.kernels.ascent import drive
from refimpl.kernels.auxiliaries import Auxiliaries, auxiliaries, weight_users
from refimpl.kernels.bcd import fresh_precoders
from refimpl.kernels.gradients import precoder_gradient
from refimpl.kernels.jit import kernel
from refimpl.kernels.multipliers import ap_powers
from refimpl.kernels.network import Network, pack, pack_design, unpack_design
from refimpl.kernels.phases import (
    add_column,
    cascaded_step,
    incident_power,
    phase_field,
    phase_problem,
)
from refimpl.kernels.precoder import precoder_problem, solve_precoders
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.rjd.bcd import Options, Run
from refimpl.tolerances import ARMIJO, HALVINGS, ROUNDING, SWEEP_GAIN, SWEEPS


class Surfaces(NamedTuple):
    """A network, with the two variances that a cascaded one has merged."""

    net: Network
    var_D: RealArray
    var_cascaded: RealArray  # (R, L, K); no rows unless the channels are cascaded


def pack_surfaces(channels: Channels, transmission: str) -> Surfaces:
    """Scale the channels and lay them out for the kernels."""
    ch, scale = channels, channels.p_max[:, None] / channels.noise
    reflected = np.zeros((0, ch.L, ch.K)) if ch.cascaded is None else ch.var_cascaded.swapaxes(0, 1)
    var_cascaded = np.array(ch.alpha**2 * reflected * scale, order="C")
    return Surfaces(pack(ch, transmission), ch.var_D * scale, var_cascaded)


@kernel
def with_moduli(surfaces: Surfaces, u: ComplexArray) -> Network:
    """Return the network whose error terms have |u_n|² in place of 1."""
    net, var_D = surfaces.net, surfaces.var_D.copy()
    (R, groups, m, _), (_, K, Mu, _) = net.SS.shape, net.GG.shape
    SS, GG = np.empty(net.SS.shape, np.complex128), np.empty(net.GG.shape, np.complex128)
    N = len(u) // (R + len(surfaces.var_cascaded))
    for r in range(len(surfaces.var_cascaded)):
        own = reals(u[r * N : (r + 1) * N])
        add_scaled(
            var_D.reshape(var_D.size), dot(own, own), surfaces.var_cascaded[r].reshape(var_D.size)
        )
    S, G = np.empty((groups, N, m), np.complex128), np.empty((N, K * Mu), np.complex128)
    for r in range(R):
        total = 0.0
        for n in range(N):
            factor = u[r * N + n]
            total += factor.real**2 + factor.imag**2
            for g in range(groups):
                for a in range(m):
                    S[g, n, a] = factor * net.S[r * N + n, g * m + a]
            for i in range(K * Mu):
                G[n, i] = factor * net.G[r * N + n, i]
        S_conj, both = conjugate(S), np.dot(G.T, conjugate(G))
        for g in range(groups):
            np.dot(S_conj[g].T, S[g], SS[r, g])
        for k in range(K):
            for a in range(Mu):
                for b in range(Mu):
                    GG[r, k, a, b] = both[k * Mu + a, k * Mu + b]
                GG[r, k, a, a] += total * net.var_G[r, k]
    return Network(net.D, net.G, net.S, SS, GG, var_D, net.var_G, net.var_S, net.weights, net.J)


@kernel
def error_diagonal(surfaces: Surfaces, X: ComplexArray, M: ComplexArray) -> RealArray:
    """Return what the error costs the surrogate for each unit of |u_n|²."""
    net, t = surfaces.net, np.zeros(len(M))
    power, z = ap_powers(X, len(net.var_D)), np.zeros(len(net.S) + len(net.J))
    N = len(z) // (len(net.SS) + len(surfaces.var_cascaded))
    for k in range(len(M)):
        for a in range(M.shape[1]):
            t[k] += M[k, a, a].real
    for r in range(len(surfaces.var_cascaded)):
        cost = 0.0
        for l in range(len(power)):
            cost += power[l] * dot(surfaces.var_cascaded[r, l], t)
        for n in range(r * N, (r + 1) * N):
            z[n] = cost
    if len(net.S):
        incident, weighted = incident_power(net, X), weight_users(M, net.G)
        for r in range(len(net.SS)):
            g, leaked = dot(net.var_G[r], t), 0.0
            for l in range(len(power)):
                leaked += power[l] * net.var_S[l, r]
            for n in range(r * N, (r + 1) * N):
                z[n] = g * incident[n] + leaked * (dot(reals(weighted[n]), reals(net.G[n])) + g)
    return z


@kernel
def disc_sweeps(Z: RealArray, omega: ComplexArray, z: RealArray, u: ComplexArray) -> ComplexArray:
    """Set each element in turn to its best value in the disc."""
    u, product, value, only = u.copy(), np.zeros((2, 1, len(u))), 0.0, np.int64(0)  # Z u
    for n in range(len(u)):
        add_column(product, only, Z, n, u[n])
    for n in range(len(u)):
        pushed = complex(product[0, 0, n], product[1, 0, n]) + z[n] * u[n]
        value += (u[n].conjugate() * (2 * omega[n] - pushed)).real
    for _ in range(SWEEPS):
        gain = 0.0
        for n in range(len(u)):
            mu = omega[n] - complex(product[0, 0, n], product[1, 0, n]) + Z[0, n, n] * u[n]
            own = Z[0, n, n] + z[n]
            if max(own, abs(mu)) > 0:
                new = mu / max(own, abs(mu))
                gain += 2 * ((new - u[n]).conjugate() * mu).real - own * (
                    abs(new) ** 2 - abs(u[n]) ** 2
                )
                add_column(product, only, Z, n, new - u[n])
                u[n] = new
        value += gain
        if gain <= SWEEP_GAIN * abs(value):
            break
    return u


def rjd(channels: Channels, start: Design, options: Options) -> Run:
    """Run Algorithm 3 with P5 on the discs."""
    surfaces, multipliers = (
        pack_surfaces(channels, options.transmission),
        np.full(channels.L, np.nan),
    )
    X, u = pack_design(channels, surfaces.net, start)
    history: list[float] = []
    while True:
        net = with_moduli(surfaces, u)
        aux = auxiliaries(net, X, u)
        history.append(aux.nats / LN2)
        converged = len(history) > 1 and abs(history[-1] - history[-2]) < options.tol
        if converged or len(history) > options.max_iter or not np.isfinite(aux.nats):
            return Run(unpack_design(channels, X, u), np.array(history), converged, len(history))
        solved, found = solve_precoders(*precoder_problem(net, aux), multipliers)
        X = solved if found else fresh_precoders(net, X, u, multipliers)
        z = error_diagonal(surfaces, X, aux.M)
        u = (
            cascaded_step(net, X, u, aux, z, 0)
            if len(net.J)
            else disc_sweeps(*phase_problem(net, X, aux), z, u)
        )


class Point(NamedTuple):
    """A feasible design with its network, rate and gradient. u is (RN, 1, 1), to be like X."""

    X: ComplexArray
    u: ComplexArray
    net: Network
    aux: Auxiliaries
    gradient: RealArray
    multipliers: RealArray
    disc_multipliers: RealArray


@kernel
def point_at(surfaces: Surfaces, X: ComplexArray, u: ComplexArray, free: float) -> Point:
    """Evaluate the rate and its gradient, by X's parts and then by u's, which `free` multiplies."""
    flat = u.reshape(len(u))
    net = with_moduli(surfaces, flat)
    aux, gradient = auxiliaries(net, X, flat), np.empty(2 * (X.size + len(u)))
    by_X = gradient[: 2 * X.size].view(np.complex128).reshape(X.shape)
    field = phase_field(net, precoder_gradient(net, X, aux, by_X), X)
    by_u, z = gradient[2 * X.size :].view(np.complex128), error_diagonal(surfaces, X, aux.M)
    for n in range(len(u)):
        by_u[n] = free * (field[n] - z[n] * flat[n])
    rescale(gradient, 2.0)
    multipliers = qn.tight_multipliers(X, gradient, len(net.var_D))
    return Point(
        X,
        u,
        net,
        aux,
        gradient,
        multipliers,
        qn.tight_multipliers(u, gradient[2 * X.size :], len(u)),
    )


@kernel
def tangent(vector: RealArray, point: Point) -> RealArray:
    """Remove what would move an AP or an element that is held at its limit."""
    result, first = qn.tangent(vector, point.X, point.multipliers), 2 * point.X.size
    discs = qn.tangent(vector[first:], point.u, point.disc_multipliers)
    for i in range(len(discs)):
        result[first + i] = discs[i]
    return result


@kernel
def take_steps(
    surfaces: Surfaces, point: Point, free: float, pairs: qn.Pairs, count: int
) -> tuple[Point, int, bool]:
    """Take `count` steps under one preconditioner; return the point, evaluations and success."""
    X, aux, first, none = point.X, point.aux, 2 * point.X.size, np.empty(0, np.complex128)
    by_precoder = qn.precoder_metric(point.net, aux, point.gradient, X.shape[2] // len(aux.M))
    by_angle, z = qn.phase_metric(point.net, X, aux), error_diagonal(surfaces, X, aux.M)
    by_part = np.empty(2 * len(z))
    for i in range(len(by_part)):
        by_part[i] = 1 / (1 / by_angle[i // 2] + 2 * z[i // 2])
    evaluations, ascended = 0, True
    for _ in range(count):
        step = tangent(
            qn.direction(tangent(point.gradient, point), pairs, by_precoder, by_part), point
        )
        qn.limit_turn(step, len(by_part))
        ascended = False
        for _ in range(HALVINGS):
            slope = dot(step, point.gradient)
            if not slope > ROUNDING * point.aux.nats:
                break
            X = qn.retract(point.X, none, step, point.multipliers)[0]
            u = qn.retract(point.u, none, step[first:], point.disc_multipliers)[0]
            trial, evaluations = point_at(surfaces, X, u, free), evaluations + 1
            if trial.aux.nats >= point.aux.nats + ARMIJO * slope:
                taken, change = np.zeros(len(step)), point.gradient.copy()
                for sign, at in ((1.0, trial), (-1.0, point)):
                    add_scaled(taken[:first], sign, reals(at.X))
                    add_scaled(taken[first:], sign, reals(at.u))
                add_scaled(change, -1.0, trial.gradient)
                qn.with_limits(taken, change, X, trial.multipliers)
                qn.with_limits(taken[first:], change[first:], u, trial.disc_multipliers)
                qn.remember(pairs, taken, tangent(change, trial))
                point, ascended = trial, True
                break
            rescale(step, 1 / 3)
        if not ascended:
            break
    return point, evaluations, ascended


def ascend(
    channels: Channels, start: Design, options: Options, *, hold_phases: bool = False
) -> Run:
    """Run the quasi-Newton ascent on the discs."""
    surfaces, free = pack_surfaces(channels, options.transmission), float(not hold_phases)
    X, u = pack_design(channels, surfaces.net, start)
    point, *rest = drive(
        point_at(surfaces, X, u.reshape(-1, 1, 1), free),
        options,
        lambda point, pairs, count: take_steps(surfaces, point, free, pairs, count),
        lambda point: tangent(point.gradient, point),
    )
    return Run(unpack_design(channels, point.X, point.u.ravel()), *rest)  # type: ignore[arg-type]
