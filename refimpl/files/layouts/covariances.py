"""Precoders that are stored as their transmit covariances, W W^H."""

import einops
import numpy as np

from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, herm
from refimpl.files.formats.variables import check_size
from refimpl.files.layouts.axes import Axes

AXES = ("draws", "K", "L", "Mb", "L2", "Mb2")  # the last two are the matrix's columns
NOT_A_COVARIANCE = 1e-5  # relative to a draw's largest entry; admits single precision and CVX
_NO_STREAM = 1e-14  # an eigenvalue this far below the largest is rounding


def with_columns(axes: Axes) -> Axes:
    """Rename the second L and the second Mb."""
    names = [name for group in axes for name in group]
    renamed = (name + "2" * (name in names[:index]) for index, name in enumerate(names))
    return tuple(tuple(next(renamed) for _ in group) for group in axes)


def is_joint(axes: Axes) -> bool:
    """Say whether a matrix spans all APs, and not one alone."""
    return any("L2" in group for group in with_columns(axes))


def to_precoders(place: str, Q: ComplexArray, joint: bool) -> ComplexArray:
    """Return a W, by draw, with as many streams as the largest rank.

    With a matrix for each AP their signals are independent, so each gets streams of its own.
    """
    L = Q.shape[2]
    blocks = "1 (L Mb) (L2 Mb2)" if joint else "L Mb (L2 Mb2)"
    Q = einops.rearrange(Q, f"draws K L Mb L2 Mb2 -> draws K {blocks}")
    has_failed = ~np.isfinite(Q).all(axis=(1, 2, 3, 4), keepdims=True)  # a draw stays NaN
    Q = np.where(has_failed, 0, Q)
    limit = NOT_A_COVARIANCE * np.abs(Q).max(axis=(1, 2, 3, 4), keepdims=True)
    if np.any(np.abs(Q - herm(Q)) > limit):
        raise InputError(f"{place}: a covariance must be Hermitian; check the order of its axes")
    powers, beams = np.linalg.eigh((Q + herm(Q)) / 2)
    if np.any(powers < -limit[..., 0]):
        raise InputError(f"{place}: a covariance cannot have the eigenvalue {powers.min():.3g}")
    powers = np.where(powers > _NO_STREAM * np.abs(powers[..., -1:]), powers, 0)
    d = max(int(np.count_nonzero(powers, axis=-1).max()), 1)
    W = (beams * np.sqrt(powers)[..., None, :])[..., : -d - 1 : -1]
    W = np.where(has_failed, np.nan, W)
    if joint:
        return einops.rearrange(W, "draws K 1 (L Mb) d -> draws L K Mb d", L=L)
    check_size(place, (W.size, L))
    return einops.rearrange(
        np.einsum("tklbd,lj->tlkbjd", W, np.eye(L)), "t l k b j d -> t l k b (j d)"
    )


def from_precoders(W: ComplexArray, joint: bool) -> ComplexArray:
    """Undo `to_precoders`, as far as the covariances go."""
    check_size("W as covariances", (*W.shape[:4], W.shape[1] if joint else 1, W.shape[3]))
    if joint:
        return np.einsum("tlkbd,tjkcd->tklbjc", W, W.conj())
    return np.einsum("tlkbd,tlkcd->tklbc", W, W.conj())[..., None, :]
