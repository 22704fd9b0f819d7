"""One draw of the channel estimates, and the manuscript's stacked matrices."""

import math
from dataclasses import dataclass
from functools import singledispatch
from typing import Any, ClassVar

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, energy, herm
from refimpl.memory import Sizes

TRANSMISSIONS = ("noncoherent", "coherent")
ERROR_SCALES = ("paper", "nmse")
MODULI = ("fixed", "free")


def other_transmission(transmission: str) -> str:
    """Return the one of the two that is not given."""
    return TRANSMISSIONS[transmission == TRANSMISSIONS[0]]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Channels:
    """Channel estimates with their error variances, limits and weights, in SI units.

    D is (L, K, Mb, Mu), G is (R, K, N, Mu) and S is (L, R, N, Mb); leave G and S out for no IRS,
    or D for no direct link. The other arguments are scalars or arrays: p_max (L,), noise and
    weights (K,), var_D (L, K), var_G (R, K), var_S (L, R). All are stored as read-only copies of
    full shape. `cascaded` and `var_cascaded` stand in for G and S; see `model.cascaded`.
    """

    D: ComplexArray
    G: ComplexArray
    S: ComplexArray
    p_max: RealArray
    noise: RealArray
    var_D: RealArray
    var_G: RealArray
    var_S: RealArray
    weights: RealArray
    alpha: float
    cascaded: ClassVar[Any] = None
    var_cascaded: ClassVar[Any] = None

    def __new__(cls, **given: Any) -> "Channels":
        if given.get("cascaded") is None:
            return super().__new__(cls)
        from refimpl.model.cascaded import CascadedChannels

        return super().__new__(CascadedChannels)

    def __init__(
        self,
        *,
        D: Any = None,
        G: Any = None,
        S: Any = None,
        p_max: Any,
        noise: Any,
        var_D: Any = 0.0,
        var_G: Any = 0.0,
        var_S: Any = 0.0,
        weights: Any = 1.0,
        alpha: float = 1.0,
        cascaded: Any = None,
        var_cascaded: Any = None,
    ) -> None:
        arrays = self._links(D, G, S, var_G, var_S, cascaded, var_cascaded)
        L, K = arrays["D"].shape[:2]
        arrays |= {
            "p_max": arguments.nonnegative("p_max", p_max, (L,), strict=True),
            "noise": arguments.nonnegative("noise", noise, (K,), strict=True),
            "var_D": arguments.nonnegative("var_D", var_D, (L, K)),
            "weights": arguments.nonnegative("weights", weights, (K,)),
        }
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "alpha", arguments.real("alpha", alpha, 0, 1))

    @staticmethod
    def _links(
        D: Any, G: Any, S: Any, var_G: Any, var_S: Any, cascaded: Any, var_cascaded: Any
    ) -> dict[str, Any]:
        if var_cascaded is not None:
            raise InputError("var_cascaded: needs cascaded, in place of G and S")
        D, G, S = _checked_links(D, G, S)
        var_G = arguments.nonnegative("var_G", var_G, G.shape[:2])
        var_S = arguments.nonnegative("var_S", var_S, S.shape[:2])
        return {"D": D, "G": G, "S": S, "var_G": var_G, "var_S": var_S}

    @property
    def L(self) -> int:
        """Number of APs."""
        return self.D.shape[0]

    @property
    def K(self) -> int:
        """Number of users."""
        return self.D.shape[1]

    @property
    def Mb(self) -> int:
        """Antennas per AP."""
        return self.D.shape[2]

    @property
    def Mu(self) -> int:
        """Antennas per user."""
        return self.D.shape[3]

    @property
    def R(self) -> int:
        """Number of IRSs."""
        return self.G.shape[0]

    @property
    def N(self) -> int:
        """Elements per IRS."""
        return self.G.shape[2]

    @property
    def sizes(self) -> Sizes:
        """All six sizes."""
        return Sizes(self.L, self.R, self.K, self.Mb, self.Mu, self.N, self.cascaded is not None)

    @property
    def has_error(self) -> bool:
        """Whether any estimate has a CSI error."""
        return any(value.any() for name, value in vars(self).items() if name.startswith("var_"))

    def replace(self, **changes: Any) -> "Channels":
        """Return a copy with the given arguments changed."""
        return Channels(**(vars(self) | changes))

    def without_error(self) -> "Channels":
        """Return the same estimates, taken as exact."""
        return self.replace(**{name: 0.0 for name in vars(self) if name.startswith("var_")})

    def without_irs(self) -> "Channels":
        """Return the network with its direct links alone."""
        kept = ("D", "p_max", "noise", "var_D", "weights", "alpha")
        return Channels(**{name: getattr(self, name) for name in kept})

    def __repr__(self) -> str:
        sizes = ", ".join(f"{n}={getattr(self, n)}" for n in ("L", "R", "K", "Mb", "Mu", "N"))
        return f"Channels({sizes})"


