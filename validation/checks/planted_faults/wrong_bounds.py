"""Mistakes in the ceiling, which is the proved upper bound on every design, and in its uses."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag

from refimpl import Channels
from refimpl.arrays import ComplexArray
from refimpl.choices import Modulus, Transmission
from refimpl.convex.ceiling import Block, Network, Proof, discounted, one_limit
from validation.published.metrics import upper_bounds


def limit_at_full_power(network: Network, proof: Proof) -> tuple[ComplexArray, ComplexArray]:
    """Count the CSI error of every AP at full power, though an AP may use less."""
    B, _ = one_limit(network, proof)
    Mu = network.E.shape[-1]
    noise_by_user = np.eye(Mu) + network.E.sum(axis=0)
    return B, block_diag(*noise_by_user)


def discount_refunded(
    J: ComplexArray, discount: ComplexArray | None, blocks: list[Block]
) -> tuple[ComplexArray, float]:
    """Subtract the nats that the discount costs, where they must be added."""
    discounted_J, payment = discounted(J, discount, blocks)
    return discounted_J, -payment


def discount_unchecked(
    J: ComplexArray, discount: ComplexArray, blocks: list[Block]
) -> tuple[ComplexArray, float]:
    """Apply a discount as it is, without lowering its eigenvalues to 1."""
    total_weight = sum(block.weight for block in blocks)
    _, log_determinant = np.linalg.slogdet(discount)
    return J @ np.linalg.cholesky(discount), -total_weight * log_determinant


def bounds_of_other_metric(asked: str, used: str) -> Callable[..., list[float]]:
    """Answer a request for the bounds on one metric with the bound on another."""

    def wrong_bounds(
        channels: Channels,
        metric: str,
        transmission: Transmission,
        modulus: Modulus,
        seed: tuple[int, ...],
        errors: int,
    ) -> list[float]:
        if metric != asked:
            return upper_bounds(channels, metric, transmission, modulus, seed, errors)
        one_bound = upper_bounds(channels, used, transmission, modulus, seed, errors)
        return one_bound * errors

    return wrong_bounds
