"""`Scenario`: the simulated network of the manuscript's Section IV, from which channels are drawn.

It places the nodes, and gives each link its CSI error. `propagation` draws the links themselves,
and `scenario_settings` checks each setting.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from refimpl import arguments, memory
from refimpl.arguments import InputError, Seed
from refimpl.arrays import BoolArray, ComplexArray, RealArray
from refimpl.choices import ErrorModel, ErrorScale, PowerLimit
from refimpl.model import constraints
from refimpl.model.cascaded import CascadedLinks, cascade_of
from refimpl.model.channels import Channels, Links, channels_without_warning, error_variance
from refimpl.model.factored import FactoredLinks
from refimpl.model.propagation import Deployment, Propagation
from refimpl.model.scenario_settings import checked_setting

_SPAN = 200.0  # metres along x over which APs and IRSs are spread by default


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
            may_be_none = getattr(Scenario, name) is None  # None is its default.
            if value is None and may_be_none:
                continue
            object.__setattr__(self, name, checked_setting(name, value, earlier=self))

        _refuse_double_settings(self)
        if self.serving is not None:
            constraints.warn_of_unserved_users(np.array(self.serving))
        if self.error_model == "cascaded":
            _refuse_separate_errors(self)
        _refuse_huge_arrays(self.sizes)

    @property
    def sizes(self) -> memory.Sizes:
        """All six sizes."""
        is_cascaded = self.error_model == "cascaded"
        return memory.Sizes(self.L, self.R, self.K, self.Mb, self.Mu, self.N, is_cascaded)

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

    def positions(self, seed: Seed = 0) -> tuple[RealArray, RealArray, RealArray]:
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
        (placement_rng,) = arguments.generator(seed).spawn(1)
        deployment = _deploy(self, placement_rng)
        return deployment.aps, deployment.surfaces, deployment.users

    def draw(self, seed: Seed = 0) -> Channels:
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
        placement_rng, D_rng, G_rng, S_rng = arguments.generator(seed).spawn(4)
        deployment = _deploy(self, placement_rng)

        if self.direct:
            D = deployment.draw_D(_propagation_of_D(self), D_rng)
        else:
            D = np.zeros((self.L, self.K, self.Mb, self.Mu), np.complex128)
        G = deployment.draw_G(_propagation_of_G(self), G_rng)
        S = deployment.draw_S(_propagation_of_S(self), S_rng)

        return channels_without_warning(
            **_links_with_errors(self, D, G, S)._asdict(),
            serving=_serving(self, deployment),
            power_limit=self.power_limit,
            p_max=self.p_max,
            noise=self.noise,
            weights=self.weights,
            alpha=self.alpha,
        )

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


def draw_seed(seed: int, draw: int) -> tuple[int, int, int]:
    """Return the seed of a draw's channels, which every scheme and sweep point shares."""
    return (seed, draw, 1)


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return scenario settings with some changed. A new chi replaces user_x, and back."""
    merged = dict(settings)
    moves_the_users = "chi" in changes or changes.get("user_x") is not None
    if moves_the_users:
        merged["chi"] = Scenario.chi
        merged["user_x"] = None
    return merged | dict(changes)


# Settings that do not go together


def _refuse_double_settings(scenario: Scenario) -> None:
    """Refuse two settings that would both place the users, or both choose their APs."""
    if scenario.user_x is not None and scenario.chi not in (Scenario.chi, scenario.user_x):
        raise InputError("user_x and chi are both given, but they are one setting; keep one")
    if scenario.serving is not None and scenario.cluster_size is not None:
        raise InputError("serving and cluster_size are both given; keep one")


def _refuse_separate_errors(scenario: Scenario) -> None:
    """Refuse settings that tell the errors of G and S apart, which a cascaded error cannot do."""
    has_separate_level = scenario.kappa2_G is not None or scenario.kappa2_S is not None
    has_one_letter = ("G" in scenario.error_links) != ("S" in scenario.error_links)
    if has_separate_level or has_one_letter:
        raise InputError(
            "error_model: a cascaded error belongs to neither G nor S alone, so use kappa2, "
            "and both letters or neither in error_links"
        )


def _refuse_huge_arrays(sizes: memory.Sizes) -> None:
    """Refuse sizes at which one of D, G and S would be larger than any array that we accept."""
    entries = max(sizes.direct_entries, sizes.larger_irs_link_entries)
    if entries > arguments.MAX_ENTRIES:
        raise InputError(
            f"{sizes.describe('L R K Mb Mu N')}: one channel array would hold {entries:,} "
            f"entries, in {memory.gigabytes(memory.COMPLEX * entries)} of memory; "
            f"the limit is {arguments.MAX_ENTRIES:,}"
        )


# Placing the nodes


def user_centres(scenario: Scenario) -> ComplexArray:
    """Return the centre of each user's disc, as x + jy in metres, shape (K,)."""
    x = scenario.chi if scenario.user_x is None else scenario.user_x
    return np.broadcast_to(np.asarray(x) + 1j * np.asarray(scenario.user_y), scenario.K)


