"""A design (W, theta): its shapes, and the geometry of its reflection coefficients."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray
from refimpl.model.channels import Channels, require_channels

FEASIBILITY = 1e-6  # relative; admits a design that was stored in single precision


class Design(NamedTuple):
    """Precoders and reflection coefficients, as a named pair.

    Attributes
    ----------
    W : complex array, shape (L, K, Mb, d)
        The precoder of each AP for each user, in square roots of watts.
    theta : complex array, shape (R, N)
        The reflection coefficient of each element of each IRS.

    Examples
    --------
    >>> import numpy as np, refimpl
    >>> design = refimpl.Design(W=np.ones((1, 1, 1, 1)), theta=np.ones((0, 0)))
    >>> channels = refimpl.Channels(D=np.ones((1, 1, 1, 1)), p_max=1, noise=1)
    >>> round(refimpl.rate(channels, design), 6)
    1.0
    """

    W: ComplexArray
    theta: ComplexArray


def is_design(candidate: Any) -> bool:
    """Say whether something has a W and a theta, as a Result and a Design do, or is such a pair."""
    if hasattr(candidate, "W") and hasattr(candidate, "theta"):
        return True
    if not isinstance(candidate, tuple | list) or len(candidate) != 2:
        return False
    first = candidate[0]
    if hasattr(first, "W"):  # It is a list of two designs.
        return False
    try:
        np.shape(first)
    except ValueError:  # The first entry is itself a pair of unequal arrays.
        return False
    return True


def design_parts(name: str, design: Any) -> tuple[Any, Any]:
    """Return W and theta of the argument `name`, unchecked."""
    if not is_design(design):
        raise InputError(
            f"{name}: expected a pair (W, theta), a Design or a Result, got {type(design).__name__}"
        )
    if hasattr(design, "W"):
        return design.W, design.theta
    return design[0], design[1]


def listed_designs(name: str, designs: Any) -> list[Any]:
    """Return one design or several as a list. Each entry then has the attributes W and theta."""
    is_collection = isinstance(designs, Iterable) and not isinstance(designs, str)
    if is_design(designs) or not is_collection:
        designs = [designs]
    listed = []
    for design in designs:
        W, theta = design_parts(name, design)
        listed.append(design if hasattr(design, "W") else Design(W, theta))
    return listed


def checked_theta(channels: Channels, theta: Any) -> ComplexArray:
    """Return theta with the shape (R, N). It may be given as one vector, IRS after IRS."""
    R, N = channels.R, channels.N
    theta = arguments.numbers("theta", [] if theta is None else theta)
    if theta.shape not in ((R, N), (R * N,)) and not theta.size == R * N == 0:
        raise InputError(f"theta: expected shape (R, N) = {(R, N)}, got {theta.shape}")
    return theta.astype(np.complex128).reshape(R, N)


def as_design(channels: Channels, W: Any, theta: Any) -> Design:
    """Check a design's shapes against the channels."""
    require_channels(channels)
    W = arguments.complex_array("W", W, ("L", "K", "Mb", "d"))
    if W.shape[:3] != channels.D.shape[:3] or W.size == 0:
        expected = f"({channels.L}, {channels.K}, {channels.Mb}, d)"
        raise InputError(f"W: expected shape (L, K, Mb, d) = {expected}, got {W.shape}")
    return Design(W, checked_theta(channels, theta))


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
