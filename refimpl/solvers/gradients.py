"""Gradients of the rate. At a design's own Y and Ū they are the surrogate's."""

from functools import singledispatch
from typing import NamedTuple

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray, energy
from refimpl.model.channels import Channels, effective_channels, stack_by_user
from refimpl.model.design import Design, per_ap, within_power
from refimpl.model.uncertainty import incident_power
from refimpl.solvers.auxiliaries import Auxiliaries, auxiliaries
from refimpl.solvers.phases import channel_pull, through_elements
from refimpl.solvers.precoder import precoder_problem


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
    return through_elements(channels, pull).reshape(design.theta.shape)


@singledispatch
def phase_curvature(
    channels: Channels, W: ComplexArray, weight: ComplexArray, transmission: str
) -> RealArray:
    """Return Z's diagonal, shape (RN,), with a K·Mu × K·Mu `weight` for blockdiag(M_k)."""
    G = np.hstack(list(stack_by_user(channels.G)))
    return ((G @ weight) * G.conj()).sum(axis=1).real * incident_power(
        channels, W, transmission
    ).ravel()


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
