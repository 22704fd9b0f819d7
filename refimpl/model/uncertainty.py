"""CSI errors: their mean covariance (Proposition 2), and batches of draws of them."""

from collections.abc import Iterator

from refimpl.arrays import ComplexArray
from refimpl.model.channels import Channels
from refimpl.model.design import Design


def error_terms(channels: Channels, design: Design, transmission: str) -> ComplexArray:
    """Return the terms of eq. (13) as covariances, shape (terms, K, Mu, Mu); their sum is E_k."""
    return channels.links.error_terms(*design, transmission)


def batch_sizes(channels: Channels, samples: int) -> Iterator[int]:
    """Split `samples` error draws into batches of a few megabytes."""
    size = max(1, 200_000 // channels.sizes.entries)
    return (min(size, samples - done) for done in range(0, samples, size))
