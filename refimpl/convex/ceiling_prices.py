"""Prices b of the APs' power, each with the largest noise N_k that step 1 of the ceiling allows.

That step treats user k's CSI error as if it were a fixed noise N_k. AP l really causes the error
E_lk for each unit of its power, and the proof charges b_l N_k for it. What is charged beyond the
real error is the *overdraft*, and the thermal noise I must cover it. More noise gives a lower
ceiling, so we look for the largest N_k that it does cover.

A mistake here can only make the ceiling looser. `ceiling.proved_nats` tests the overdraft itself,
and scales down any noise that is too large.
"""

from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, herm
from refimpl.convex import ceiling
from refimpl.convex.ceiling import Network


class Pricing(NamedTuple):
    """Prices, and the noise that goes with them."""

    b: RealArray  # (L,)
    user_noise: ComplexArray  # (K, Mu, Mu): each N_k
    # (L, K): each AP's share −∂ ln N_k / ∂ ln b_l. It is None where the prices cannot vary.
    shares: RealArray | None


def with_largest_noise(net: Network, b: RealArray) -> Pricing:
    """Return these prices with the N_k whose overdraft, Σ_l (b_l N_k − E_lk)₊, is just I.

    An AP *pays* in the directions in which its term is positive. The first guess is right if all
    APs pay in all directions, and Newton-like rounds correct it. If those do not settle, each N_k
    is scaled down by what its overdraft still exceeds.
    """
    identity = np.eye(net.Mu)
    user_noise = (identity + net.E.sum(axis=0)) / b.sum()
    for _ in range(tol.NOISE_ROUNDS):
        overdraft, eigenvalues = ceiling.overdraft(net, b, user_noise)
        pays = eigenvalues > 0  # (L, K, Mu)
        # The overdraft grows with N_k by the prices of the APs that pay. The floor keeps that slope
        # above zero where none does.
        paid = b[:, None] * np.maximum(pays.mean(axis=-1), tol.LEAST_PAYING_SHARE)
        if np.abs(overdraft - identity).max() < tol.NOISE_RESIDUAL:
            break

        # The steepest slope in any direction gives a short step, which is the safe one.
        pays_at_all = pays[..., -1]
        slope = np.maximum(b @ pays_at_all, paid.sum(axis=0))
        user_noise = user_noise + (identity - overdraft) / slope[:, None, None]
    else:
        overdraft, _ = ceiling.overdraft(net, b, user_noise)
        largest_overdraft = np.linalg.eigvalsh(overdraft)[:, -1:, None]
        user_noise = user_noise / np.maximum(largest_overdraft, 1.0)
    return Pricing(b, user_noise, shares=paid / paid.sum(axis=0))


def under_one_limit(net: Network) -> Pricing:
    """Return b and the N_k for a total limit, which needs b_l N_k ⪯ I + E_lk for every l and k.

    Each N_k takes the shape of the user's mean noise and error. The prices are then raised as far
    as that allows, and so is each N_k after them. With one user, or no error, nothing is better.
    """
    noise_by_ap = np.eye(net.Mu) + net.E
    mean_noise = noise_by_ap.mean(axis=0)
    whitener = np.linalg.inv(np.linalg.cholesky(mean_noise))
    allowed_prices = np.linalg.eigvalsh(whitener @ noise_by_ap @ herm(whitener))[..., 0]  # (L, K)

    b = allowed_prices.min(axis=1)
    headroom = (allowed_prices / b[:, None]).min(axis=0)
    return Pricing(b, mean_noise * headroom[:, None, None], shares=None)
