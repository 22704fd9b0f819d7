"""How far a design is from a stationary point."""

from typing import Any

from refimpl import arguments
from refimpl.ascent.gradients import stationarity_residual
from refimpl.choices import Transmission
from refimpl.model.channels import Channels
from refimpl.model.problem import make_problem
from refimpl.model.rates import scored_design
from refimpl.tolerances import FAR_FROM_STATIONARY


def stationarity(
    channels: Channels,
    W: Any,
    theta: Any,
    transmission: Transmission = "noncoherent",
    *,
    bits: int | None = None,
    modulus: str = "fixed",
) -> float:
    """Return the rate's relative projected gradient, which is zero at a stationary point.

    It is the length of one projected step along the gradient of log(rate), with the precoders in
    units of √p_max and phases in radians. Discrete phases have no gradient, so with `bits` only
    the precoders count. With a free modulus, θ moves in its disc in units of α.
    """
    design = scored_design(channels, W, theta, transmission)
    modulus = arguments.modulus_rule(modulus, bits)
    problem = make_problem(channels, transmission, arguments.phase_bits(bits), modulus)
    return stationarity_residual(problem, design)


def far_from_stationary(rate: float, residual: float) -> bool:
    """Say whether a design likely has over 1% left to gain."""
    return rate * residual**2 > FAR_FROM_STATIONARY
