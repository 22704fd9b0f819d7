"""The auxiliary matrices Y and Ū (steps 1 and 2 of Algorithm 3), and the objective f1 of P2.

f1 is called the surrogate, since the algorithm maximises it in place of the rate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refimpl.arrays import LN2, ComplexArray, herm, trace
from refimpl.choices import Transmission
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.rates import link_rates, noise_covariance, signal_and_interference
from refimpl.model.uncertainty import error_terms

# A function that returns the terms of eq. (13), shape (terms, K, Mu, Mu).
ErrorTerms = Callable[[Channels, Design, Transmission], ComplexArray]


class Covariances(NamedTuple):
    """What each user receives."""

    B: ComplexArray  # (K, Mu, streams): its own signal, B_k = F_k X_k
    T: ComplexArray  # (K, Mu, Mu): the covariance of all that it receives, eq. (15)
    V: ComplexArray  # (K, Mu, Mu): that of interference, CSI error and noise, T_k − B_k B_k^H


class WeightedFilters(NamedTuple):
    """The two products through which Y and Ū enter P3 and P5."""

    YU: ComplexArray  # (K, Mu, streams): w_k Y_k Ū_k, in the linear terms
    M: ComplexArray  # (K, Mu, Mu): w_k Y_k Ū_k Y_k^H, in the quadratic terms


@dataclass(frozen=True)
class Auxiliaries:
    """What P3 and P5 hold fixed, and the rate of the design at which it was computed."""

    Y: ComplexArray  # (K, Mu, streams): the MMSE filters
    U_bar: ComplexArray  # (K, streams, streams): Ū = I + U
    rate: float  # in bit/s/Hz

    def weighted(self, channels: Channels) -> WeightedFilters:
        """Return w_k Y_k Ū_k and M_k = w_k Y_k Ū_k Y_k^H, for the users' weights w_k."""
        YU = channels.weights[:, None, None] * (self.Y @ self.U_bar)
        return WeightedFilters(YU, M=YU @ herm(self.Y))


def covariances(problem: Problem, design: Design, errors: ErrorTerms = error_terms) -> Covariances:
    """Return each user's signal and covariances, with the CSI error at its mean, eq. (13)."""
    channels = problem.channels
    F = effective_channels(channels, design.theta)
    X = problem.by_group(design.W)
    B, interference = signal_and_interference(F, X)
    csi_error = errors(channels, design, problem.transmission).sum(axis=0)

    V = interference + csi_error + noise_covariance(channels)
    T = V + B @ herm(B)
    return Covariances(B, T, V)


def auxiliaries(problem: Problem, design: Design, errors: ErrorTerms = error_terms) -> Auxiliaries:
    """Return the Y and Ū that maximise f1 at a design.

        Y_k = T_k^-1 B_k                  eq. (14)
        Ū_k = I + B_k^H V_k^-1 B_k        eq. (16), with Ū = I + U

    As printed, eq. (14) adds the APs' amplitudes while eqs. (15) and (16) add their powers. Here
    all three follow the problem's transmission. `printed.printed_auxiliaries` keeps the mixture.
    """
    B, T, V = covariances(problem, design, errors)
    Y = np.linalg.solve(T, B)
    U = herm(B) @ np.linalg.solve(V, B)
    U_bar = np.eye(B.shape[-1]) + U
    return Auxiliaries(Y, U_bar, _weighted_sum_rate(problem.channels, B, V))


def rate_of(problem: Problem, design: Design) -> float:
    """Return the rate in bit/s/Hz, without checking the arguments as `refimpl.rate` does."""
    B, _, V = covariances(problem, design)
    return _weighted_sum_rate(problem.channels, B, V)


def _weighted_sum_rate(channels: Channels, B: ComplexArray, V: ComplexArray) -> float:
    return float(channels.weights @ link_rates(B, V))


def surrogate_value(
    channels: Channels, B: ComplexArray, T: ComplexArray, aux: Auxiliaries
) -> float:
    """Return f1 of eq. (12) in bit/s/Hz, for a signal B and a received covariance T.

    Its terms are collected around the mean squared error of each user's filter:

        MSE_k = I − Y_k^H B_k − B_k^H Y_k + Y_k^H T_k Y_k
        f1 = Σ_k w_k (log det Ū_k + streams − tr(Ū_k MSE_k))
    """
    Y, U_bar = aux.Y, aux.U_bar
    streams = B.shape[-1]
    mse = np.eye(streams) - herm(Y) @ B - herm(B) @ Y + herm(Y) @ T @ Y
    nats = np.linalg.slogdet(U_bar).logabsdet + streams - trace(U_bar @ mse)
    return float(channels.weights @ nats) / LN2


def surrogate(problem: Problem, design: Design, aux: Auxiliaries) -> float:
    """Return the corrected f1 in bit/s/Hz.

    It is at most the rate, and equal to it at the design's own Y and Ū.
    """
    B, T, _ = covariances(problem, design)
    return surrogate_value(problem.channels, B, T, aux)
