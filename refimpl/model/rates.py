"""The rate, the average rate and the realised rate, in bit/s/Hz."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import InputError
from refimpl.arrays import LN2, ComplexArray, RealArray, herm
from refimpl.model.channels import TRANSMISSIONS, Channels, effective_channels
from refimpl.model.design import Design, as_design
from refimpl.model.stacking import by_group, split_antennas, times_covariance
from refimpl.model.uncertainty import batch_sizes, error_terms


def share_below(samples: Any, threshold: Any) -> Any:
    """Return the outage: the share of samples, along the first axis, below `threshold`."""
    return np.mean(np.asarray(samples) < threshold * (1 - 1e-9), axis=0)  # beyond rounding


class RateSamples(NamedTuple):
    """Rates on drawn CSI errors, in bit/s/Hz, from `average_rate` or `realised_rate`.

    Attributes
    ----------
    samples : array, shape (samples,)
        The weighted sum rate on each drawn error.
    user_samples : array, shape (samples, K)
        Each user's rate on each drawn error.

    Examples
    --------
    >>> import numpy as np, refimpl
    >>> rates = refimpl.RateSamples(np.array([1.0, 3.0]), np.array([[1.0], [3.0]]))
    >>> rates.mean, rates.standard_error, rates.outage(2.0)
    (2.0, 1.0, 0.5)
    """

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
        """Return the share of samples whose sum rate is below `threshold`, in bit/s/Hz."""
        if np.size(threshold) != 1:
            raise InputError(f"threshold: expected one number, got shape {np.shape(threshold)}")
        return float(share_below(self.samples, threshold))


def signal_and_interference(F: ComplexArray, X: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Return B_k = F_k X_k and the covariance of the other users' signals at user k.

    X is grouped, as `by_group` returns it. F may have more axes in front.
    """
    *lead, K, Mu, M = F.shape
    groups, users = len(X), np.arange(K)
    received = split_antennas(F.reshape(*lead, K * Mu, M), groups) @ X
    received = np.moveaxis(received.reshape(*lead, groups, K, Mu, K, -1), -5, -2)
    by_pair = np.moveaxis(received, (-5, -3), (0, 1))  # a view: receiver, then intended user
    B = np.moveaxis(by_pair[users, users], 0, -4).reshape(*lead, K, Mu, -1)
    by_pair[users, users] = 0
    others = received.reshape(*lead, K, Mu, -1)
    return B, others @ herm(others)


def scored_design(channels: Channels, W: Any, theta: Any, transmission: str) -> Design:
    """Check the arguments that every score takes."""
    design = as_design(channels, W, theta)
    arguments.choice("transmission", transmission, TRANSMISSIONS)
    memory.require_to_score(channels.sizes, transmission, design.W.shape[-1])
    return design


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
    W, theta = scored_design(channels, W, theta, transmission)
    X = by_group(W, transmission)
    B, interference = signal_and_interference(effective_channels(channels, theta), X)
    error = error_terms(channels, Design(W, theta), transmission).sum(axis=0)
    return link_rates(B, interference + error + noise_covariance(channels))


def rate(channels: Channels, W: Any, theta: Any, transmission: str = "noncoherent") -> float:
    """Return the weighted sum rate that the algorithms maximise, a lower bound on eq. (9)."""
    return float(user_rates(channels, W, theta, transmission) @ channels.weights)


def _error_batches(
    channels: Channels, theta: ComplexArray, samples: int, seed: Any
) -> Iterator[ComplexArray]:
    rng, samples = arguments.generator(seed), arguments.whole("samples", samples, 2)
    memory.require(16 * samples * channels.K, f"samples = {samples:,}", "holding the rates")
    for size in batch_sizes(channels, samples):
        yield channels.links.draw_errors(theta, size, rng).sum(axis=0)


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
    W, theta = scored_design(channels, W, theta, transmission)
    X = by_group(W, transmission)
    B, interference = signal_and_interference(effective_channels(channels, theta), X)
    V = interference + noise_covariance(channels)
    errors = _error_batches(channels, theta, samples, seed)
    rates = np.concatenate(
        [link_rates(B, V + times_covariance(error, X) @ herm(error)) for error in errors]
    )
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
    W, theta = scored_design(channels, W, theta, transmission)
    X = by_group(W, transmission)
    F, noise = effective_channels(channels, theta), noise_covariance(channels)
    errors = _error_batches(channels, theta, samples, seed)
    links = (signal_and_interference(F + error, X) for error in errors)
    rates = np.concatenate([link_rates(B, interference + noise) for B, interference in links])
    return RateSamples(rates @ channels.weights, rates)
