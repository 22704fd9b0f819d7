"""Ascent for coherent APs, in coordinates in which the precoders follow the phases.

With little noise the optimum nearly nulls the interference. A step in θ or in one AP's power then
breaks the nulls, and plain ascent needs more steps as the SNR grows. Here, with F all the users'
channels, the variables are θ, what the users should receive (B), and a free part Y:

    X = Y + P^-1 F^H (V + F P^-1 F^H)^-1 (B − F Y)

This X is nearest to Y, at the prices P of transmit power, while F X stays near B, as measured
against each user's noise and interference V. Every X has such coordinates, namely Y = X and
B = F X, so CSI error and any antenna counts are covered. P and V are renewed every few steps.

Scaling an AP to its limit would break the nulls too, so the limits enter through an augmented
Lagrangian, which also lets them be slack. Noise powers and power limits are 1 throughout.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2, ComplexArray, RealArray, energy, herm
from refimpl.ascent.gradients import projected_gradient, rate_gradient
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.model.stacking import by_group, from_groups, per_ap
from refimpl.rjd.bcd import Options, Run

COHERENT = "coherent"


class Local(NamedTuple):
    """What the coordinates need to know at a design."""

    F: ComplexArray  # (K·Mu, L·Mb)
    V: ComplexArray  # (K, Mu, Mu), over each user's weight
    noise_price: float  # Σ tr M_k: what the rate gains from scaling all the power
    error_price: RealArray  # the diagonal of A's error terms


class Frame(NamedTuple):
    """One set of coordinates, with the terms of the augmented Lagrangian."""

    V: ComplexArray
    V_full: ComplexArray  # block-diagonal
    own: ComplexArray  # the inverse curvature of each user's own signal, (K, Mu, Mu)
    inverse_price: RealArray  # P^-1, for each antenna
    multipliers: RealArray
    stiffness: RealArray


class Space(Protocol):
    """A back end: a network in units of its noise and its limits, and the L-BFGS pairs."""

    def local(self, X: ComplexArray, u: ComplexArray) -> Local:
        """Describe the neighbourhood of a design."""

    def take_steps(
        self, frame: Frame, coupling: ComplexArray, X: ComplexArray, u: ComplexArray, count: int
    ) -> tuple[ComplexArray, ComplexArray, float, int]:
        """Return X and u after `count` steps, their gain in nats, and the evaluations."""

    def nats(self, X: ComplexArray, u: ComplexArray) -> float:
        """Return the rate."""


def make_frame(
    local: Local, power: RealArray, multipliers: RealArray
) -> tuple[Frame, ComplexArray]:
    """Return coordinates about a design, and (V + F P^-1 F^H)^-1 there."""
    (K, Mu, _), L, users = local.V.shape, len(power), np.arange(len(local.V))
    multipliers = multipliers if multipliers @ power > 0 else np.ones(L)
    multipliers = multipliers * local.noise_price / (multipliers @ power)  # as at any optimum
    shift, errors = (
        multipliers + tol.PRICE_FLOOR * local.noise_price / L,
        local.error_price.reshape(L, -1),
    )
    inverse_price = 1 / (shift[:, None] + errors).ravel()
    blocks = np.zeros((K, Mu, K, Mu), np.complex128)
    blocks[users, :, users] = local.V
    V_full = blocks.reshape(K * Mu, K * Mu)
    coupling = np.linalg.inv(V_full + (local.F * inverse_price) @ herm(local.F))
    own = np.linalg.inv(coupling.reshape(K, Mu, K, Mu)[users, :, users])
    stiffness = tol.STIFFNESS * (shift + errors.mean(axis=1))
    return Frame(local.V, V_full, own, inverse_price, multipliers, stiffness), coupling


def held_weights(weights: RealArray) -> RealArray:
    """Return the weights that divide V. A user of weight 0 is all but free to be disturbed."""
    return np.maximum(weights, tol.LEAST_PIVOT * weights.max())[:, None, None]


def next_multipliers(frame: Frame, X: ComplexArray) -> RealArray:
    """Return the price that the augmented Lagrangian puts on each AP's power at X."""
    power = energy(X.reshape(len(frame.multipliers), -1), 1)
    return np.maximum(frame.multipliers + frame.stiffness * (power - 1), 0)


def ascend(
    channels: Channels,
    start: Design,
    options: Options,
    free: RealArray,
    space: Callable[[Channels, tuple[int, ...], RealArray], Space],
    hold_phases: Callable[[Channels, Design, Options], Run] | None,
) -> Run:
    """Return the best feasible design met on the way. It stops as `quasi_newton` does.

    Near the end, what is left of the interference makes the plain gradient large though it costs
    no rate. A precoder step of Algorithm 3 removes it. Without `hold_phases`, the gain alone stops
    the run.
    """
    ch, amplitude = channels, per_ap(np.sqrt(channels.p_max))
    here, multipliers = space(ch, start.W.shape, free), np.ones(ch.L)
    X = np.ascontiguousarray(by_group(start.W / amplitude, COHERENT)[0])
    u = start.theta.ravel() / ch.alpha if ch.alpha else np.ones(start.theta.size, complex)
    best, history, evaluations, converged = start, [here.nats(X, u) / LN2], 1, False
    power, wait, pause = energy(X.reshape(ch.L, -1), 1), 0, 0
    while len(history) <= options.max_iter and not converged:
        gain = 0.0
        for count in tol.FIRST_FRAMES if len(history) == 1 else (tol.STEPS_PER_ITERATION,):
            frame, coupling = make_frame(here.local(X, u), power, multipliers)
            X, u, more, used = here.take_steps(frame, coupling, X, u, count)
            multipliers, power = next_multipliers(frame, X), energy(X.reshape(ch.L, -1), 1)
            gain, evaluations = gain + more / LN2, evaluations + used
        scaled = X / np.sqrt(power.max())  # one scale for all keeps the nulls
        rate, evaluations = here.nats(scaled, u) / LN2, evaluations + 1
        design = Design(
            from_groups(scaled, start.W.shape) * amplitude, ch.alpha * u.reshape(start.theta.shape)
        )
        unused = multipliers @ (1 - power / power.max()) / LN2
        stalled, wait = gain <= tol.STALLED * rate, wait - 1
        if hold_phases is None:
            converged = max(gain, unused) < options.tol
        elif stalled or (max(gain, unused) < options.tol and wait <= 0):
            run = hold_phases(
                ch, design, replace(options, tol=tol.STALLED * rate, max_iter=8 if stalled else 2)
            )
            design, rate, evaluations = run.design, run.history[-1], evaluations + run.evaluations
            gradient = rate_gradient(ch, design, COHERENT)
            gradient = gradient._replace(by_phase=gradient.by_phase.ravel() * free)
            converged = stalled or projected_gradient(ch, design.W, gradient) <= options.tol
            wait = pause = pause + 1
        if rate >= history[-1] * (1 - tol.STALLED * converged):
            best = design
        history.append(max(rate, history[-1]))
    return Run(best, np.array(history), converged, evaluations)
