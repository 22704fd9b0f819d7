"""Coordinates for coherent APs, in which the precoders follow the phases.

With little noise, the optimum nearly nulls the interference. A step in θ or in one AP's power then
breaks the nulls, and the plain ascent needs more steps as the SNR grows. Here the variables are θ,
what the users should receive (B), and a free part Y, which is not the manuscript's filter. With F
the stacked channels of all users, the precoders follow from them:

    X = Y + P^-1 F^H (V + F P^-1 F^H)^-1 (B − F Y)

This X is nearest to Y, at the prices P of transmit power, while F X stays near B, as measured
against each user's noise and interference V. Every X has such coordinates, namely Y = X and
B = F X, so CSI error and any antenna counts are covered. P and V make up a *frame*, which is
renewed every few steps.

The matrix V + F P^-1 F^H is called a *system*. Without clusters, all the columns of X share one.
With clusters, P^-1 is zero on the antennas that do not serve a user, so each user has its own.

Scaling an AP to its limit would break the nulls too. So the limits enter through an augmented
Lagrangian, which also lets them be slack.

Noise powers and power limits are 1 throughout. X has the shape (L·Mb, K·d), and u is θ / α.
"""

from typing import NamedTuple, Protocol

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.model.clusters import Clusters


class Local(NamedTuple):
    """What must be known about a design to make a frame there."""

    F: ComplexArray  # (K·Mu, L·Mb)
    V: ComplexArray  # (K, Mu, Mu), divided by each user's weight
    noise_price: float  # Σ tr M_k: what the rate gains from scaling all the power
    error_price: RealArray  # (L·Mb,): the diagonal of the terms that the CSI error adds to A


class Frame(NamedTuple):
    """One set of coordinates, with the terms of the augmented Lagrangian."""

    V: ComplexArray  # (K, Mu, Mu)
    V_full: ComplexArray  # (K·Mu, K·Mu): the same, as one block-diagonal matrix
    signal_metric: ComplexArray  # (K, Mu, Mu): the inverse curvature of each user's own signal
    inverse_price: RealArray  # (systems, L·Mb): the diagonal of P^-1
    multipliers: RealArray  # one for each power limit
    stiffness: RealArray  # the weight of the penalty on each power limit


class Space(Protocol):
    """A back end's steps in these coordinates. It keeps the memory of L-BFGS between frames."""

    def local(self, X: ComplexArray, u: ComplexArray) -> Local:
        """Describe the neighbourhood of a design."""

    def take_steps(
        self, frame: Frame, coupling: ComplexArray, X: ComplexArray, u: ComplexArray, count: int
    ) -> tuple[ComplexArray, ComplexArray, float, int]:
        """Take `count` steps from the design that `local` last described.

        `frame` and `coupling` come from `make_frame`. Return the new X, the new u, the gain of the
        augmented Lagrangian in nats, and the number of evaluations.
        """


def make_frame(
    local: Local,
    power: RealArray,
    multipliers: RealArray,
    clusters: Clusters | None,
    stiffness: float = tol.STIFFNESS,
) -> tuple[Frame, ComplexArray]:
    """Return the frame at a design, and its *coupling*: the systems' mean (V + F P^-1 F^H)^-1.

    `power` is what the design uses under each limit. `multipliers` are the latest estimates.
    """
    K, Mu, _ = local.V.shape
    limits = len(power)

    # At any optimum, the multipliers price all the power at what scaling it would gain.
    if not multipliers @ power > 0:
        multipliers = np.ones(limits)
    multipliers = multipliers * local.noise_price / (multipliers @ power)

    # An antenna's price is that of its limit, and that of the CSI error which it causes.
    limit_prices = multipliers + tol.PRICE_FLOOR * local.noise_price / limits
    error_prices = local.error_price.reshape(limits, -1)
    inverse_price = 1 / (limit_prices[:, None] + error_prices).reshape(1, -1)
    if clusters is not None:
        inverse_price = inverse_price * clusters.serves

    V_full = _block_diagonal(local.V)
    couplings = np.linalg.inv(V_full + (local.F * inverse_price[:, None]) @ herm(local.F))
    users = np.arange(K)
    by_user = couplings.reshape(-1, K, Mu, K, Mu)
    if clusters is None:
        user_couplings = by_user[0, users, :, users]
        mean_coupling = couplings[0]
    else:
        user_couplings = by_user[users, users, :, users]
        mean_coupling = couplings.mean(axis=0)

    penalty_weights = stiffness * (limit_prices + error_prices.mean(axis=1))
    frame = Frame(
        local.V, V_full, np.linalg.inv(user_couplings), inverse_price, multipliers, penalty_weights
    )
    return frame, mean_coupling


def _block_diagonal(blocks: ComplexArray) -> ComplexArray:
    """Return one matrix, shape (K·Mu, K·Mu), with the users' blocks on its diagonal."""
    K, Mu, _ = blocks.shape
    users = np.arange(K)
    matrix = np.zeros((K, Mu, K, Mu), np.complex128)
    matrix[users, :, users] = blocks
    return matrix.reshape(K * Mu, K * Mu)


def held_weights(weights: RealArray) -> RealArray:
    """Return the users' weights, held above zero so that they can divide V, shape (K, 1, 1).

    A user of weight 0 is then all but free to be disturbed.
    """
    return np.maximum(weights, tol.LEAST_WEIGHT * weights.max())[:, None, None]


def used_power(X: ComplexArray, limits: int) -> RealArray:
    """Return the power that X uses under each limit."""
    return energy(X.reshape(limits, -1), 1)


def next_multipliers(frame: Frame, X: ComplexArray) -> RealArray:
    """Return the price that the augmented Lagrangian puts on the power under each limit at X."""
    excess = used_power(X, len(frame.multipliers)) - 1
    return np.maximum(frame.multipliers + frame.stiffness * excess, 0)
