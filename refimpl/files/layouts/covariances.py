"""Precoders that are stored as their transmit covariances, W W^H.

A user's covariance is either joint, one matrix over the antennas of all APs, or there is one matrix
for each AP, which then sends an independent signal.
"""

import einops
import numpy as np

from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, herm
from refimpl.files.formats.variables import check_size
from refimpl.files.layouts.axes import Axes, names_in

# (L, Mb) are a matrix's rows, and (L2, Mb2) its columns. With a matrix for each AP, L2 is 1.
AXES = ("draws", "K", "L", "Mb", "L2", "Mb2")
NOT_A_COVARIANCE = 1e-5  # relative to a draw's largest entry; admits single precision and CVX
_NO_STREAM = 1e-14  # An eigenvalue this far below the largest is rounding.
_WITHIN_A_DRAW = (1, 2, 3, 4)  # the other axes of (draws, K, matrices, rows, columns)


def with_columns(axes: Axes) -> Axes:
    """Rename the second L and the second Mb to L2 and Mb2."""
    seen: set[str] = set()
    renamed_axes = []
    for axis in axes:
        renamed_axes.append(tuple(f"{name}2" if name in seen else name for name in axis))
        seen.update(axis)
    return tuple(renamed_axes)


def is_joint(axes: Axes) -> bool:
    """Say whether a matrix spans all APs, and not one alone."""
    return "L2" in names_in(with_columns(axes))


def to_precoders(place: str, Q: ComplexArray, joint: bool) -> ComplexArray:
    """Return W, shape (draws, L, K, Mb, d), from covariances Q that have the `AXES`.

    It has as many streams as the largest rank. With a matrix for each AP their signals are
    independent, so each AP gets that many streams of its own.
    """
    L = Q.shape[AXES.index("L")]
    if joint:
        matrices = einops.rearrange(Q, "draws K L Mb L2 Mb2 -> draws K 1 (L Mb) (L2 Mb2)")
        factors = _factors(place, matrices)
        return einops.rearrange(factors, "draws K 1 (L Mb) d -> draws L K Mb d", L=L)

    matrices = einops.rearrange(Q, "draws K L Mb L2 Mb2 -> draws K L Mb (L2 Mb2)")
    factors = _factors(place, matrices)
    check_size(place, (factors.size, L))
    on_separate_streams = np.einsum("tklbd,lj->tlkbjd", factors, np.eye(L))
    return einops.rearrange(on_separate_streams, "t l k b j d -> t l k b (j d)")


def _factors(place: str, Q: ComplexArray) -> ComplexArray:
    """Return W with W W^H = Q for each matrix, with the strongest beam first.

    Q has the shape (draws, K, matrices, rows, columns). A draw on which the user's solver failed
    has entries that are not finite, and all its factors are NaN.
    """
    has_failed = ~np.isfinite(Q).all(axis=_WITHIN_A_DRAW, keepdims=True)
    Q = np.where(has_failed, 0, Q)

    tolerance = NOT_A_COVARIANCE * np.abs(Q).max(axis=_WITHIN_A_DRAW, keepdims=True)
    if np.any(np.abs(Q - herm(Q)) > tolerance):
        raise InputError(f"{place}: a covariance must be Hermitian; check the order of its axes")
    powers, beams = np.linalg.eigh((Q + herm(Q)) / 2)  # in ascending order
    if np.any(powers < -tolerance[..., 0]):
        raise InputError(f"{place}: a covariance cannot have the eigenvalue {powers.min():.3g}")

    largest = np.abs(powers[..., -1:])
    powers = np.where(powers > _NO_STREAM * largest, powers, 0)
    streams = max(int(np.count_nonzero(powers, axis=-1).max()), 1)
    strongest_first = (beams * np.sqrt(powers)[..., None, :])[..., ::-1]
    return np.where(has_failed, np.nan, strongest_first[..., :streams])


def from_precoders(W: ComplexArray, joint: bool) -> ComplexArray:
    """Return the covariances, with the `AXES`, of W with the shape (draws, L, K, Mb, d)."""
    draws, L, K, Mb, _ = W.shape
    L2 = L if joint else 1
    check_size("W as covariances", (draws, L, K, Mb, L2, Mb))
    if joint:
        return np.einsum("tlkbd,tjkcd->tklbjc", W, W.conj())
    return np.einsum("tlkbd,tlkcd->tklbc", W, W.conj())[..., None, :]
