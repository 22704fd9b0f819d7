"""Gradients of the rate. At a design's own Y and Ū they are the surrogate's."""

from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arrays import LN2, ComplexArray, RealArray, energy
from refimpl.model.channels import (
    Channels,
    effective_channels,
)
from refimpl.model.design import Design, per_ap, within_power
from refimpl.model.rates import scored_design
from refimpl.solvers.auxiliaries import Auxiliaries, auxiliaries
from refimpl.solvers.phases import linear_term
from refimpl.solvers.precoder import precoder_problem


def phase_field(
    channels: Channels, design: Design, aux: Auxiliaries, transmission: str
) -> ComplexArray:
    """Return ω − Zθ, shape (R, N), without forming Z."""
    F = effective_channels(channels, design.theta)
    return linear_term(channels, design.W, F, aux, transmission).reshape(design.theta.shape)


def rate_gradient(
    channels: Channels, design: Design, transmission: str
) -> tuple[float, ComplexArray, RealArray]:
    """Return the rate, ∂/∂Re W + j ∂/∂Im W and ∂/∂φ, all in nats."""
    W, theta = design
    aux = auxiliaries(channels, design, transmission)
    P3 = precoder_problem(channels, theta, aux, transmission)
    field = phase_field(channels, design, aux, transmission)
    return aux.rate * LN2, 2 * (P3.C - P3.apply(W)), 2 * (theta.conj() * field).imag


def stationarity(
    channels: Channels,
    W: Any,
    theta: Any,
    transmission: str = "noncoherent",
    *,
    bits: int | None = None,
) -> float:
    """Return the rate's relative projected gradient, which is zero at a stationary point.

    It is the length of one projected step along the gradient of log(rate), with each AP's
    precoders in units of √p_max and phases in radians. Discrete phases have no gradient, so with
    `bits` only the precoders count.
    """
    design = scored_design(channels, W, theta, transmission)
    nats, by_W, by_phase = rate_gradient(channels, design, transmission)
    if nats <= 0:
        return 0.0
    moved = within_power(design.W + per_ap(channels.p_max) * by_W / nats, channels.p_max)
    squared = energy((moved - design.W) / per_ap(np.sqrt(channels.p_max)))
    if arguments.phase_bits(bits) is None:
        squared += energy(by_phase / nats)
    return float(np.sqrt(squared))
