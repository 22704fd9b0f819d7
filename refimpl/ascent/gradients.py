"""Gradients of the rate. At a design's own Y and Ū they are the surrogate's."""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray, energy
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.phases import channel_pull
from refimpl.rjd.precoder import precoder_problem


class Gradient(NamedTuple):
    """An objective in nats, and its gradient."""

    nats: float
    by_W: ComplexArray  # ∂/∂Re W + j ∂/∂Im W
    by_phase: RealArray  # a vector, in the coordinates of the problem's phase set


def phase_field(problem: Problem, design: Design, aux: Auxiliaries) -> ComplexArray:
    """Return ω − Zθ, shape (R, N), without forming Z."""
    channels = problem.channels
    F = effective_channels(channels, design.theta)
    pull = channel_pull(problem, design.W, F, *aux.weighted(channels))
    return channels.links.through_elements(pull).reshape(design.theta.shape)


def error_diagonal(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> RealArray:
    """Return z, shape (RN,): what the CSI error costs the surrogate for each unit of |θ_n|²."""
    _, M = aux.weighted(problem.channels)
    return problem.channels.links.error_diagonal(W, M, problem.transmission)


def rate_gradient(problem: Problem, design: Design) -> Gradient:
    """Return the rate and its gradient."""
    W, theta = design
    aux = auxiliaries(problem, design)
    P3 = precoder_problem(problem, theta, aux)
    field = phase_field(problem, design, aux)
    if problem.phases.has_free_modulus:
        field = field - error_diagonal(problem, W, aux).reshape(theta.shape) * theta
    by_W = 2 * (P3.C - P3.apply(W))
    return Gradient(aux.rate * LN2, by_W, problem.phases.gradient(theta, field))


def projected_gradient(problem: Problem, design: Design, gradient: Gradient) -> float:
    """Return the length of one projected step along the gradient of the objective's logarithm."""
    nats, by_W, by_phase = gradient
    if nats <= 0:
        return 0.0
    amplitude = problem.power.amplitude
    moved = problem.power.project(design.W + amplitude**2 * by_W / nats)
    precoder_step = (moved - design.W) / amplitude
    phase_step = problem.phases.projected_step(design.theta, by_phase / nats)
    return float(np.sqrt(energy(precoder_step) + energy(phase_step)))


def stationarity_residual(problem: Problem, design: Design) -> float:
    """Return the rate's relative projected gradient."""
    return projected_gradient(problem, design, rate_gradient(problem, design))
