"""A design (W, theta): its shapes, and the geometry of its reflection coefficients."""

from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray
from refimpl.model.channels import Channels

FEASIBILITY = 1e-6  # relative; admits a design that was stored in single precision


class Design(NamedTuple):
    """Precoders W, shape (L, K, Mb, d), and reflection coefficients theta, shape (R, N)."""

    W: ComplexArray
    theta: ComplexArray


def as_design(channels: Channels, W: Any, theta: Any) -> Design:
    """Check a design's shapes against the channels. `theta` may be one vector, IRS after IRS."""
    if not isinstance(channels, Channels):
        raise InputError(f"channels: expected a Channels, got {type(channels).__name__}")
    W = arguments.complex_array("W", W, ("L", "K", "Mb", "d"))
    if W.shape[:3] != channels.D.shape[:3] or W.size == 0:
        expected = f"({channels.L}, {channels.K}, {channels.Mb}, d)"
        raise InputError(f"W: expected shape (L, K, Mb, d) = {expected}, got {W.shape}")
    R, N = channels.R, channels.N
    theta = arguments.numbers("theta", [] if theta is None else theta)
    if theta.shape not in ((R, N), (R * N,)) and not theta.size == R * N == 0:
        raise InputError(f"theta: expected shape (R, N) = {(R, N)}, got {theta.shape}")
    return Design(W, theta.astype(np.complex128).reshape(R, N))


def nearest_phase(angle: Any, bits: int | None) -> Any:
    """Round to the grid of eq. (43); with `bits=None` every angle is allowed."""
    if bits is None:
        return angle
    step = 2 * np.pi / 2**bits
    return step * np.rint(angle / step)


def on_circle(values: ComplexArray, alpha: float, bits: int | None = None) -> ComplexArray:
    """Return the allowed reflection coefficients nearest to `values`."""
    return alpha * np.exp(1j * nearest_phase(np.angle(values), bits))


def in_disc(values: ComplexArray, alpha: float) -> ComplexArray:
    """Return the nearest reflection coefficients of modulus at most α."""
    return np.where(np.abs(values) > alpha, on_circle(values, alpha), values)


def modulus_error(moduli: RealArray, alpha: float, modulus: str = "fixed") -> RealArray:
    """Return how far each modulus is from what is allowed, relative to α."""
    excess = (moduli - alpha) / (alpha or 1.0)
    return np.maximum(excess, 0) if modulus == "free" else np.abs(excess)


def has_free_moduli(theta: ComplexArray, alpha: float | None) -> bool:
    """Say whether some modulus is not α; or, if that is unknown, not the largest."""
    moduli = np.abs(theta)
    alpha = moduli.max(initial=0) if alpha is None else alpha
    return bool(np.any(modulus_error(moduli, alpha) > FEASIBILITY))
