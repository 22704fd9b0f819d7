"""Serving clusters, compiled. `model.clusters` explains them.

`serves`, shape (K, L·Mb), says whether each antenna serves each user. `antennas`, shape (K, n),
lists each user's serving antennas. A smaller cluster is padded there with antennas that do not
serve the user.
"""

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, IndexArray
from refimpl.kernels.jit import kernel


@kernel
def restrict(X: ComplexArray, serves: BoolArray) -> None:
    """Set the entries of X outside the clusters to zero, in place.

    NumPy counterpart: `model.clusters.Clusters.restrict`.
    """
    groups, m, columns = X.shape
    d = columns // len(serves)
    for g in range(groups):
        for i in range(m):
            for j in range(columns):
                user = j // d
                if not serves[user, g * m + i]:
                    X[g, i, j] = 0.0


@kernel
def submatrices(A: ComplexArray, serves: BoolArray, antennas: IndexArray) -> ComplexArray:
    """Return each user's part of the one group's A, shape (K, n, n).

    The padding keeps only its diagonal, which is made positive.
    NumPy counterpart: `model.clusters.Clusters.submatrices`.
    """
    K, n = antennas.shape
    parts = np.zeros((K, n, n), np.complex128)
    for k in range(K):
        for i in range(n):
            row = antennas[k, i]
            if serves[k, row]:
                for j in range(n):
                    column = antennas[k, j]
                    if serves[k, column]:
                        parts[k, i, j] = A[0, row, column]
            else:
                diagonal = A[0, row, row].real
                parts[k, i, i] = diagonal if diagonal > 0 else 1.0
    return parts


@kernel
def gather(X: ComplexArray, antennas: IndexArray) -> ComplexArray:
    """Return each user's part of the one group's X, shape (K, n, d).

    X must be zero outside the clusters. NumPy counterpart: `model.clusters.Clusters.gather`.
    """
    K, n = antennas.shape
    d = X.shape[2] // K
    parts = np.empty((K, n, d), np.complex128)
    for k in range(K):
        for i in range(n):
            for j in range(d):
                parts[k, i, j] = X[0, antennas[k, i], k * d + j]
    return parts


@kernel
def scatter(parts: ComplexArray, antennas: IndexArray, X: ComplexArray) -> None:
    """Undo `gather`, by writing into an X that is zero.

    NumPy counterpart: `model.clusters.Clusters.scatter`.
    """
    K, n, d = parts.shape
    for k in range(K):
        for i in range(n):
            for j in range(d):
                X[0, antennas[k, i], k * d + j] = parts[k, i, j]
