"""One draw of the channel estimates, with the limits and weights that go with it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, get_args

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import BoolArray, ComplexArray, RealArray, energy, herm
from refimpl.choices import ErrorScale, Modulus, PowerLimit, Transmission
from refimpl.memory import Sizes
from refimpl.model import constraints
from refimpl.model.cascaded import CascadedLinks
from refimpl.model.factored import FactoredLinks
from refimpl.model.stacking import stack_by_user
from refimpl.quantities import in_watts

TRANSMISSIONS = get_args(Transmission)
ERROR_SCALES = get_args(ErrorScale)
MODULI = get_args(Modulus)

Links = FactoredLinks | CascadedLinks


class _NoFactors(InputError, AttributeError):
    """G or S was asked of cascaded channels."""


def other_transmission(transmission: str) -> Transmission:
    """Return the one of the two that is not given."""
    return TRANSMISSIONS[transmission == TRANSMISSIONS[0]]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Channels:
    """One draw of the channel estimates, with their error variances, limits and weights.

    There are L APs with Mb antennas, K users with Mu antennas, and R IRSs with N elements.
    User k receives AP l through D[l, k]^H + Σ_r G[r, k]^H diag(theta[r]) S[l, r].
    All arguments are keywords, and are stored as read-only arrays of full shape.

    Parameters
    ----------
    D : complex array, shape (L, K, Mb, Mu), optional
        The links between APs and users, as amplitudes. Leave it out for no direct link.
    G : complex array, shape (R, K, N, Mu), optional
        The links between IRSs and users. Leave G and S out for no IRS.
    S : complex array, shape (L, R, N, Mb), optional
        The links between APs and IRSs.
    p_max : float, str or array
        The power limit, in watts or as "20 dBm". An array has one number for each limit.
    noise : float, str or array of shape (K,)
        Each user's noise power, in watts or as "-90 dBm".
    var_D, var_G, var_S : float or arrays of shapes (L, K), (R, K) and (L, R)
        The variance of the CSI error in each entry of a link. The default is perfect CSI.
    weights : float or array of shape (K,)
        Each user's weight in the sum rate.
    alpha : float
        The reflecting efficiency, from 0 to 1. It is the modulus of each coefficient.
    cascaded : complex array, shape (L, R, K, N, Mb, Mu), optional
        The product of the two IRS links, in place of G and S.
    var_cascaded : float or array of shape (L, R, K), optional
        The variance of the CSI error in each entry of `cascaded`.
    serving : boolean array, shape (L, K), optional
        True where an AP may serve a user. By default all may.
    power_limit : {"per-ap", "total", "per-antenna"}
        What a limit is for. An array `p_max` then has the shape (L,), (1,) or (L, Mb).

    Examples
    --------
    >>> import numpy as np, refimpl
    >>> refimpl.Channels(D=np.full((2, 3, 4, 1), 1e-5j), p_max="20 dBm", noise="-90 dBm")
    Channels(L=2, R=0, K=3, Mb=4, Mu=1, N=0; SNR 13 dB, perfect CSI)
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
    # These two are in vars() only if they differ from their defaults. So the identifiers that
    # users have stored, which are computed from vars(), stay valid.
    serving: BoolArray
    power_limit: str = constraints.PER_AP
    cascaded: ClassVar[Any] = None
    var_cascaded: ClassVar[Any] = None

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
        serving: Any = None,
        power_limit: PowerLimit = "per-ap",
    ) -> None:
        links: Links
        if cascaded is None:
            if var_cascaded is not None:
                raise InputError("var_cascaded: needs cascaded, in place of G and S")
            links = FactoredLinks.checked(D, G, S, var_D, var_G, var_S)
        else:
            has_factors = any(link is not None and np.size(link) for link in (G, S))
            if has_factors or np.any(var_G) or np.any(var_S):
                raise InputError(
                    "cascaded: stands in for G, S and their variances; give it or them"
                )
            links = CascadedLinks.checked(D, cascaded, var_D, var_cascaded)
        L, K, Mb, _ = links.D.shape
        arguments.choice("power_limit", power_limit, constraints.POWER_LIMITS)
        p_max = in_watts("p_max", p_max)
        noise = in_watts("noise", noise)
        arrays = links._asdict() | {
            "p_max": constraints.checked_p_max(p_max, power_limit, L, Mb),
            "noise": arguments.nonnegative("noise", noise, (K,), strict=True),
            "weights": arguments.nonnegative("weights", weights, (K,)),
        }
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "alpha", arguments.real("alpha", alpha, 0, 1))
        if power_limit != constraints.PER_AP:
            object.__setattr__(self, "power_limit", str(power_limit))
        if serving is not None:
            self._set_serving(serving)
            constraints.warn_of_unserved_users(self.serving)

    def _set_serving(self, serving: Any) -> None:
        mask = constraints.checked_serving(serving, self.L, self.K)
        mask.flags.writeable = False
        if not mask.all():
            object.__setattr__(self, "serving", mask)

    def __getattr__(self, name: str) -> Any:
        if name == "serving":
            everywhere = np.ones((self.L, self.K), bool)
            everywhere.flags.writeable = False
            return everywhere
        if name in FactoredLinks._fields and self.cascaded is not None:
            raise _NoFactors(f"{name}: cascaded channels have no G and S, only their product")
        raise AttributeError(f"'Channels' object has no attribute {name!r}")

    @property
    def links(self) -> Links:
        """The operations that differ between the two kinds of link."""
        if self.cascaded is None:
            return FactoredLinks(self.D, self.G, self.S, self.var_D, self.var_G, self.var_S)
        return CascadedLinks(self.D, self.cascaded, self.var_D, self.var_cascaded)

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
        return self.links.surfaces[0]

    @property
    def N(self) -> int:
        """Elements per IRS."""
        return self.links.surfaces[1]

    @property
    def sizes(self) -> Sizes:
        """All six sizes."""
        return Sizes(self.L, self.R, self.K, self.Mb, self.Mu, self.N, self.cascaded is not None)

    @property
    def has_error(self) -> bool:
        """Whether any estimate has a CSI error."""
        return any(value.any() for name, value in vars(self).items() if name.startswith("var_"))

    @property
    def has_clusters(self) -> bool:
        """Whether some AP may not serve some user."""
        return "serving" in vars(self)

    def replace(self, **changes: Any) -> "Channels":
        """Return a copy with some arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of `Channels`.

        Examples
        --------
        >>> import refimpl
        >>> refimpl.Scenario(L=2).draw().replace(p_max="30 dBm").p_max
        array([1., 1.])
        """
        if "serving" in changes:
            return Channels(**(vars(self) | changes))
        return channels_without_warning(**(vars(self) | changes))

    def without_error(self) -> "Channels":
        """Return the same estimates, taken as exact."""
        return self.replace(**{name: 0.0 for name in vars(self) if name.startswith("var_")})

    def without_irs(self) -> "Channels":
        """Return the network with its direct links alone."""
        kept = ("D", "p_max", "noise", "var_D", "weights", "alpha", "serving", "power_limit")
        direct = {name: value for name, value in vars(self).items() if name in kept}
        return channels_without_warning(**direct)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{n}={getattr(self, n)}" for n in ("L", "R", "K", "Mb", "Mu", "N"))
        facts = [f"SNR {implied_snr_db(self):.0f} dB"]
        facts.append("CSI error" if self.has_error else "perfect CSI")
        if self.cascaded is not None:
            facts.append("cascaded")
        if self.has_clusters:
            facts.append("serving clusters")
        if self.power_limit != constraints.PER_AP:
            facts.append(f"{self.power_limit} power limit")
        return f"Channels({sizes}; {', '.join(facts)})"


