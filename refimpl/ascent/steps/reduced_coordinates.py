"""Coordinates for coherent APs, in which the precoders follow the phases.

With little noise the optimum nearly nulls the interference. A step in θ or in one AP's power then
breaks the nulls, and plain ascent needs more steps as the SNR grows. Here, with F all the users'
channels, the variables are θ, what the users should receive (B), and a free part Y:

    X = Y + P^-1 F^H (V + F P^-1 F^H)^-1 (B − F Y)

This X is nearest to Y, at the prices P of transmit power, while F X stays near B, as measured
against each user's noise and interference V. Every X has such coordinates, namely Y = X and
B = F X, so CSI error and any antenna counts are covered. P and V are renewed every few steps.

With clusters, P^-1 is zero on the antennas that do not serve a user. Each user's columns of X then
have a system V + F P^-1 F^H of their own. Without clusters, all the columns share one system.

Scaling an AP to its limit would break the nulls too, so the limits enter through an augmented
Lagrangian, which also lets them be slack. Noise powers and power limits are 1 throughout.
"""

from typing import NamedTuple, Protocol

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.model.clusters import Clusters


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
    inverse_price: RealArray  # P^-1, for each system and antenna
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


def make_frame(
    local: Local,
    power: RealArray,
    multipliers: RealArray,
    clusters: Clusters | None,
    stiffness: float = tol.STIFFNESS,
) -> tuple[Frame, ComplexArray]:
    """Return coordinates about a design, and the systems' mean (V + F P^-1 F^H)^-1 there."""
    K, Mu, _ = local.V.shape
    users = np.arange(K)
    limits = len(power)
    if not multipliers @ power > 0:
        multipliers = np.ones(limits)
    multipliers = multipliers * local.noise_price / (multipliers @ power)  # as at any optimum
    shift = multipliers + tol.PRICE_FLOOR * local.noise_price / limits
    errors = local.error_price.reshape(limits, -1)
    inverse_price = 1 / (shift[:, None] + errors).reshape(1, -1)
    if clusters:
        inverse_price = inverse_price * clusters.serves
    blocks = np.zeros((K, Mu, K, Mu), np.complex128)
    blocks[users, :, users] = local.V
    V_full = blocks.reshape(K * Mu, K * Mu)
    couplings = np.linalg.inv(V_full + (local.F * inverse_price[:, None]) @ herm(local.F))
    system_of_user = users if clusters else 0
    own = np.linalg.inv(couplings.reshape(-1, K, Mu, K, Mu)[system_of_user, users, :, users])
    stiffness_of_limits = stiffness * (shift + errors.mean(axis=1))
    frame = Frame(local.V, V_full, own, inverse_price, multipliers, stiffness_of_limits)
    mean_coupling = couplings.mean(axis=0) if clusters else couplings[0]
    return frame, mean_coupling


def held_weights(weights: RealArray) -> RealArray:
    """Return the weights that divide V. A user of weight 0 is all but free to be disturbed."""
    return np.maximum(weights, tol.LEAST_WEIGHT * weights.max())[:, None, None]


def next_multipliers(frame: Frame, X: ComplexArray) -> RealArray:
    """Return the price that the augmented Lagrangian puts on the power under each limit at X."""
    power = energy(X.reshape(len(frame.multipliers), -1), 1)
    return np.maximum(frame.multipliers + frame.stiffness * (power - 1), 0)
