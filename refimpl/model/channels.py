"""`Channels`: one draw of the channel estimates, with the limits and weights that go with it.

The class comes first. Then come the checks on arguments that should be channels, and the
quantities that follow from a draw, such as the effective channel of eq. (4).
"""

from __future__ import annotations  # so that help() does not spell out ArrayLike

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, get_args

import numpy as np
from numpy.typing import ArrayLike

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

_ARGUMENTS_WITHOUT_IRS = (
    "D",
    "p_max",
    "noise",
    "var_D",
    "weights",
    "alpha",
    "serving",
    "power_limit",
)


class _NoFactors(InputError, AttributeError):
    """G or S was asked of cascaded channels."""


def other_transmission(transmission: str) -> Transmission:
    """Return "coherent" for "noncoherent", and the other way round."""
    return "coherent" if transmission == "noncoherent" else "noncoherent"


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

    # vars(channels) holds the arguments that would build these channels again. The next two are in
    # it only if they differ from their defaults. So the identifiers that users have stored, which
    # are computed from vars(), stay valid.
    serving: BoolArray
    power_limit: str = constraints.PER_AP

    # Cascaded channels have these two arrays in vars(), in place of G, S, var_G and var_S.
    cascaded: ClassVar[Any] = None
    var_cascaded: ClassVar[Any] = None

    def __init__(
        self,
        *,
        D: ArrayLike | None = None,
        G: ArrayLike | None = None,
        S: ArrayLike | None = None,
        p_max: ArrayLike,
        noise: ArrayLike,
        var_D: ArrayLike = 0.0,
        var_G: ArrayLike = 0.0,
        var_S: ArrayLike = 0.0,
        weights: ArrayLike = 1.0,
        alpha: float = 1.0,
        cascaded: ArrayLike | None = None,
        var_cascaded: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        power_limit: PowerLimit = "per-ap",
    ) -> None:
        links: Links
        if cascaded is None:
            if var_cascaded is not None:
                raise InputError("var_cascaded: needs cascaded, in place of G and S")
            links = FactoredLinks.checked(D, G, S, var_D, var_G, var_S)
        else:
            _refuse_factors(G, S, var_G, var_S)
            links = CascadedLinks.checked(D, cascaded, var_D, var_cascaded)
        for name, array in links._asdict().items():
            self._store(name, array)

        L, K, Mb, _ = links.D.shape
        arguments.choice("power_limit", power_limit, constraints.POWER_LIMITS)
        p_max_watts = in_watts("p_max", p_max)
        noise_watts = in_watts("noise", noise)
        self._store("p_max", constraints.checked_p_max(p_max_watts, power_limit, L, Mb))
        self._store("noise", arguments.nonnegative("noise", noise_watts, (K,), strict=True))
        self._store("weights", arguments.nonnegative("weights", weights, (K,)))
        self._store("alpha", arguments.real("alpha", alpha, low=0, high=1))

        if power_limit != constraints.PER_AP:
            self._store("power_limit", str(power_limit))
        if serving is not None:
            self._store_serving(serving)
            constraints.warn_of_unserved_users(self.serving)

    def _store(self, name: str, value: object) -> None:
        """Set an attribute of this frozen object. An array becomes read-only."""
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        object.__setattr__(self, name, value)

    def _store_serving(self, serving: object) -> None:
        """Check the clusters, and store them unless every AP may serve every user."""
        mask = constraints.checked_serving(serving, self.L, self.K)
        if not mask.all():
            self._store("serving", mask)

    def __getattr__(self, name: str) -> Any:
        """Supply the default of `serving`, and say why cascaded channels lack G and S."""
        if name == "serving":
            everywhere = np.ones((self.L, self.K), bool)
            everywhere.flags.writeable = False
            return everywhere
        if name in FactoredLinks._fields and self.cascaded is not None:
            raise _NoFactors(f"{name}: cascaded channels have no G and S, only their product")
        raise AttributeError(f"'Channels' object has no attribute {name!r}")

    @property
    def links(self) -> Links:
        """The estimates and their variances, with the operations for this kind of link."""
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
        is_cascaded = self.cascaded is not None
        return Sizes(self.L, self.R, self.K, self.Mb, self.Mu, self.N, is_cascaded)

    @property
    def has_error(self) -> bool:
        """Whether any estimate has a CSI error."""
        return any(variance.any() for variance in self._variances().values())

    @property
    def has_clusters(self) -> bool:
        """Whether some AP may not serve some user."""
        return "serving" in vars(self)

    def replace(self, **changes: Any) -> Channels:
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
        changed_arguments = vars(self) | changes
        if "serving" in changes:
            return Channels(**changed_arguments)
        return channels_without_warning(**changed_arguments)

    def without_error(self) -> Channels:
        """Return the same estimates, taken as exact."""
        return self.replace(**dict.fromkeys(self._variances(), 0.0))

    def without_irs(self) -> Channels:
        """Return the network with its direct links alone."""
        kept = {name: value for name, value in vars(self).items() if name in _ARGUMENTS_WITHOUT_IRS}
        return channels_without_warning(**kept)

    def _variances(self) -> dict[str, RealArray]:
        """Return the error variances that this kind of link has, by their names."""
        return {name: value for name, value in vars(self).items() if name.startswith("var_")}

    def __repr__(self) -> str:
        sizes = f"L={self.L}, R={self.R}, K={self.K}, Mb={self.Mb}, Mu={self.Mu}, N={self.N}"
        facts = [f"SNR {implied_snr_db(self):.0f} dB"]
        facts.append("CSI error" if self.has_error else "perfect CSI")
        if self.cascaded is not None:
            facts.append("cascaded")
        if self.has_clusters:
            facts.append("serving clusters")
        if self.power_limit != constraints.PER_AP:
            facts.append(f"{self.power_limit} power limit")
        return f"Channels({sizes}; {', '.join(facts)})"


