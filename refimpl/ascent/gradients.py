"""The gradients of the rate, in nats.

At a design's own Y and Ū, the surrogate f1 touches the rate from below. So the rate has the
gradients of P3 and P5 there:

    ∂rate/∂conj(X_k) = C_k − A X_k
    ∂rate/∂conj(θ)   = ω − Zθ

Throughout this package, a derivative by conj(θ) is called a *field*.
"""

from typing import NamedTuple

import numpy as np

from refimpl.arrays import LN2, ComplexArray, RealArray, energy
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.phases import gradient_by_channels
from refimpl.rjd.precoder import precoder_problem


class Gradient(NamedTuple):
    """An objective in nats, and its gradient."""

    nats: float
    by_W: ComplexArray  # (L, K, Mb, d): ∂/∂Re W + j ∂/∂Im W, which is 2 ∂/∂conj(W)
    by_phase: RealArray  # a vector, in the coordinates of the problem's phase set


def phase_field(problem: Problem, design: Design, aux: Auxiliaries) -> ComplexArray:
    """Return ω − Zθ, shape (R, N). Z is not formed, so the cost is linear in RN."""
    channels = problem.channels
    F = effective_channels(channels, design.theta)
    YU, M = aux.weighted(channels)
    by_channels = gradient_by_channels(problem, design.W, F, YU, M)
    return channels.links.through_elements(by_channels).reshape(design.theta.shape)


def error_diagonal(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> RealArray:
    """Return z, shape (RN,): what the CSI error costs the surrogate for each unit of |θ_n|²."""
    M = aux.weighted(problem.channels).M
    return problem.channels.links.error_diagonal(W, M, problem.transmission)


def rate_gradient(problem: Problem, design: Design) -> Gradient:
    """Return the rate in nats, and its gradient."""
    W, theta = design
    aux = auxiliaries(problem, design)

    P3 = precoder_problem(problem, theta, aux)
    by_W = 2 * (P3.C - P3.apply(W))

    field = phase_field(problem, design, aux)
    if problem.phases.has_free_modulus:  # Otherwise the error does not depend on θ.
        field = field - error_diagonal(problem, W, aux).reshape(theta.shape) * theta
    return Gradient(aux.rate * LN2, by_W, problem.phases.gradient(theta, field))


def stationarity_residual(problem: Problem, design: Design) -> float:
    """Return the length of one projected step along the gradient of ln(rate).

    It is zero at a stationary point. The precoders are measured in units of √p_max.
    """
    nats, by_W, by_phase = rate_gradient(problem, design)
    if nats <= 0:
        return 0.0

    amplitude = problem.power.amplitude
    moved_W = problem.power.project(design.W + amplitude**2 * by_W / nats)
    precoder_step = (moved_W - design.W) / amplitude
    phase_step = problem.phases.projected_step(design.theta, by_phase / nats)
    return float(np.sqrt(energy(precoder_step) + energy(phase_step)))
