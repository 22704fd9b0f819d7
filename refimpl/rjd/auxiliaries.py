"""The auxiliary matrices Y and Ū (steps 1 and 2 of Algorithm 3), and the surrogate f1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from refimpl.arrays import LN2, ComplexArray, herm, trace
from refimpl.choices import Transmission
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.rates import link_rates, noise_covariance, signal_and_interference
from refimpl.model.uncertainty import error_terms

ErrorTerms = Callable[[Channels, Design, Transmission], ComplexArray]


@dataclass(frozen=True)
class Auxiliaries:
    """What P3 and P5 hold fixed, and the rate of the design at which it was computed."""

    Y: ComplexArray  # (K, Mu, streams)
    U_bar: ComplexArray  # (K, streams, streams)
    rate: float

    def weighted(self, channels: Channels) -> tuple[ComplexArray, ComplexArray]:
        """Return w_k Y_k Ū_k and M_k = w_k Y_k Ū_k Y_k^H."""
        YU = channels.weights[:, None, None] * (self.Y @ self.U_bar)
        return YU, YU @ herm(self.Y)


def covariances(
    problem: Problem, design: Design, errors: ErrorTerms = error_terms
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return the signal B_k, all that user k receives (T_k, eq. (15)) and V_k = T_k − B_k B_k^H."""
    channels = problem.channels
    X = problem.by_group(design.W)
    B, interference = signal_and_interference(effective_channels(channels, design.theta), X)
    error = errors(channels, design, problem.transmission).sum(axis=0)
    V = interference + error + noise_covariance(channels)
    return B, V + B @ herm(B), V


def auxiliaries(problem: Problem, design: Design, errors: ErrorTerms = error_terms) -> Auxiliaries:
    """Return the MMSE filters Y of eq. (14) and Ū = I + U of eq. (16)."""
    B, T, V = covariances(problem, design, errors)
    U_bar = np.eye(B.shape[-1]) + herm(B) @ np.linalg.solve(V, B)
    rate = float(problem.channels.weights @ link_rates(B, V))
    return Auxiliaries(np.linalg.solve(T, B), U_bar, rate)


def rate_of(problem: Problem, design: Design) -> float:
    """Return the rate in bit/s/Hz, without the checks that `refimpl.rate` makes."""
    B, _, V = covariances(problem, design)
    return float(problem.channels.weights @ link_rates(B, V))


def surrogate_value(
    channels: Channels, B: ComplexArray, T: ComplexArray, aux: Auxiliaries
) -> float:
    """Return f1 of eq. (12) in bit/s/Hz, for a signal B and a received covariance T."""
    Y, U_bar = aux.Y, aux.U_bar
    mse = np.eye(B.shape[-1]) - herm(Y) @ B - herm(B) @ Y + herm(Y) @ T @ Y
    nats = np.linalg.slogdet(U_bar)[1] + B.shape[-1] - trace(U_bar @ mse)
    return float(channels.weights @ nats) / LN2


def surrogate(problem: Problem, design: Design, aux: Auxiliaries) -> float:
    """Return the consistent f1: at most the rate, and equal to it at the design's own Y and Ū."""
    B, T, _ = covariances(problem, design)
    return surrogate_value(problem.channels, B, T, aux)