def _checked_links(D: Any, G: Any, S: Any) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    if D is None and G is not None and S is not None:
        _, K, _, Mu = arguments.complex_array("G", G, ("R", "K", "N", "Mu")).shape
        L, _, _, Mb = arguments.complex_array("S", S, ("L", "R", "N", "Mb")).shape
        D = np.zeros((L, K, Mb, Mu))
    D = arguments.complex_array("D", D, ("L", "K", "Mb", "Mu"))
    if D.size == 0:
        raise InputError(f"D: expected at least one AP, user and antenna, got shape {D.shape}")
    L, K, Mb, Mu = D.shape
    if (G is None) != (S is None):
        missing = "G" if G is None else "S"
        raise InputError(f"{missing}: missing. Give both G and S, or neither for no IRS")
    if G is None:
        G, S = np.zeros((0, K, 0, Mu)), np.zeros((L, 0, 0, Mb))
    G = arguments.complex_array("G", G, ("R", "K", "N", "Mu"))
    S = arguments.complex_array("S", S, ("L", "R", "N", "Mb"))
    R, N = G.shape[0], G.shape[2]
    for name, array, axes, shape in (
        ("G", G, "(R, K, N, Mu)", (R, K, N, Mu)),
        ("S", S, "(L, R, N, Mb)", (L, R, N, Mb)),
    ):
        if array.shape != shape:
            raise InputError(f"{name}: expected shape {axes} = {shape}, got {array.shape}")
    return D, G, S


def error_variance(
    estimates: ComplexArray, kappa2: Any, error_scale: str, axes: int = 2
) -> RealArray:
    """Return the per-entry error variance of each matrix, as defined below eq. (3).

    "paper" multiplies κ² by the whole matrix's squared norm; "nmse" by its mean squared entry.
    A matrix is the last `axes` axes.
    """
    entries = max(math.prod(estimates.shape[-axes:]), 1)
    return (
        kappa2
        * energy(estimates, tuple(range(-axes, 0)))
        / (entries if error_scale == "nmse" else 1)
    )


def stack_by_user(links: ComplexArray) -> ComplexArray:
    """Stack D over APs or G over IRSs, eq. (24b): (..., A, K, n, Mu) to (..., K, A·n, Mu)."""
    *lead, A, K, n, Mu = links.shape
    return links.swapaxes(-4, -3).reshape(*lead, K, A * n, Mu)


def stack_incident(S: ComplexArray) -> ComplexArray:
    """Stack S as in eq. (24c): (..., L, R, N, Mb) to (..., RN, L·Mb)."""
    *lead, L, R, N, Mb = S.shape
    return S.swapaxes(-4, -3).swapaxes(-3, -2).reshape(*lead, R * N, L * Mb)


def cascade(G: ComplexArray, theta: ComplexArray, S: ComplexArray) -> ComplexArray:
    """Return G_k^H Θ S, shape (..., K, Mu, L·Mb)."""
    rows = herm(stack_by_user(G)) * np.ravel(theta)
    *lead, K, Mu, elements = rows.shape
    product = rows.reshape(*lead, K * Mu, elements) @ stack_incident(S)
    return product.reshape(*product.shape[:-2], K, Mu, -1)


@singledispatch
def reflected_channels(channels: Channels, theta: ComplexArray) -> ComplexArray:
    """Return the part of each F_k that passes the IRSs."""
    return cascade(channels.G, theta, channels.S)


def effective_channels(channels: Channels, theta: ComplexArray) -> ComplexArray:
    """Return F_k = [H_1k^H … H_Lk^H] from the estimates, eq. (4), shape (K, Mu, L·Mb)."""
    return herm(stack_by_user(channels.D)) + reflected_channels(channels, theta)


def implied_snr_db(channels: Channels) -> float:
    """Return the best user's SNR per antenna, with isotropic transmission and random phases."""
    ch = channels
    with np.errstate(all="ignore"):
        if ch.cascaded is None:
            incident = (ch.p_max @ np.vecdot(ch.S, ch.S).real.reshape(ch.L, -1)).reshape(
                ch.R, 1, ch.N
            )
            reflected = np.vecdot(np.vecdot(ch.G, ch.G).real, incident).sum(axis=0)
        else:
            reflected = ch.p_max @ energy(ch.cascaded, (1, 3, 4, 5))
        direct = ch.D.reshape(ch.L, ch.K, -1)
        power = ch.p_max @ np.vecdot(direct, direct).real + ch.alpha**2 * reflected
        return float(10 * np.log10((power / ch.noise).max() / (ch.Mb * ch.Mu)))
