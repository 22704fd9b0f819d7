"""A design (W, theta): the forms in which users give one, and the phases that it may have."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeGuard, TypeVar

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray
from refimpl.model.channels import Channels, require_channels

FEASIBILITY = 1e-6  # relative; admits a design that was stored in single precision

Angle = TypeVar("Angle", float, RealArray)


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


class _HasDesign(Protocol):
    """Anything that holds a design under these two names, as a Design and a Result do."""

    @property
    def W(self) -> ComplexArray: ...

    @property
    def theta(self) -> ComplexArray: ...


# Designs as users give them


def _has_design(candidate: object) -> TypeGuard[_HasDesign]:
    return hasattr(candidate, "W") and hasattr(candidate, "theta")


def _is_pair_of_arrays(candidate: object) -> TypeGuard[Sequence[object]]:
    """Say whether this is a pair (W, theta), as opposed to a list of two designs."""
    if not isinstance(candidate, tuple | list) or len(candidate) != 2:
        return False
    first = candidate[0]
    if hasattr(first, "W"):  # The first entry is a whole design.
        return False
    try:
        np.shape(first)
    except ValueError:  # The first entry is itself a pair of unequal arrays.
        return False
    return True


def is_design(candidate: object) -> bool:
    """Say whether something is one design: a Result, a Design or a pair (W, theta)."""
    return _has_design(candidate) or _is_pair_of_arrays(candidate)


def design_parts(name: str, design: object) -> tuple[Any, Any]:
    """Return W and theta of the argument `name`, unchecked."""
    if _has_design(design):
        return design.W, design.theta
    if _is_pair_of_arrays(design):
        return design[0], design[1]
    raise InputError(
        f"{name}: expected a pair (W, theta), a Design or a Result, got {type(design).__name__}"
    )


def listed_designs(name: str, designs: object) -> list[Any]:
    """Return one design or several as a list, unchecked. Each plain pair becomes a Design."""
    if isinstance(designs, Iterable) and not isinstance(designs, str) and not is_design(designs):
        return [_with_named_parts(name, design) for design in designs]
    return [_with_named_parts(name, designs)]


def _with_named_parts(name: str, design: object) -> _HasDesign:
    if _has_design(design):
        return design
    return Design(*design_parts(name, design))


def checked_theta(channels: Channels, theta: object) -> ComplexArray:
    """Return theta with the shape (R, N). It may be given as one vector, IRS after IRS.

    For a network without an IRS it may be None, or any empty array.
    """
    R, N = channels.R, channels.N
    coefficients = arguments.numbers("theta", [] if theta is None else theta)
    has_right_shape = coefficients.shape in ((R, N), (R * N,))
    is_rightly_empty = R * N == 0 and coefficients.size == 0
    if not (has_right_shape or is_rightly_empty):
        raise InputError(f"theta: expected shape (R, N) = {(R, N)}, got {coefficients.shape}")
    return coefficients.astype(np.complex128).reshape(R, N)


def as_design(channels: Channels, W: object, theta: object) -> Design:
    """Return a Design of complex arrays, whose shapes are checked against the channels."""
    require_channels(channels)
    L, K, Mb = channels.L, channels.K, channels.Mb
    precoders = arguments.complex_array("W", W, ("L", "K", "Mb", "d"))
    if precoders.shape[:3] != (L, K, Mb) or precoders.size == 0:
        raise InputError(
            f"W: expected shape (L, K, Mb, d) = ({L}, {K}, {Mb}, d), got {precoders.shape}"
        )
    return Design(precoders, checked_theta(channels, theta))


# The reflection coefficients that are allowed


def nearest_phase(angle: Angle, bits: int | None) -> Angle:
    """Round an angle, or an array of them, to the grid of eq. (43). Without `bits` it stays."""
    if bits is None:
        return angle
    step = 2 * np.pi / 2**bits
    return step * np.rint(angle / step)


def on_circle(values: ComplexArray, alpha: float, bits: int | None = None) -> ComplexArray:
    """Return the nearest reflection coefficients of modulus α, on the grid if there are `bits`."""
    return alpha * np.exp(1j * nearest_phase(np.angle(values), bits))


def in_disc(values: ComplexArray, alpha: float) -> ComplexArray:
    """Return the nearest reflection coefficients of modulus at most α."""
    return np.where(np.abs(values) > alpha, on_circle(values, alpha), values)


def modulus_error(moduli: RealArray, alpha: float, modulus: str = "fixed") -> RealArray:
    """Return how far each modulus is from what is allowed. It is relative to α, unless α = 0."""
    scale = 1.0 if alpha == 0 else alpha
    excess = (moduli - alpha) / scale
    if modulus == "free":
        return np.maximum(excess, 0)
    return np.abs(excess)


def has_free_moduli(theta: ComplexArray, alpha: float | None) -> bool:
    """Say whether some modulus is not α. If α is unknown, the largest modulus stands for it."""
    moduli = np.abs(theta)
    if alpha is None:
        alpha = moduli.max(initial=0)
    return bool(np.any(modulus_error(moduli, alpha) > FEASIBILITY))
