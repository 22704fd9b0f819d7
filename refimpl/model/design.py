"""A design (W, theta): its layouts, its phase grid and its constraints."""

from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, herm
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


def by_group(W: ComplexArray, transmission: str) -> ComplexArray:
    """Return the precoders of each group of antennas that send common symbols, (groups, m, K·d).

    A group is one AP (noncoherent) or all APs (coherent). These are X's blocks that are not zero.
    """
    L, K, Mb, d = W.shape
    return W.swapaxes(1, 2).reshape(1 if transmission == "coherent" else L, -1, K * d)


def from_groups(X: ComplexArray, shape: tuple[int, ...]) -> ComplexArray:
    """Undo `by_group`, for a W of the given shape."""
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


def per_ap_streams(filters: ComplexArray, L: int, transmission: str) -> ComplexArray:
    """Return the columns of (K, Mu, streams) that each AP carries; it broadcasts over L."""
    return per_ap_channels(filters, 1 if transmission == "coherent" else L)


def ap_blocks(X: ComplexArray, L: int) -> ComplexArray:
    """Return stacked precoders, (K, L·Mb, d), in W's layout (L, K, Mb, d)."""
    K, M, d = X.shape
    return X.reshape(K, L, M // L, d).swapaxes(0, 1)


def ap_powers(W: ComplexArray) -> RealArray:
    """Return each AP's transmit power, the left side of eq. (10b)."""
    rows = W.reshape(len(W), -1)
    return np.vecdot(rows, rows).real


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


def in_disc(values: ComplexArray, alpha: float) -> ComplexArray:
    """Return the nearest reflection coefficients of modulus at most α."""
    return np.where(np.abs(values) > alpha, on_circle(values, alpha), values)


def nearest_feasible(
    channels: Channels, design: Design, bits: int | None = None, modulus: str = "fixed"
) -> Design:
    """Scale down the APs that exceed their limits, and move θ to where it is allowed."""
    theta, alpha = design.theta, channels.alpha
    theta = in_disc(theta, alpha) if modulus == "free" else on_circle(theta, alpha, bits)
    return Design(within_power(design.W, channels.p_max), theta)


def modulus_error(moduli: RealArray, alpha: float, modulus: str = "fixed") -> RealArray:
    """Return how far each modulus is from what is allowed, relative to α."""
    excess = (moduli - alpha) / (alpha or 1.0)
    return np.maximum(excess, 0) if modulus == "free" else np.abs(excess)


def violations(
    channels: Channels, design: Design, bits: int | None = None, modulus: str = "fixed"
) -> dict[str, float]:
    """Return the worst relative power excess, modulus error and distance from the phase grid."""
    angle = np.angle(design.theta)
    off_grid = np.abs(angle - nearest_phase(angle, bits)) * (channels.alpha > 0)
    error = modulus_error(np.abs(design.theta), channels.alpha, modulus)
    return {
        "power": float(np.max(ap_powers(design.W) / channels.p_max - 1, initial=0.0)),
        "modulus": float(np.max(error, initial=0.0)),
        "phase grid": float(np.max(off_grid, initial=0.0)),
    }


def infeasibility(
    channels: Channels, design: Design, bits: int | None = None, modulus: str = "fixed"
) -> str:
    """Describe the constraints that a design breaks; the text is empty for a feasible one."""
    found = violations(channels, design, bits, modulus).items()
    return ", ".join(f"{name} off by {by:.3g}" for name, by in found if not by <= FEASIBILITY)
