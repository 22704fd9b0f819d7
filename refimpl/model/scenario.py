"""The simulated network of the manuscript's Section IV: geometry, path loss and fading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, complex_normal
from refimpl.model.cascaded import cascade_of
from refimpl.model.channels import ERROR_SCALES, Channels, error_variance

ERROR_MODELS = ("separate", "cascaded")
_SPAN = 200.0  # metres along x over which APs and IRSs are spread by default
_SIZES = {"L": 1, "R": 0, "K": 1, "Mb": 1, "Mu": 1, "N": 0, "row_length": 1}  # least values
_MAX_SIZE = 1_000_000
_RANGES = {
    **dict.fromkeys(("ap_height", "irs_height", "user_height", "chi", "user_y"), (-1e7, 1e7)),
    **dict.fromkeys(("user_radius", "spacing"), (0, 1e7)),
    **dict.fromkeys(("exponent_direct", "exponent_irs", "exponent_G", "exponent_S"), (0, 10)),
    **dict.fromkeys(("rician", "rician_G", "rician_S"), (0, 1e12)),
    **dict.fromkeys(("alpha", "kappa2", "kappa2_D", "kappa2_G", "kappa2_S"), (0, 1)),
    "reference_gain_db": (-300, 100),
}
_COUNTS = {"ap_x": "L", "ap_y": "L", "irs_x": "R", "irs_y": "R"}
_COUNTS |= {"p_max": "L", "noise": "K", "weights": "K"}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Settings from which channels are drawn, in SI units; docs/model.md explains each.

    A setting that ends in _D, _G or _S overrides the common one for that link type.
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
    ap_height: float = 3.0
    irs_x: float | Sequence[float] | None = None
    irs_y: float | Sequence[float] = 110.0
    irs_height: float = 6.0
    chi: float = 100.0
    user_y: float = 100.0
    user_radius: float = 10.0
    user_height: float = 1.5
    reference_gain_db: float = -30.0
    exponent_direct: float = 3.75
    exponent_irs: float = 2.2
    exponent_G: float | None = None
    exponent_S: float | None = None
    rician: float = 3.0
    rician_G: float | None = None
    rician_S: float | None = None
    p_max: float | Sequence[float] = 0.1
    noise: float | Sequence[float] = 1e-12
    weights: float | Sequence[float] = 1.0
    alpha: float = 1.0
    kappa2: float = 0.001
    kappa2_D: float | None = None
    kappa2_G: float | None = None
    kappa2_S: float | None = None
    error_links: str = "DGS"
    error_scale: str = "paper"
    error_model: str = "separate"

    def __post_init__(self) -> None:
        for name, value in vars(self).copy().items():
            if value is not None or getattr(Scenario, name) is not None:
                object.__setattr__(self, name, self._checked(name, value))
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
        if name in _SIZES:
            return arguments.whole(name, value, _SIZES[name], _MAX_SIZE)
        if name in _RANGES:
            return arguments.real(name, value, *_RANGES[name])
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
        if name in ("p_max", "noise", "weights"):
            arguments.nonnegative(name, array, (count,), strict=name != "weights")
        return tuple(map(float, array)) if array.ndim else float(array)

    @property
    def sizes(self) -> memory.Sizes:
        """All six sizes."""
        return memory.Sizes(
            self.L, self.R, self.K, self.Mb, self.Mu, self.N, self.error_model == "cascaded"
        )

    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with the given settings changed."""
        return replace(self, **changes)

    def positions(self, seed: Any = 0) -> tuple[RealArray, RealArray, RealArray]:
        """Return (x, y, z) in metres of the APs, the IRSs and the users of `draw(seed)`."""
        return self._positions(arguments.generator(seed).spawn(1)[0])

    def draw(self, seed: Any = 0) -> Channels:
        """Draw channel estimates.

        Each link type has its own random stream, and elements are drawn one after another. So two
        scenarios share whatever they can under one seed: a larger N only adds elements.
        """
        memory.require_to_draw(self.sizes)
        place, direct, reflected, incident = arguments.generator(seed).spawn(4)
        aps, surfaces, users = self._positions(place)
        gain, _ = self._paths(aps, users, self.exponent_direct)
        D = gain * complex_normal(direct, (self.L, self.K, self.Mb, self.Mu))
        G = self._irs_link("G", surfaces, users, self.Mu, reflected)
        S = self._irs_link("S", surfaces, aps, self.Mb, incident).swapaxes(0, 1)
        links = {"D": D, "G": G, "S": S}
        variances = {
            f"var_{link}": error_variance(estimates, self._for("kappa2", link), self.error_scale)
            for link, estimates in links.items()
            if link in self.error_links
        }
        limits = {name: getattr(self, name) for name in ("p_max", "noise", "weights")}
        if self.error_model == "cascaded" and G.size:
            P, kappa2 = cascade_of(G, S), self.kappa2 * ("G" in self.error_links)
            links, variances = (
                {"D": D, "cascaded": P},
                {"var_D": variances.get("var_D", np.zeros(()))},
            )
            variances["var_cascaded"] = error_variance(P, kappa2, self.error_scale, 3)
        return Channels(**links, **variances, **limits, alpha=self.alpha)

    def _for(self, setting: str, link: str) -> float:
        own = getattr(self, f"{setting}_{link}")
        common = "exponent_irs" if setting == "exponent" else setting
        return getattr(self, common) if own is None else own

    def _positions(self, rng: np.random.Generator) -> tuple[RealArray, RealArray, RealArray]:
        def points(count: int, *coordinates: Any) -> RealArray:
            return np.column_stack([np.broadcast_to(c, count) for c in coordinates])

        ap_x = np.linspace(0, _SPAN, self.L) if self.L > 1 else _SPAN / 2
        irs_x = np.linspace(0, _SPAN, self.R + 2)[1:-1]
        area, turn = rng.random((self.K, 2)).T
        offset = self.user_radius * np.sqrt(area) * np.exp(2j * np.pi * turn)
        return (
            points(self.L, ap_x if self.ap_x is None else self.ap_x, self.ap_y, self.ap_height),
            points(
                self.R, irs_x if self.irs_x is None else self.irs_x, self.irs_y, self.irs_height
            ),
            points(self.K, self.chi + offset.real, self.user_y + offset.imag, self.user_height),
        )

    def _paths(
        self, origins: RealArray, ends: RealArray, exponent: float
    ) -> tuple[RealArray, RealArray]:
        """Return the amplitude gains of eq. (42), (A, B, 1, 1), and unit directions, (A, B, 3)."""
        offset = ends[None] - origins[:, None]
        distance = np.linalg.norm(offset, axis=-1, keepdims=True)
        if np.any(distance == 0):
            raise InputError(
                "positions: two nodes stand at one point, so the path loss is undefined"
            )
        gain = 10 ** (self.reference_gain_db / 20) * distance ** (-exponent / 2)
        return gain[..., None], offset / distance

    def _irs_link(
        self, link: str, surfaces: RealArray, ends: RealArray, size: int, rng: np.random.Generator
    ) -> ComplexArray:
        """Draw Rician links between the UPAs and ULAs of `size` antennas, (R, ends, N, size)."""
        gain, direction = self._paths(surfaces, ends, self._for("exponent", link))
        along_x, along_z = direction[..., :1], direction[..., 2:]
        row, column = np.divmod(np.arange(self.N), self.row_length)
        upa = np.exp(2j * np.pi * self.spacing * (along_x * column + along_z * row))
        ula = np.exp(-2j * np.pi * self.spacing * along_x * np.arange(size))
        sight = upa[..., :, None] * ula[..., None, :]
        if link == "G":  # the signal passes through G^H, but through S itself
            sight = sight.conj()
        scatter = np.moveaxis(complex_normal(rng, (self.N, self.R, len(ends), size)), 0, 2)
        factor = self._for("rician", link)
        return gain * (np.sqrt(factor) * sight + scatter) / np.sqrt(1 + factor)
