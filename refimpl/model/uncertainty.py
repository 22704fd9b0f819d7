"""CSI errors: their mean covariance (Proposition 2), and batches of draws of them."""

from collections.abc import Iterator

from refimpl.arrays import ComplexArray
from refimpl.model.channels import Channels
from refimpl.model.design import Design

_BATCH_ENTRIES = 200_000  # complex numbers, which take a few megabytes


def error_terms(channels: Channels, design: Design, transmission: str) -> ComplexArray:
    """Return the terms of eq. (13) as covariances, shape (terms, K, Mu, Mu).

    Their sum is E_k, the mean covariance that the CSI errors cause at user k.
    """
    return channels.links.error_terms(design.W, design.theta, transmission)


def batch_sizes(channels: Channels, samples: int) -> Iterator[int]:
    """Split `samples` error draws into batches of a few megabytes, and yield their sizes."""
    full_batch = max(1, _BATCH_ENTRIES // channels.sizes.entries)
    for done in range(0, samples, full_batch):
        yield min(full_batch, samples - done)
