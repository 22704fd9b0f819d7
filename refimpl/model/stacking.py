"""The layouts of channels and precoders: by AP, stacked over all antennas, and by group.

A *group* is a set of m antennas that send common symbols: one AP under noncoherent transmission,
and all APs under coherent transmission. Different groups send independent symbols, so the transmit
covariance Q = Σ_k X_k X_k^H has one block for each group, and only those blocks are ever formed.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, herm


def stack_by_user(links: ComplexArray) -> ComplexArray:
    """Stack D over the APs, or G over the IRSs, as in eq. (24b).

    The shape goes from (..., nodes, K, rows, Mu) to (..., K, nodes·rows, Mu).
    """
    *leading, nodes, K, rows, Mu = links.shape
    return links.swapaxes(-4, -3).reshape(*leading, K, nodes * rows, Mu)


def stack_incident(S: ComplexArray) -> ComplexArray:
    """Stack S as in eq. (24c): (..., L, R, N, Mb) to (..., RN, L·Mb)."""
    *leading, L, R, N, Mb = S.shape
    by_element = S.swapaxes(-4, -3).swapaxes(-3, -2)  # (..., R, N, L, Mb)
    return by_element.reshape(*leading, R * N, L * Mb)


def network_precoders(W: ComplexArray, transmission: str) -> ComplexArray:
    """Return X_k over all antennas, shape (K, L·Mb, streams).

    Coherent: the W_lk stacked, with d streams. Noncoherent: block-diagonal, with L·d streams.
    """
    if transmission == "coherent":
        return stack_by_user(W)
    L, K, Mb, d = W.shape
    X = np.zeros((K, L, Mb, L, d), dtype=np.complex128)
    aps = np.arange(L)
    X[:, aps, :, aps, :] = W
    return X.reshape(K, L * Mb, L * d)


def by_group(W: ComplexArray, transmission: str) -> ComplexArray:
    """Return the precoders of each group, shape (groups, m, K·d).

    These are the blocks of `network_precoders` that are not zero.
    """
    groups = 1 if transmission == "coherent" else len(W)
    return stack_groups(W, groups)


def stack_groups(W: ComplexArray, groups: int) -> ComplexArray:
    """Cut the antennas into equal runs, and return each run's precoders, (groups, m, K·d)."""
    _, K, _, d = W.shape
    return W.swapaxes(1, 2).reshape(groups, -1, K * d)


def from_groups(X: ComplexArray, shape: tuple[int, ...]) -> ComplexArray:
    """Undo `by_group` or `stack_groups`, for a W of the given shape."""
    L, K, Mb, d = shape
    return X.reshape(L, Mb, K, d).swapaxes(1, 2)


def split_antennas(rows: ComplexArray, groups: int) -> ComplexArray:
    """Split a matrix over all antennas by group: (..., n, L·Mb) to (..., groups, n, m)."""
    m = rows.shape[-1] // groups
    return rows.reshape(*rows.shape[:-1], groups, m).swapaxes(-2, -3)


def times_covariance(rows: ComplexArray, X: ComplexArray) -> ComplexArray:
    """Return rows · Q, where Q is the transmit covariance of the grouped precoders X."""
    groups, m, streams = X.shape
    parts = split_antennas(rows.reshape(-1, rows.shape[-1]), groups)
    if streams < m:  # Q has low rank, so it is cheaper not to form it.
        product = parts @ X @ herm(X)
    else:
        Q = X @ herm(X)
        product = parts @ Q
    return product.swapaxes(0, 1).reshape(rows.shape)


def per_ap_channels(F: ComplexArray, L: int) -> ComplexArray:
    """Split each F_k into its H_lk^H, shape (L, K, Mu, Mb)."""
    return split_antennas(F, L).swapaxes(0, 1)


def per_ap_streams(filters: ComplexArray, groups: int) -> ComplexArray:
    """Split (K, Mu, streams) by the group that carries each stream, into (groups, K, Mu, d).

    The first axis broadcasts over the L APs, under either transmission.
    """
    # Streams are ordered by group just as antennas are by AP, so the same split serves.
    return per_ap_channels(filters, groups)


def ap_blocks(X: ComplexArray, L: int) -> ComplexArray:
    """Return stacked precoders, (K, L·Mb, d), in W's layout (L, K, Mb, d)."""
    K, antennas, d = X.shape
    return X.reshape(K, L, antennas // L, d).swapaxes(0, 1)


def ap_powers(W: ComplexArray) -> RealArray:
    """Return each AP's power, the left side of eq. (10b). W may have more axes in front."""
    rows = W.reshape(*W.shape[:-3], -1)
    return np.vecdot(rows, rows).real


def per_ap(values: RealArray) -> RealArray:
    """Shape one number per AP so that it broadcasts against W."""
    return values[..., None, None, None]