def channels_without_warning(serving: object = None, **other_arguments: Any) -> Channels:
    """Build channels from a `serving` whose unserved users have been warned of already."""
    channels = Channels(**other_arguments)
    if serving is not None:
        channels._store_serving(serving)
    return channels


def _refuse_factors(
    G: ArrayLike | None, S: ArrayLike | None, var_G: ArrayLike, var_S: ArrayLike
) -> None:
    """Refuse G, S or their errors beside cascaded links. Empty links and zeros do no harm."""
    has_factors = any(link is not None and np.size(link) > 0 for link in (G, S))
    if has_factors or np.any(var_G) or np.any(var_S):
        raise InputError("cascaded: stands in for G, S and their variances; give it or them")


# Arguments that should be channels


def require_channels(channels: object, name: str = "channels") -> Channels:
    """Return an argument that is one draw of channels, and refuse any other."""
    if not isinstance(channels, Channels):
        raise InputError(f"{name}: expected a Channels, got {type(channels).__name__}")
    return channels


def listed_draws(name: str, draws: object) -> list[Channels]:
    """Return one `Channels` or several as a list."""
    if isinstance(draws, Iterable) and not isinstance(draws, str | np.ndarray):
        return [require_channels(channels, name) for channels in draws]
    return [require_channels(draws, name)]


def draws_of_one_network(name: str, draws: object) -> list[Channels]:
    """Return at least one draw, as a list. All must have the same sizes."""
    listed = listed_draws(name, draws)
    if not listed:
        raise InputError(f"{name}: expected at least one draw, got none")
    first = listed[0]
    for channels in listed:
        if channels.sizes != first.sizes:
            raise InputError(
                f"{name}: expected the same sizes in every draw, got {first} and {channels}"
            )
    return listed


# The manuscript's equations


def effective_channels(channels: Channels, theta: ComplexArray) -> ComplexArray:
    """Return F_k = [H_1k^H … H_Lk^H] from the estimates, eq. (4), shape (K, Mu, L·Mb)."""
    return herm(stack_by_user(channels.D)) + channels.links.reflected(theta)


def error_variance(
    estimates: ComplexArray, kappa2: float | RealArray, error_scale: str, axes: int = 2
) -> RealArray:
    """Return the per-entry error variance of each matrix, as defined below eq. (3).

    "paper" multiplies κ² by the whole matrix's squared norm, and "nmse" by its mean squared entry.
    A matrix is the last `axes` axes of `estimates`.
    """
    squared_norm = energy(estimates, axis=tuple(range(-axes, 0)))
    variance = kappa2 * squared_norm
    if error_scale == "nmse":
        entries = math.prod(estimates.shape[-axes:])
        return variance / max(entries, 1)
    return variance


# Constraints, powers and gains


def has_manuscripts_constraints(channels: Channels) -> bool:
    """Say whether every AP may serve every user, under a power limit of its own."""
    return not channels.has_clusters and channels.power_limit == constraints.PER_AP


def largest_cluster(channels: Channels) -> int:
    """Return the most APs that may serve one user."""
    if not channels.has_clusters:
        return channels.L
    return int(channels.serving.sum(axis=0).max())


def even_ap_powers(channels: Channels) -> RealArray:
    """Return each AP's power when every limit is met, and shared evenly, shape (L,)."""
    if channels.power_limit == constraints.TOTAL:
        return np.full(channels.L, channels.p_max[0] / channels.L)
    if channels.power_limit == constraints.PER_ANTENNA:
        return channels.p_max.sum(axis=1)
    return channels.p_max


def mean_gains(channels: Channels) -> RealArray:
    """Return the mean of ‖H_lk‖² under random phases, direct and reflected together, (L, K)."""
    direct = energy(channels.D, axis=(2, 3))
    one_ap_at_a_time = np.eye(channels.L)
    reflected = np.array([channels.links.reflected_power(powers) for powers in one_ap_at_a_time])
    return direct + channels.alpha**2 * reflected


def implied_snr_db(channels: Channels) -> float:
    """Return the best user's SNR per antenna, with isotropic transmission and random phases."""
    with np.errstate(all="ignore"):
        ap_powers = even_ap_powers(channels)
        flat_D = channels.D.reshape(channels.L, channels.K, -1)
        direct = ap_powers @ np.vecdot(flat_D, flat_D).real
        reflected = channels.alpha**2 * channels.links.reflected_power(ap_powers)

        best_snr = ((direct + reflected) / channels.noise).max()
        return float(10 * np.log10(best_snr / (channels.Mb * channels.Mu)))
