"""How far a design is from a stationary point."""

from typing import Any

from refimpl import arguments
from refimpl.ascent.free_modulus import disc_residual
from refimpl.ascent.gradients import projected_gradient, rate_gradient
from refimpl.model.channels import Channels
from refimpl.model.rates import scored_design
from refimpl.tolerances import FAR_FROM_STATIONARY


def stationarity(
    channels: Channels,
    W: Any,
    theta: Any,
    transmission: str = "noncoherent",
    *,
    bits: int | None = None,
    modulus: str = "fixed",
) -> float:
    """Return the rate's relative projected gradient, which is zero at a stationary point.

    It is the length of one projected step along the gradient of log(rate), with each AP's
    precoders in units of √p_max and phases in radians. Discrete phases have no gradient, so with
    `bits` only the precoders count. With a free modulus, θ moves in its disc in units of α.
    """
    design = scored_design(channels, W, theta, transmission)
    if arguments.modulus_rule(modulus, bits) == "free" and channels.alpha > 0:
        return disc_residual(channels, design, transmission)
    gradient = rate_gradient(channels, design, transmission)
    if arguments.phase_bits(bits) is not None:
        gradient = gradient._replace(by_phase=0 * gradient.by_phase)
    return projected_gradient(channels, design.W, gradient)


def far_from_stationary(rate: float, residual: float) -> bool:
    """Say whether a design likely has over 1% left to gain."""
    return rate * residual**2 > FAR_FROM_STATIONARY
