"""A design (W, theta): its layouts, its phase grid and its constraints."""

from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, energy
from refimpl.model.channels import Channels, stack_by_user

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


def ap_blocks(X: ComplexArray, L: int, transmission: str) -> ComplexArray:
    """Return the entries of X that a precoder may use, in W's layout (L, K, Mb, d)."""
    K, M, streams = X.shape
    if transmission == "coherent":
        return X.reshape(K, L, M // L, streams).swapaxes(0, 1)
    return X.reshape(K, L, M // L, L, streams // L)[:, np.arange(L), :, np.arange(L), :]


def ap_powers(W: ComplexArray) -> RealArray:
    """Return each AP's transmit power, the left side of eq. (10b)."""
    return energy(W, (1, 2, 3))


def per_ap(values: RealArray) -> RealArray:
    """Shape one number per AP so that it broadcasts against W."""
    return values[:, None, None, None]


def at_full_power(W: ComplexArray, p_max: RealArray) -> ComplexArray:
    """Scale each AP to its limit; an AP that sends nothing stays silent."""
    power = ap_powers(W)
    return W * per_ap(np.sqrt(p_max / np.where(power > 0, power, 1.0)))


def within_power(W: ComplexArray, p_max: RealArray) -> ComplexArray:
    """Scale down each AP that exceeds its limit."""
    return W * per_ap(np.sqrt(p_max / np.maximum(ap_powers(W), p_max)))


def nearest_phase(angle: Any, bits: int | None) -> Any:
    """Round to the grid of eq. (43); with `bits=None` every angle is allowed."""
    if bits is None:
        return angle
    step = 2 * np.pi / 2**bits
    return step * np.rint(angle / step)


def on_circle(values: ComplexArray, alpha: float, bits: int | None = None) -> ComplexArray:
    """Return the allowed reflection coefficients nearest to `values`."""
    return alpha * np.exp(1j * nearest_phase(np.angle(values), bits))


def violations(channels: Channels, design: Design, bits: int | None = None) -> dict[str, float]:
    """Return the worst relative power excess, modulus error and distance from the phase grid."""
    angle = np.angle(design.theta)
    off_grid = np.abs(angle - nearest_phase(angle, bits)) * (channels.alpha > 0)
    modulus = np.abs(np.abs(design.theta) - channels.alpha) / (channels.alpha or 1.0)
    return {
        "power": float(np.max(ap_powers(design.W) / channels.p_max - 1, initial=0.0)),
        "modulus": float(np.max(modulus, initial=0.0)),
        "phase grid": float(np.max(off_grid, initial=0.0)),
    }


def infeasibility(channels: Channels, design: Design, bits: int | None = None) -> str:
    """Describe the constraints that a design breaks; the text is empty for a feasible one."""
    found = violations(channels, design, bits).items()
    return ", ".join(f"{name} off by {by:.3g}" for name, by in found if not by <= FEASIBILITY)
