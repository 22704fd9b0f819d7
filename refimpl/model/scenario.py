"""The simulated network of the manuscript's Section IV: geometry, path loss and fading."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import InputError
from refimpl.arrays import BoolArray, ComplexArray, RealArray, complex_normal
from refimpl.choices import ErrorModel, ErrorScale, PowerLimit
from refimpl.model import constraints
from refimpl.model.cascaded import cascade_of
from refimpl.model.channels import ERROR_SCALES, Channels, channels_without_warning, error_variance
from refimpl.quantities import in_watts

ERROR_MODELS = get_args(ErrorModel)
_SPAN = 200.0  # metres along x over which APs and IRSs are spread by default
_SIZES = {"L": 1, "R": 0, "K": 1, "Mb": 1, "Mu": 1, "N": 0, "row_length": 1}  # least values
_MAX_SIZE = 1_000_000
_RANGES = {
    **dict.fromkeys(("user_radius", "spacing"), (0, 1e7)),
    **dict.fromkeys(("exponent_direct", "exponent_irs", "exponent_G", "exponent_S"), (0, 10)),
    **dict.fromkeys(("alpha", "kappa2", "kappa2_D", "kappa2_G", "kappa2_S"), (0, 1)),
    **{f"reference_gain_db{link}": (-300, 100) for link in ("", "_D", "_G", "_S")},
}
_LARGEST_RICIAN = 1e12  # apart from infinity
_FARTHEST = 1e7  # metres
# The settings that take one number, or one for each node, with the size that counts those nodes.
_COUNTS = {
    **dict.fromkeys(("ap_x", "ap_y", "ap_height"), "L"),
    **dict.fromkeys(("irs_x", "irs_y", "irs_height"), "R"),
    **dict.fromkeys(("chi", "user_x", "user_y", "user_height", "noise", "weights"), "K"),
}


def _rician_factor(name: str, value: Any) -> float:
    """Return a valid Rician factor. Infinity means a pure line of sight."""
    if isinstance(value, float) and value == math.inf:
        return math.inf
    try:
        return arguments.real(name, value, 0, _LARGEST_RICIAN)
    except InputError as error:
        raise InputError(f"{error}. For a pure line of sight, give inf") from None


def _as_tuples(array: RealArray) -> tuple[Any, ...]:
    """Return a vector or a matrix in a form that can be hashed and compared."""
    if array.ndim == 1:
        return tuple(array.tolist())
    return tuple(tuple(row) for row in array.tolist())


def _rician(
    gain: RealArray, factor: float, sight: ComplexArray, scatter: ComplexArray
) -> ComplexArray:
    """Return a link whose line of sight has `factor` times the power of its scattering."""
    if factor == math.inf:
        return gain * sight
    return gain * (np.sqrt(factor) * sight + scatter) / np.sqrt(1 + factor)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A simulated network from which channels are drawn. The defaults are the manuscript's.

    All settings are keywords, and docs/model.md gives each default and formula.
    A setting that ends in _D, _G or _S overrides the common one for that link type.

    Parameters
    ----------
    L, R, K : int
        The numbers of APs, IRSs and users.
    Mb, Mu, N : int
        The antennas of each AP and of each user, and the elements of each IRS.
    row_length : int
        The elements in one row of an IRS.
    spacing : float
        The distance between antennas or elements, in wavelengths.
    ap_x, ap_y, ap_height, irs_x, irs_y, irs_height : float, or one for each node
        Positions in metres. By default the nodes are spread evenly along x.
    user_x, chi, user_y, user_height : float, or one for each user
        The point around which a user is placed, in metres. `chi` is another name for `user_x`.
    user_radius : float
        Each user is uniform within this many metres of its point.
    reference_gain_db, reference_gain_db_D, reference_gain_db_G, reference_gain_db_S : float
        The path gain at one metre, in dB.
    direct : bool
        Whether there are links between APs and users.
    exponent_direct, exponent_irs, exponent_G, exponent_S : float
        The path-loss exponents.
    rician, rician_D, rician_G, rician_S : float
        Linear Rician factors. `rician` is for both IRS links, and inf is a pure line of sight.
    serving : boolean array, shape (L, K), optional
        True where an AP may serve a user.
    cluster_size : int, optional
        Each user is served by this many of its nearest APs.
    power_limit : {"per-ap", "total", "per-antenna"}
        What `p_max` is for.
    p_max, noise : float, str or array
        Powers in watts, or as "20 dBm". Their shapes are those in `Channels`.
    weights : float, or one for each user
        Each user's weight in the sum rate.
    alpha : float
        The reflecting efficiency, from 0 to 1.
    kappa2, kappa2_D, kappa2_G, kappa2_S : float
        The normalised CSI error κ². Give 0 for perfect CSI.
    error_links : str
        The links that have an error, as letters from "DGS".
    error_scale : {"paper", "nmse"}
        An entry's error variance is κ² times its matrix's squared norm, or its mean squared entry.
    error_model : {"separate", "cascaded"}
        Whether G and S each have an error, or their product has one.

    Examples
    --------
    >>> import refimpl
    >>> scenario = refimpl.Scenario(N=30, p_max="25 dBm")
    >>> scenario.draw(seed=0).G.shape
    (3, 4, 30, 2)
    """

    L: int = 6
    R: int = 3
    K: int = 4
    Mb: int = 4
    Mu: int = 2
    N: int = 20
    row_length: int = 10
    spacing: float = 0.5
    ap_x: float | Sequence[float] | None = None
    ap_y: float | Sequence[float] = 0.0
    ap_height: float | Sequence[float] = 3.0
    irs_x: float | Sequence[float] | None = None
    irs_y: float | Sequence[float] = 110.0
    irs_height: float | Sequence[float] = 6.0
    chi: float | Sequence[float] = 100.0
    user_x: float | Sequence[float] | None = None
    user_y: float | Sequence[float] = 100.0
    user_radius: float = 10.0
    user_height: float | Sequence[float] = 1.5
    reference_gain_db: float = -30.0
    reference_gain_db_D: float | None = None
    reference_gain_db_G: float | None = None
    reference_gain_db_S: float | None = None
    direct: bool = True
    exponent_direct: float = 3.75
    exponent_irs: float = 2.2
    exponent_G: float | None = None
    exponent_S: float | None = None
    rician: float = 3.0
    rician_D: float = 0.0
    rician_G: float | None = None
    rician_S: float | None = None
    serving: Sequence[Sequence[bool]] | None = None
    cluster_size: int | None = None
    power_limit: PowerLimit = "per-ap"  # It comes before p_max, which is checked against it.
    p_max: float | str | Sequence[float | str] | Sequence[Sequence[float]] = 0.1
    noise: float | str | Sequence[float | str] = 1e-12
    weights: float | Sequence[float] = 1.0
    alpha: float = 1.0
    kappa2: float = 0.001
    kappa2_D: float | None = None
    kappa2_G: float | None = None
    kappa2_S: float | None = None
    error_links: str = "DGS"
    error_scale: ErrorScale = "paper"
    error_model: ErrorModel = "separate"

    def __post_init__(self) -> None:
        for name, value in vars(self).copy().items():
            if value is not None or getattr(Scenario, name) is not None:
                object.__setattr__(self, name, self._checked(name, value))
        if self.user_x is not None and self.chi not in (Scenario.chi, self.user_x):
            raise InputError("user_x and chi are both given, but they are one setting; keep one")
        if self.serving is not None:
            if self.cluster_size is not None:
                raise InputError("serving and cluster_size are both given; keep one")
            constraints.warn_of_unserved_users(np.array(self.serving))
        apart = (self.kappa2_G, self.kappa2_S) != (None, None) or self.error_links in (
            "G",
            "S",
            "DG",
            "DS",
        )
        if self.error_model == "cascaded" and apart:
            raise InputError(
                "error_model: a cascaded error belongs to neither G nor S alone, so use kappa2, "
                "and both letters or neither in error_links"
            )
        rows, columns = self.K * self.Mu, self.L * self.Mb
        entries = max(rows * columns, self.R * self.N * max(rows, columns))
        if entries > arguments.MAX_ENTRIES:
            raise InputError(
                f"{self.sizes.describe('L R K Mb Mu N')}: one channel array would hold {entries:,} "
                f"entries, in {memory.gigabytes(memory.COMPLEX * entries)} of memory; "
                f"the limit is {arguments.MAX_ENTRIES:,}"
            )

    def _checked(self, name: str, value: Any) -> Any:
        if name in arguments.WATTS:
            value = in_watts(name, value)
        if name in _SIZES:
            return arguments.whole(name, value, _SIZES[name], _MAX_SIZE)
        if name in _RANGES:
            return arguments.real(name, value, *_RANGES[name])
        if name.startswith("rician"):
            return _rician_factor(name, value)
        if name == "direct":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"direct: expected true or false, got {value!r}")
            return bool(value)
        if name == "serving":
            return _as_tuples(constraints.checked_serving(value, self.L, self.K))
        if name == "cluster_size":
            return constraints.checked_cluster_size(value, self.L)
        if name == "power_limit":
            return arguments.choice(name, value, constraints.POWER_LIMITS)
        if name == "p_max":
            p_max = constraints.checked_p_max(value, self.power_limit, self.L, self.Mb)
            return _as_tuples(p_max) if np.ndim(value) else float(p_max.flat[0])
        if name == "error_scale":
            return arguments.choice(name, value, ERROR_SCALES)
        if name == "error_model":
            return arguments.choice(name, value, ERROR_MODELS)
        if name == "error_links":
            if not isinstance(value, str) or set(value.upper()) - set("DGS"):
                raise InputError(f"error_links: expected letters from 'DGS', got {value!r}")
            return "".join(link for link in "DGS" if link in value.upper())
        array, count = arguments.numbers(name, value), getattr(self, _COUNTS[name])
        if array.shape not in ((), (count,)) or array.dtype.kind == "c":
            expected = f"one real number or {_COUNTS[name]} = {count} of them"
            raise InputError(f"{name}: expected {expected}, got {value!r}")
        if name in ("noise", "weights"):
            arguments.nonnegative(name, array, (count,), strict=name != "weights")
        elif name not in ("ap_x", "ap_y", "irs_x", "irs_y"):
            for coordinate in array.ravel().tolist():
                arguments.real(name, coordinate, -_FARTHEST, _FARTHEST)
        return tuple(map(float, array)) if array.ndim else float(array)

    @property
    def sizes(self) -> memory.Sizes:
        """All six sizes."""
        return memory.Sizes(
            self.L, self.R, self.K, self.Mb, self.Mu, self.N, self.error_model == "cascaded"
        )

    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with some settings changed. A new chi replaces user_x, and back.

        Parameters
        ----------
        **changes
            Any settings of `Scenario`.

        Examples
        --------
        >>> import refimpl
        >>> refimpl.Scenario().replace(p_max="30 dBm").p_max
        1.0
        """
        return replace(self, **overridden({}, changes))

    def positions(self, seed: Any = 0) -> tuple[RealArray, RealArray, RealArray]:
        """Return where the nodes of one draw stand.

        Parameters
        ----------
        seed : int, tuple of int or numpy.random.Generator
            As in `draw`.

        Returns
        -------
        aps, surfaces, users : arrays of shapes (L, 3), (R, 3) and (K, 3)
            The coordinates (x, y, z) in metres.

        Examples
        --------
        >>> import refimpl
        >>> aps, surfaces, users = refimpl.Scenario().positions()
        >>> surfaces[:, 0].tolist()
        [50.0, 100.0, 150.0]
        """
        return self._positions(arguments.generator(seed).spawn(1)[0])

    def draw(self, seed: Any = 0) -> Channels:
        """Draw the channel estimates once.

        Each link type has its own random stream, and elements are drawn one after another. So two
        scenarios share whatever they can under one seed: a larger N only adds elements.

        Parameters
        ----------
        seed : int, tuple of int or numpy.random.Generator
            The same seed gives the same channels.

        Returns
        -------
        Channels

        Examples
        --------
        >>> import refimpl
        >>> refimpl.Scenario().draw(seed=1).D.shape
        (6, 4, 4, 2)
        """
        memory.require_to_draw(self.sizes)
        place, direct, reflected, incident = arguments.generator(seed).spawn(4)
        aps, surfaces, users = self._positions(place)
        D = self._direct_link(aps, users, direct)
        G = self._irs_link("G", surfaces, users, self.Mu, reflected)
        S = self._irs_link("S", surfaces, aps, self.Mb, incident).swapaxes(0, 1)
        links = {"D": D, "G": G, "S": S}
        variances = {
            f"var_{link}": error_variance(estimates, self._for("kappa2", link), self.error_scale)
            for link, estimates in links.items()
            if link in self.error_links
        }
        limits = {
            name: getattr(self, name) for name in ("power_limit", "p_max", "noise", "weights")
        }
        if self.error_model == "cascaded" and G.size:
            P, kappa2 = cascade_of(G, S), self.kappa2 * ("G" in self.error_links)
            links, variances = (
                {"D": D, "cascaded": P},
                {"var_D": variances.get("var_D", np.zeros(()))},
            )
            variances["var_cascaded"] = error_variance(P, kappa2, self.error_scale, 3)
        serving = self._serving(aps, users)
        return channels_without_warning(serving, **links, **variances, **limits, alpha=self.alpha)

    def draws(self, count: int, seed: int = 0) -> list[Channels]:
        """Make independent draws. They are the ones that a study with this seed uses.

        Parameters
        ----------
        count : int
            The number of draws. A larger count only adds draws at the end.
        seed : int
            The same seed gives the same draws.

        Returns
        -------
        list of Channels

        Examples
        --------
        >>> import refimpl
        >>> len(refimpl.Scenario().draws(5))
        5
        """
        count = arguments.whole("count", count)
        seed = arguments.whole("seed", seed)
        size = memory.COMPLEX * self.sizes.entries * count
        memory.require(size, f"count = {count:,}", "holding the channels")
        return [self.draw(draw_seed(seed, number)) for number in range(count)]

    def _serving(self, aps: RealArray, users: RealArray) -> BoolArray | None:
        """Return the stated clusters, or each user's nearest APs, or None if all APs serve."""
        if self.cluster_size is not None:
            distances = np.linalg.norm(aps[:, None] - users, axis=-1)
            return constraints.best_aps(-distances, self.cluster_size)
        return None if self.serving is None else np.array(self.serving)

    def _for(self, setting: str, link: str) -> float:
        """Return a link type's own value of a setting, or else the common one."""
        if (setting, link) == ("exponent", "D"):
            return self.exponent_direct
        value = getattr(self, f"{setting}_{link}")
        if value is not None:
            return value
        return getattr(self, "exponent_irs" if setting == "exponent" else setting)

    def _positions(self, rng: np.random.Generator) -> tuple[RealArray, RealArray, RealArray]:
        def points(count: int, *coordinates: Any) -> RealArray:
            return np.column_stack([np.broadcast_to(c, count) for c in coordinates])

        ap_x = np.linspace(0, _SPAN, self.L) if self.L > 1 else _SPAN / 2
        irs_x = np.linspace(0, _SPAN, self.R + 2)[1:-1]
        area, turn = rng.random((self.K, 2)).T
        offset = self.user_radius * np.sqrt(area) * np.exp(2j * np.pi * turn)
        users = user_centres(self) + offset
        return (
            points(self.L, ap_x if self.ap_x is None else self.ap_x, self.ap_y, self.ap_height),
            points(
                self.R, irs_x if self.irs_x is None else self.irs_x, self.irs_y, self.irs_height
            ),
            points(self.K, users.real, users.imag, self.user_height),
        )

    def _paths(self, link: str, origins: RealArray, ends: RealArray) -> tuple[RealArray, RealArray]:
        """Return the amplitude gains of eq. (42), (A, B, 1, 1), and unit directions, (A, B, 3)."""
        offset = ends[None] - origins[:, None]
        distance = np.linalg.norm(offset, axis=-1, keepdims=True)
        if np.any(distance == 0):
            raise InputError(
                "positions: two nodes stand at one point, so the path loss is undefined"
            )
        at_one_metre = 10 ** (self._for("reference_gain_db", link) / 20)
        gain = at_one_metre * distance ** (-self._for("exponent", link) / 2)
        return gain[..., None], offset / distance

    def _ula(self, along_x: RealArray, size: int) -> ComplexArray:
        """Return the phases with which a plane wave arrives at an array along the x axis."""
        return np.exp(-2j * np.pi * self.spacing * along_x * np.arange(size))

    def _direct_link(
        self, aps: RealArray, users: RealArray, rng: np.random.Generator
    ) -> ComplexArray:
        """Draw the links between APs and users, shape (L, K, Mb, Mu)."""
        shape = (self.L, self.K, self.Mb, self.Mu)
        if not self.direct:
            return np.zeros(shape, np.complex128)
        gain, direction = self._paths("D", aps, users)
        at_ap = self._ula(direction[..., :1], self.Mb)
        at_user = self._ula(direction[..., :1], self.Mu)
        sight = at_ap[..., :, None] * at_user.conj()[..., None, :]  # the signal passes through D^H
        return _rician(gain, self.rician_D, sight, complex_normal(rng, shape))

    def _irs_link(
        self, link: str, surfaces: RealArray, ends: RealArray, size: int, rng: np.random.Generator
    ) -> ComplexArray:
        """Draw Rician links between the UPAs and ULAs of `size` antennas, (R, ends, N, size)."""
        gain, direction = self._paths(link, surfaces, ends)
        along_x, along_z = direction[..., :1], direction[..., 2:]
        row, column = np.divmod(np.arange(self.N), self.row_length)
        upa = np.exp(2j * np.pi * self.spacing * (along_x * column + along_z * row))
        sight = upa[..., :, None] * self._ula(along_x, size)[..., None, :]
        if link == "G":  # the signal passes through G^H, but through S itself
            sight = sight.conj()
        scatter = np.moveaxis(complex_normal(rng, (self.N, self.R, len(ends), size)), 0, 2)
        return _rician(gain, self._for("rician", link), sight, scatter)


def draw_seed(seed: int, draw: int) -> tuple[int, int, int]:
    """Return the seed of a draw's channels, which every scheme and sweep point shares."""
    return (seed, draw, 1)


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return scenario settings with some changed. A new chi replaces user_x, and back."""
    merged = dict(settings)
    if "chi" in changes or changes.get("user_x") is not None:
        merged["chi"] = Scenario.chi
        merged["user_x"] = None
    return merged | dict(changes)


def user_centres(scenario: Scenario) -> ComplexArray:
    """Return the centre of each user's disc, as x + jy in metres, shape (K,)."""
    x = scenario.chi if scenario.user_x is None else scenario.user_x
    return np.broadcast_to(np.asarray(x) + 1j * np.asarray(scenario.user_y), scenario.K)
