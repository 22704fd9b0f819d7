"""Gradients of the rate. At a design's own Y and Ū they are the surrogate's."""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray, energy
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design, within_power
from refimpl.model.stacking import per_ap
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.phases import channel_pull
from refimpl.rjd.precoder import precoder_problem


class Gradient(NamedTuple):
    """An objective in nats, with ∂/∂Re W + j ∂/∂Im W and ∂/∂φ."""

    nats: float
    by_W: ComplexArray
    by_phase: RealArray


def phase_field(
    channels: Channels, design: Design, aux: Auxiliaries, transmission: str
) -> ComplexArray:
    """Return ω − Zθ, shape (R, N), without forming Z."""
    F = effective_channels(channels, design.theta)
    pull = channel_pull(design.W, F, *aux.weighted(channels), transmission)
    return channels.links.through_elements(pull).reshape(design.theta.shape)


def rate_gradient(channels: Channels, design: Design, transmission: str) -> Gradient:
    """Return the rate and its gradient."""
    W, theta = design
    aux = auxiliaries(channels, design, transmission)
    P3 = precoder_problem(channels, theta, aux, transmission)
    field = phase_field(channels, design, aux, transmission)
    return Gradient(aux.rate * LN2, 2 * (P3.C - P3.apply(W)), 2 * (theta.conj() * field).imag)


def projected_gradient(channels: Channels, W: ComplexArray, gradient: Gradient) -> float:
    """Return the length of one projected step along the gradient of the objective's logarithm."""
    nats, by_W, by_phase = gradient
    if nats <= 0:
        return 0.0
    moved = within_power(W + per_ap(channels.p_max) * by_W / nats, channels.p_max)
    squared = energy((moved - W) / per_ap(np.sqrt(channels.p_max))) + energy(by_phase / nats)
    return float(np.sqrt(squared))
