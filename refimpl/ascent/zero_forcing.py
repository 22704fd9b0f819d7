"""Regularised zero-forcing: a baseline, and the start for coherent APs at high SNR."""

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import at_full_power
from refimpl.model.stacking import ap_blocks, per_ap


def zero_forcing(
    channels: Channels, theta: ComplexArray, d: int, transmission: str
) -> ComplexArray:
    """Return W that inverts each user's strongest d receive directions.

    Coherent APs invert the whole channel, and share one scale, since scaling them apart would undo
    the nulls. Noncoherent APs each invert their own.
    """
    ch = channels
    F = effective_channels(ch, theta) / np.sqrt(ch.noise)[:, None, None]

    def invert(F: ComplexArray, power: float) -> ComplexArray:
        H = (herm(np.linalg.svd(F @ herm(F), hermitian=True)[0][..., :d]) @ F).reshape(ch.K * d, -1)
        X = herm(np.linalg.solve(H @ herm(H) + ch.K * d / power * np.eye(len(H)), H))
        return X.reshape(-1, ch.K, d).swapaxes(0, 1)

    if transmission == "noncoherent":
        parts = zip(np.split(F, ch.L, axis=-1), ch.p_max, strict=True)
        return at_full_power(np.array([invert(own, power) for own, power in parts]), ch.p_max)
    amplitude = np.sqrt(ch.p_max)
    W = ap_blocks(invert(F * np.repeat(amplitude, ch.Mb), ch.L), ch.L)
    largest = np.linalg.norm(W.reshape(ch.L, -1), axis=1).max() or 1.0
    return W * per_ap(amplitude) / largest
