"""The three rates of a design, in bit/s/Hz. They differ in how the CSI error counts.

- In the *rate*, eqs. (7) and (8), it is noise of its mean covariance. The solvers maximise this.
- In the *average rate*, eq. (9), each drawn error is interference. The rate is a lower bound on it.
- In the *realised rate*, each drawn error is part of a true channel that the receivers know.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from refimpl import arguments, memory
from refimpl.arguments import InputError, Seed
from refimpl.arrays import LN2, ComplexArray, RealArray, herm
from refimpl.model.channels import TRANSMISSIONS, Channels, effective_channels
from refimpl.model.design import Design, as_design
from refimpl.model.stacking import by_group, split_antennas, times_covariance
from refimpl.model.uncertainty import batch_sizes, error_terms

_OUTAGE_MARGIN = 1e-9  # relative; a rate that misses its threshold only by rounding is no outage
_BYTES_PER_RATE = 16  # Each is held in its batch, and again when the batches are joined.


def share_below(samples: ArrayLike, threshold: float | RealArray) -> RealArray:
    """Return the outage: the share of samples, along the first axis, below `threshold`."""
    is_outage = np.asarray(samples) < threshold * (1 - _OUTAGE_MARGIN)
    return np.mean(is_outage, axis=0)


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
        """The mean weighted sum rate."""
        return float(self.samples.mean())

    @property
    def standard_error(self) -> float:
        """The standard error of `mean`."""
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
    """Return each user's signal B_k = F_k X_k and its interference's covariance: eqs. (5), (6).

    F is (..., K, Mu, L·Mb), and X is grouped, as `by_group` returns it. The results have the
    shapes (..., K, Mu, groups·d) and (..., K, Mu, Mu).
    """
    *leading, K, Mu, antennas = F.shape
    groups = len(X)

    # Find what each user receives of every stream. The axes end up as
    # (..., receiving user, its antenna, intended user, group, stream).
    received = split_antennas(F.reshape(*leading, K * Mu, antennas), groups) @ X
    received = received.reshape(*leading, groups, K, Mu, K, -1)
    received = np.moveaxis(received, -5, -2)

    # The signal is where the receiving user is the intended one.
    by_pair = np.moveaxis(received, (-5, -3), (0, 1))  # a view, with those two users in front
    users = np.arange(K)
    B = np.moveaxis(by_pair[users, users], 0, -4).reshape(*leading, K, Mu, -1)

    # Erase the signal, through the view. What remains is the interference.
    by_pair[users, users] = 0
    interference = received.reshape(*leading, K, Mu, -1)
    return B, interference @ herm(interference)


def scored_design(channels: Channels, W: object, theta: object, transmission: str) -> Design:
    """Check the arguments that every score takes, and return them as a Design."""
    design = as_design(channels, W, theta)
    arguments.choice("transmission", transmission, TRANSMISSIONS)
    memory.require_to_score(channels.sizes, transmission, streams=design.W.shape[-1])
    return design


def noise_covariance(channels: Channels) -> RealArray:
    """Return σ_k² I, shape (K, Mu, Mu)."""
    return np.multiply.outer(channels.noise, np.eye(channels.Mu))


def link_rates(B: ComplexArray, V: ComplexArray) -> RealArray:
    """Return log₂ det(I + B B^H V^-1): eq. (7) with V^-1 on the right.

    B is the signal, and V is the covariance of everything else that is received.
    Singular values of the whitened signal keep the relative accuracy at very low SNR.
    """
    whitened_signal = np.linalg.solve(np.linalg.cholesky(V), B)
    amplitudes = np.linalg.svd(whitened_signal, compute_uv=False)
    return np.log1p(amplitudes**2).sum(axis=-1) / LN2


def user_rates(
    channels: Channels, W: object, theta: object, transmission: str = "noncoherent"
) -> RealArray:
    """Return each user's rate, unweighted, with the CSI error at its mean covariance."""
    design = scored_design(channels, W, theta, transmission)
    X = by_group(design.W, transmission)
    F = effective_channels(channels, design.theta)

    B, interference = signal_and_interference(F, X)
    error_covariance = error_terms(channels, design, transmission).sum(axis=0)
    return link_rates(B, interference + error_covariance + noise_covariance(channels))


def rate(channels: Channels, W: object, theta: object, transmission: str = "noncoherent") -> float:
    """Return the weighted sum rate that the algorithms maximise, a lower bound on eq. (9)."""
    return float(user_rates(channels, W, theta, transmission) @ channels.weights)


def average_rate(
    channels: Channels,
    W: object,
    theta: object,
    transmission: str = "noncoherent",
    *,
    samples: int = 2000,
    seed: Seed = 0,
) -> RateSamples:
    """Sample eq. (9), in which each drawn error acts as interference. Read `.mean`."""
    design = scored_design(channels, W, theta, transmission)
    X = by_group(design.W, transmission)
    F = effective_channels(channels, design.theta)
    B, interference = signal_and_interference(F, X)
    V = interference + noise_covariance(channels)

    batches = []
    for error in _drawn_errors(channels, design.theta, samples, seed):
        batches.append(link_rates(B, V + times_covariance(error, X) @ herm(error)))
    return _as_samples(channels, batches)


def realised_rate(
    channels: Channels,
    W: object,
    theta: object,
    transmission: str = "noncoherent",
    *,
    samples: int = 2000,
    seed: Seed = 0,
) -> RateSamples:
    """Sample the rate on drawn true channels that the receivers know. Read `.outage(x)`."""
    design = scored_design(channels, W, theta, transmission)
    X = by_group(design.W, transmission)
    F = effective_channels(channels, design.theta)
    noise = noise_covariance(channels)

    batches = []
    for error in _drawn_errors(channels, design.theta, samples, seed):
        B, interference = signal_and_interference(F + error, X)
        batches.append(link_rates(B, interference + noise))
    return _as_samples(channels, batches)


def _drawn_errors(
    channels: Channels, theta: ComplexArray, samples: int, seed: Seed
) -> Iterator[ComplexArray]:
    """Yield `samples` draws of the error in F, in batches of shape (draws, K, Mu, L·Mb)."""
    rng = arguments.generator(seed)
    samples = arguments.whole("samples", samples, low=2)
    size = _BYTES_PER_RATE * samples * channels.K
    memory.require(size, f"samples = {samples:,}", "holding the rates")

    for draws in batch_sizes(channels, samples):
        yield channels.links.draw_errors(theta, draws, rng).sum(axis=0)


def _as_samples(channels: Channels, batches: list[RealArray]) -> RateSamples:
    """Join batches of the users' rates, each (draws, K), and form their weighted sums."""
    user_samples = np.concatenate(batches)
    return RateSamples(user_samples @ channels.weights, user_samples)
