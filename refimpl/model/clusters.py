"""Which APs may serve which users. Every AP still interferes with every user.

A user's *cluster* is the set of APs that may serve it. With clusters, a coherent user k has
precoders only on I_k, the antennas that serve it. A linear system A X = C over all M = L·Mb
antennas then becomes one for each user, A[I_k, I_k] X_k[I_k] = C_k[I_k].
"""

from functools import cached_property

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, IndexArray, RealArray, energy


def norms_outside(serving: BoolArray, W: ComplexArray) -> RealArray:
    """Return ‖W_lk‖ where AP l may not serve user k, and 0 where it may, shape (L, K)."""
    return np.where(serving, 0.0, np.sqrt(energy(W, axis=(-2, -1))))


class FullCooperation:
    """Every AP may serve every user, as in the manuscript."""

    def restrict(self, W: ComplexArray) -> ComplexArray:
        """Return W as it is."""
        return W

    def violations(self, W: ComplexArray) -> dict[str, float]:
        """Return no violations, since there is nothing to violate."""
        return {}


class Clusters:
    """W_lk = 0 unless `serving[l, k]`.

    The users' systems are stacked, so all have the order n of the largest cluster.
    A smaller cluster is padded with antennas that do not serve the user, and these solve to zero.
    """

    def __init__(self, serving: BoolArray, Mb: int) -> None:
        self.serving = serving
        self._Mb = Mb

    def restrict(self, W: ComplexArray) -> ComplexArray:
        """Set the precoders outside the clusters to zero. W may have more axes in front."""
        return np.where(self.serving[:, :, None, None], W, 0)

    def violations(self, W: ComplexArray) -> dict[str, float]:
        """Return the largest norm of a precoder outside the clusters."""
        return {"serving": float(norms_outside(self.serving, W).max())}

    @cached_property
    def serves(self) -> BoolArray:
        """Whether each antenna serves each user, shape (K, L·Mb)."""
        return np.repeat(self.serving.T, self._Mb, axis=1)

    @cached_property
    def antennas(self) -> IndexArray:
        """Each user's serving antennas, followed by its padding, shape (K, n)."""
        largest_cluster = max(self.serving.sum(axis=0).max(), 1)
        serving_first = np.argsort(~self.serves, axis=1, kind="stable")
        return serving_first[:, : largest_cluster * self._Mb]

    @cached_property
    def is_serving(self) -> BoolArray:
        """True for the entries of `antennas` that are not padding, shape (K, n)."""
        return np.take_along_axis(self.serves, self.antennas, axis=1)

    def submatrices(self, A: ComplexArray) -> ComplexArray:
        """Return each A[I_k, I_k], from (..., M, M) to (..., K, n, n).

        The padding keeps only its diagonal, which is made positive.
        """
        parts = A[..., self.antennas[:, :, None], self.antennas[:, None, :]]
        both_serve = self.is_serving[:, :, None] & self.is_serving[:, None, :]
        diagonal = parts.diagonal(axis1=-2, axis2=-1).real
        positive_diagonal = np.where(diagonal > 0, diagonal, 1.0)
        padding = positive_diagonal[..., None] * np.eye(parts.shape[-1])
        return np.where(both_serve, parts, padding)

    def gather(self, X: ComplexArray) -> ComplexArray:
        """Return each X_k[I_k], padded with zeros: (..., M, K·d) to (..., K, n, d)."""
        K = len(self.antennas)
        by_user = X.reshape(*X.shape[:-1], K, -1)
        users = np.arange(K)[:, None]
        parts = by_user[..., self.antennas, users, :]
        return np.where(self.is_serving[:, :, None], parts, 0)

    def scatter(self, parts: ComplexArray) -> ComplexArray:
        """Undo `gather`, with zeros outside the clusters."""
        *leading, K, _, d = parts.shape
        M = self.serves.shape[1]
        users = np.arange(K)[:, None]
        by_user = np.zeros((*leading, M, K, d), np.complex128)
        by_user[..., self.antennas, users, :] = parts
        return by_user.reshape(*leading, M, K * d)

    def solve(self, A: ComplexArray, C: ComplexArray) -> ComplexArray:
        """Return X with X_k[I_k] = A[I_k, I_k]^-1 C_k[I_k]. C and X are (..., M, K·d)."""
        return self.scatter(np.linalg.solve(self.submatrices(A), self.gather(C)))


Cooperation = FullCooperation | Clusters
