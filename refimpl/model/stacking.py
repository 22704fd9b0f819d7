"""The layouts of channels and precoders: by AP, stacked over all antennas, and by group."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, herm


def stack_by_user(links: ComplexArray) -> ComplexArray:
    """Stack D over APs or G over IRSs, eq. (24b): (..., A, K, n, Mu) to (..., K, A·n, Mu)."""
    *lead, A, K, n, Mu = links.shape
    return links.swapaxes(-4, -3).reshape(*lead, K, A * n, Mu)


def stack_incident(S: ComplexArray) -> ComplexArray:
    """Stack S as in eq. (24c): (..., L, R, N, Mb) to (..., RN, L·Mb)."""
    *lead, L, R, N, Mb = S.shape
    return S.swapaxes(-4, -3).swapaxes(-3, -2).reshape(*lead, R * N, L * Mb)


def network_precoders(W: ComplexArray, transmission: str) -> ComplexArray:
    """Return X_k over all antennas, shape (K, L·Mb, streams).

    Coherent: the W_lk stacked, with d streams. Noncoherent: block-diagonal, with L·d streams.
    """
    if transmission == "coherent":
        return stack_by_user(W)
    L, K, Mb, d = W.shape
    X = np.zeros((K, L, Mb, L, d), dtype=np.complex128)
    X[:, np.arange(L), :, np.arange(L), :] = W
    return X.reshape(K, L * Mb, L * d)


def by_group(W: ComplexArray, transmission: str) -> ComplexArray:
    """Return the precoders of each group of antennas that send common symbols, (groups, m, K·d).

    A group is one AP (noncoherent) or all APs (coherent). These are X's blocks that are not zero.
    """
    return stack_groups(W, 1 if transmission == "coherent" else len(W))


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
    return rows.reshape(*rows.shape[:-1], groups, rows.shape[-1] // groups).swapaxes(-2, -3)


def times_covariance(rows: ComplexArray, X: ComplexArray) -> ComplexArray:
    """Return rows · Q, where Q is the transmit covariance of the grouped precoders X."""
    parts = split_antennas(rows.reshape(-1, rows.shape[-1]), len(X))
    product = parts @ X @ herm(X) if X.shape[2] < X.shape[1] else parts @ (X @ herm(X))
    return product.swapaxes(0, 1).reshape(rows.shape)


def per_ap_channels(F: ComplexArray, L: int) -> ComplexArray:
    """Split each F_k into its H_lk^H, shape (L, K, Mu, Mb)."""
    return split_antennas(F, L).swapaxes(0, 1)


def per_ap_streams(filters: ComplexArray, groups: int) -> ComplexArray:
    """Return the columns of (K, Mu, streams) that each AP carries; it broadcasts over L."""
    return per_ap_channels(filters, groups)


def ap_blocks(X: ComplexArray, L: int) -> ComplexArray:
    """Return stacked precoders, (K, L·Mb, d), in W's layout (L, K, Mb, d)."""
    K, M, d = X.shape
    return X.reshape(K, L, M // L, d).swapaxes(0, 1)


def ap_powers(W: ComplexArray) -> RealArray:
    """Return each AP's power, the left side of eq. (10b). W may have more axes in front."""
    rows = W.reshape(*W.shape[:-3], -1)
    return np.vecdot(rows, rows).real


def per_ap(values: RealArray) -> RealArray:
    """Shape one number per AP so that it broadcasts against W."""
    return values[..., None, None, None]
