"""Serving clusters, compiled: the twin of `model.clusters.Clusters`.

`serves` is (K, L·Mb), and `antennas` is (K, n). X is (groups, m, K·d).
"""

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, IndexArray
from refimpl.kernels.jit import kernel


@kernel
def restrict(X: ComplexArray, serves: BoolArray) -> None:
    """Set the entries outside the clusters to zero, in place."""
    groups, m, columns = X.shape
    d = columns // len(serves)
    for g in range(groups):
        for i in range(m):
            for j in range(columns):
                if not serves[j // d, g * m + i]:
                    X[g, i, j] = 0.0


@kernel
def submatrices(A: ComplexArray, serves: BoolArray, antennas: IndexArray) -> ComplexArray:
    """Return each user's part of the one group's A, shape (K, n, n)."""
    K, n = antennas.shape
    parts = np.zeros((K, n, n), np.complex128)
    for k in range(K):
        for i in range(n):
            row = antennas[k, i]
            if serves[k, row]:
                for j in range(n):
                    if serves[k, antennas[k, j]]:
                        parts[k, i, j] = A[0, row, antennas[k, j]]
            else:
                diagonal = A[0, row, row].real
                parts[k, i, i] = diagonal if diagonal > 0 else 1.0
    return parts


@kernel
def gather(X: ComplexArray, antennas: IndexArray) -> ComplexArray:
    """Return each user's part of the one group's X, which is zero outside the clusters."""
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
    """Undo `gather`, by writing into an X that is zero."""
    K, n, d = parts.shape
    for k in range(K):
        for i in range(n):
            for j in range(d):
                X[0, antennas[k, i], k * d + j] = parts[k, i, j]
