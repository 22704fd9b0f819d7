"""How far a design is from a stationary point of the rate."""

from refimpl import arguments
from refimpl.ascent.gradients import stationarity_residual
from refimpl.choices import Transmission
from refimpl.model.channels import Channels
from refimpl.model.problem import make_problem
from refimpl.model.rates import scored_design
from refimpl.tolerances import FAR_FROM_STATIONARY


def stationarity(
    channels: Channels,
    W: object,
    theta: object,
    transmission: Transmission = "noncoherent",
    *,
    bits: int | None = None,
    modulus: str = "fixed",
) -> float:
    """Check the arguments, and return the design's stationarity residual.

    That is the length of one projected step along the gradient of log(rate), so it is zero at a
    stationary point. The precoders are in units of √p_max and the phases in radians. Discrete
    phases have no gradient, so with `bits` only the precoders count. With a free modulus, θ moves
    in its disc in units of α.
    """
    design = scored_design(channels, W, theta, transmission)
    modulus = arguments.modulus_rule(modulus, bits)
    problem = make_problem(channels, transmission, arguments.phase_bits(bits), modulus)
    return stationarity_residual(problem, design)


def far_from_stationary(rate: float, residual: float) -> bool:
    """Say whether a design with this rate and stationarity residual likely has over 1% to gain."""
    return rate * residual**2 > FAR_FROM_STATIONARY