def require_channels(channels: Any, name: str = "channels") -> None:
    """Refuse an argument that is not one draw of channels."""
    if not isinstance(channels, Channels):
        raise InputError(f"{name}: expected a Channels, got {type(channels).__name__}")


def listed_draws(name: str, draws: Any) -> list[Channels]:
    """Return one `Channels` or several as a list."""
    is_collection = isinstance(draws, Iterable) and not isinstance(draws, str | np.ndarray)
    listed = list(draws) if is_collection else [draws]
    for channels in listed:
        require_channels(channels, name)
    return listed


def draws_of_one_network(name: str, draws: Any) -> list[Channels]:
    """Return at least one draw, as a list. All must have the same sizes."""
    listed = listed_draws(name, draws)
    if not listed:
        raise InputError(f"{name}: expected at least one draw, got none")
    for channels in listed:
        if channels.sizes != listed[0].sizes:
            raise InputError(
                f"{name}: expected the same sizes in every draw, got {listed[0]} and {channels}"
            )
    return listed


def channels_without_warning(serving: Any = None, **others: Any) -> Channels:
    """Build channels from a `serving` whose unserved users have been warned of already."""
    channels = Channels(**others)
    if serving is not None:
        channels._set_serving(serving)
    return channels


def has_manuscripts_constraints(channels: Channels) -> bool:
    """Say whether every AP may serve every user, under a power limit of its own."""
    return not channels.has_clusters and channels.power_limit == constraints.PER_AP


def largest_cluster(channels: Channels) -> int:
    """Return the most APs that may serve one user."""
    return int(channels.serving.sum(axis=0).max()) if channels.has_clusters else channels.L


def even_ap_powers(channels: Channels) -> RealArray:
    """Return each AP's power when every limit is met, and shared evenly, shape (L,)."""
    if channels.power_limit == constraints.TOTAL:
        return np.full(channels.L, channels.p_max[0] / channels.L)
    if channels.power_limit == constraints.PER_ANTENNA:
        return channels.p_max.sum(axis=1)
    return channels.p_max


def mean_gains(channels: Channels) -> RealArray:
    """Return the mean of ‖H_lk‖² under random phases, direct and reflected together, (L, K)."""
    reflected = np.array([channels.links.reflected_power(one_ap) for one_ap in np.eye(channels.L)])
    return energy(channels.D, (2, 3)) + channels.alpha**2 * reflected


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


def effective_channels(channels: Channels, theta: ComplexArray) -> ComplexArray:
    """Return F_k = [H_1k^H … H_Lk^H] from the estimates, eq. (4), shape (K, Mu, L·Mb)."""
    return herm(stack_by_user(channels.D)) + channels.links.reflected(theta)


def implied_snr_db(channels: Channels) -> float:
    """Return the best user's SNR per antenna, with isotropic transmission and random phases."""
    ch = channels
    with np.errstate(all="ignore"):
        ap_powers = even_ap_powers(ch)
        reflected = ch.links.reflected_power(ap_powers)
        direct = ch.D.reshape(ch.L, ch.K, -1)
        power = ap_powers @ np.vecdot(direct, direct).real + ch.alpha**2 * reflected
        return float(10 * np.log10((power / ch.noise).max() / (ch.Mb * ch.Mu)))
