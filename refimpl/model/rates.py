"""The rate, the average rate and the realised rate, in bit/s/Hz."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arrays import LN2, ComplexArray, RealArray, herm
from refimpl.model.channels import TRANSMISSIONS, Channels, effective_channels
from refimpl.model.design import as_design, network_precoders
from refimpl.model.uncertainty import batch_sizes, draw_channel_errors, error_terms


def share_below(samples: Any, threshold: Any) -> Any:
    """Return the outage: the share of samples, along the first axis, below `threshold`."""
    return np.mean(np.asarray(samples) < threshold * (1 - 1e-9), axis=0)  # beyond rounding


class RateSamples(NamedTuple):
    """Monte Carlo rates: each user's, shape (samples, K), and `samples`, their weighted sum."""

    samples: RealArray
    user_samples: RealArray

    @property
    def mean(self) -> float:
        """Mean weighted sum rate."""
        return float(self.samples.mean())

    @property
    def standard_error(self) -> float:
        """Standard error of `mean`."""
        return float(self.samples.std(ddof=1) / np.sqrt(len(self.samples)))

    @property
    def per_user(self) -> RealArray:
        """Each user's mean rate."""
        return self.user_samples.mean(axis=0)

    def outage(self, threshold: float) -> float:
        """Return the share of samples whose weighted sum is below `threshold` beyond rounding."""
        return float(share_below(self.samples, threshold))


def signal_and_interference(F: ComplexArray, X: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Return B_k = F_k X_k and the covariance of the other users' signals at user k."""
    K, M, streams = X.shape
    received = F @ X.swapaxes(0, 1).reshape(M, K * streams)
    others = received * np.repeat(1 - np.eye(K), streams, axis=1)[:, None, :]
    return F @ X, others @ herm(others)


def noise_covariance(channels: Channels) -> RealArray:
    """Return σ_k² I, shape (K, Mu, Mu)."""
    return np.multiply.outer(channels.noise, np.eye(channels.Mu))


def link_rates(B: ComplexArray, V: ComplexArray) -> RealArray:
    """Return log₂ det(I + B B^H V^-1): eq. (7) with V^-1 on the right.

    Singular values of the whitened signal keep the relative accuracy at very low SNR.
    """
    gains = np.linalg.svd(np.linalg.solve(np.linalg.cholesky(V), B), compute_uv=False)
    return np.log1p(gains**2).sum(axis=-1) / LN2


def user_rates(
    channels: Channels, W: Any, theta: Any, transmission: str = "noncoherent"
) -> RealArray:
    """Return each user's rate, unweighted, with the CSI error at its mean covariance."""
    W, theta = as_design(channels, W, theta)
    X = network_precoders(W, arguments.choice("transmission", transmission, TRANSMISSIONS))
    B, interference = signal_and_interference(effective_channels(channels, theta), X)
    error = error_terms(channels, W, transmission).sum(axis=0)
    return link_rates(B, interference + error + noise_covariance(channels))


def rate(channels: Channels, W: Any, theta: Any, transmission: str = "noncoherent") -> float:
    """Return the weighted sum rate that the algorithms maximise, a lower bound on eq. (9)."""
    return float(user_rates(channels, W, theta, transmission) @ channels.weights)


def _error_batches(
    channels: Channels, theta: ComplexArray, samples: int, seed: Any
) -> Iterator[ComplexArray]:
    rng = arguments.generator(seed)
    for size in batch_sizes(channels, arguments.whole("samples", samples, 2)):
        yield draw_channel_errors(channels, theta, size, rng).sum(axis=0)


def average_rate(
    channels: Channels,
    W: Any,
    theta: Any,
    transmission: str = "noncoherent",
    *,
    samples: int = 2000,
    seed: Any = 0,
) -> RateSamples:
    """Sample eq. (9), in which each drawn error acts as interference. Read `.mean`."""
    W, theta = as_design(channels, W, theta)
    X = network_precoders(W, arguments.choice("transmission", transmission, TRANSMISSIONS))
    B, interference = signal_and_interference(effective_channels(channels, theta), X)
    V, Q = interference + noise_covariance(channels), (X @ herm(X)).sum(axis=0)
    errors = _error_batches(channels, theta, samples, seed)
    rates = np.concatenate([link_rates(B, V + error @ Q @ herm(error)) for error in errors])
    return RateSamples(rates @ channels.weights, rates)


def realised_rate(
    channels: Channels,
    W: Any,
    theta: Any,
    transmission: str = "noncoherent",
    *,
    samples: int = 2000,
    seed: Any = 0,
) -> RateSamples:
    """Sample the rate on drawn true channels that the receivers know. Read `.outage(x)`."""
    W, theta = as_design(channels, W, theta)
    X = network_precoders(W, arguments.choice("transmission", transmission, TRANSMISSIONS))
    F, noise = effective_channels(channels, theta), noise_covariance(channels)
    errors = _error_batches(channels, theta, samples, seed)
    links = (signal_and_interference(F + error, X) for error in errors)
    rates = np.concatenate([link_rates(B, interference + noise) for B, interference in links])
    return RateSamples(rates @ channels.weights, rates)