def _deploy(scenario: Scenario, rng: np.random.Generator) -> Deployment:
    """Place the nodes of one draw. Only the users' places are random."""
    return Deployment(
        aps=_ap_positions(scenario),
        surfaces=_irs_positions(scenario),
        users=_user_positions(scenario, rng),
        Mb=scenario.Mb,
        Mu=scenario.Mu,
        N=scenario.N,
        row_length=scenario.row_length,
        spacing=scenario.spacing,
    )


def _ap_positions(scenario: Scenario) -> RealArray:
    """Place the APs. By default they are spread over the whole span, or one is at its middle."""
    x: ArrayLike
    if scenario.ap_x is not None:
        x = scenario.ap_x
    elif scenario.L == 1:
        x = _SPAN / 2
    else:
        x = np.linspace(0, _SPAN, scenario.L)
    return _points(scenario.L, x, scenario.ap_y, scenario.ap_height)


def _irs_positions(scenario: Scenario) -> RealArray:
    """Place the IRSs. By default they are spread over the span, but not onto its ends."""
    spread_evenly = np.linspace(0, _SPAN, scenario.R + 2)[1:-1]
    x = spread_evenly if scenario.irs_x is None else scenario.irs_x
    return _points(scenario.R, x, scenario.irs_y, scenario.irs_height)


def _user_positions(scenario: Scenario, rng: np.random.Generator) -> RealArray:
    """Place each user at random, uniformly over the area of its disc."""
    share_of_area, share_of_turn = rng.random((scenario.K, 2)).T
    radius = scenario.user_radius * np.sqrt(share_of_area)
    places = user_centres(scenario) + radius * np.exp(2j * np.pi * share_of_turn)
    return _points(scenario.K, places.real, places.imag, scenario.user_height)


def _points(count: int, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> RealArray:
    """Return positions, shape (count, 3). Each coordinate is one number, or one for each node."""
    return np.column_stack([np.broadcast_to(coordinate, count) for coordinate in (x, y, z)])


def _serving(scenario: Scenario, deployment: Deployment) -> BoolArray | None:
    """Return each user's nearest APs, or the stated clusters, or None if all APs serve."""
    if scenario.cluster_size is not None:
        distances = np.linalg.norm(deployment.aps[:, None] - deployment.users, axis=-1)
        return constraints.best_aps(-distances, scenario.cluster_size)
    if scenario.serving is not None:
        return np.array(scenario.serving)
    return None


# The settings of each link type


def _if_set(for_this_link: float | None, otherwise: float) -> float:
    """Return a link type's own value of a setting, or else the common one."""
    return otherwise if for_this_link is None else for_this_link


def _propagation_of_D(scenario: Scenario) -> Propagation:
    return Propagation(
        reference_gain_db=_if_set(scenario.reference_gain_db_D, scenario.reference_gain_db),
        exponent=scenario.exponent_direct,
        rician=scenario.rician_D,
    )


def _propagation_of_G(scenario: Scenario) -> Propagation:
    return Propagation(
        reference_gain_db=_if_set(scenario.reference_gain_db_G, scenario.reference_gain_db),
        exponent=_if_set(scenario.exponent_G, scenario.exponent_irs),
        rician=_if_set(scenario.rician_G, scenario.rician),
    )


def _propagation_of_S(scenario: Scenario) -> Propagation:
    return Propagation(
        reference_gain_db=_if_set(scenario.reference_gain_db_S, scenario.reference_gain_db),
        exponent=_if_set(scenario.exponent_S, scenario.exponent_irs),
        rician=_if_set(scenario.rician_S, scenario.rician),
    )


def _links_with_errors(
    scenario: Scenario, D: ComplexArray, G: ComplexArray, S: ComplexArray
) -> Links:
    """Give the estimates their error variances, under the scenario's error model."""
    var_D = _variance(scenario, "D", D, scenario.kappa2_D)
    has_irs = G.size > 0
    if scenario.error_model == "cascaded" and has_irs:
        # Only the product is kept. G and S have an error together, or not at all.
        P = cascade_of(G, S)
        kappa2 = scenario.kappa2 if "G" in scenario.error_links else 0.0
        var_cascaded = error_variance(P, kappa2, scenario.error_scale, axes=3)  # over N, Mb and Mu
        return CascadedLinks(D, P, var_D, var_cascaded)

    var_G = _variance(scenario, "G", G, scenario.kappa2_G)
    var_S = _variance(scenario, "S", S, scenario.kappa2_S)
    return FactoredLinks(D, G, S, var_D, var_G, var_S)


def _variance(
    scenario: Scenario, link: str, estimates: ComplexArray, kappa2_of_link: float | None
) -> RealArray:
    """Return the error variances of the link type "D", "G" or "S", or one 0 if it has no error."""
    if link not in scenario.error_links:
        return np.zeros(())
    kappa2 = _if_set(kappa2_of_link, scenario.kappa2)
    return error_variance(estimates, kappa2, scenario.error_scale)
