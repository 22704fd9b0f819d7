"""The schemes that a study can compare. A new one is a function and a line in SCHEMES."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from refimpl import Ceiling, Channels, Design, Result, ceiling, solve
from refimpl.arguments import generator
from refimpl.ascent.zero_forcing import zero_forcing
from refimpl.kernels.bcd import rjd
from refimpl.rjd.bcd import Options, random_start


@dataclass(frozen=True)
class SolverSettings:
    """What a study tells every built-in scheme; the names are those of `refimpl.solve`."""

    transmission: str = "noncoherent"
    streams: int | None = None
    tol: float = 1e-3
    max_iter: int = 500
    starts: int = 1


Seed = tuple[int, ...]
CEILING = "ceiling"


class Scheme(NamedTuple):
    """A way to design, and the terms on which its design is scored."""

    label: str
    design: Callable[[Channels, SolverSettings, Seed], Any]  # a Design, a Result or a Ceiling
    bits: int | None = None
    perfect_csi: bool = False  # designed and scored with no error
    no_irs: bool = False  # designed and scored with α = 0
    modulus: str = "fixed"
    objective: str = "rate"
    runs_rjd: bool = False  # to the end, on the terms on which it is scored
    method: str = "rjd"  # whose memory it needs; "accelerated" stands for all that never form Z


def _solve(channels: Channels, settings: SolverSettings, seed: Seed, **method: Any) -> Result:
    return solve(channels, seed=seed, **vars(settings), **method)


def non_robust(channels: Channels, settings: SolverSettings, seed: Seed) -> Result:
    """RJD that takes the estimates as exact."""
    return _solve(channels.without_error(), settings, seed)


def mrt(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Random phases with matched filters at full power: the start of the other schemes."""
    return random_start(channels, generator(seed), settings.streams)


def random_phases(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Random phases, with RJD's precoder steps run to convergence for them."""
    options = Options(settings.transmission, None, settings.tol, settings.max_iter)
    return rjd(channels, mrt(channels, settings, seed), options, hold_phases=True).design


def rzf(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Random phases with regularised zero-forcing."""
    W, theta = mrt(channels, settings, seed)
    return Design(zero_forcing(channels, theta, W.shape[-1], settings.transmission), theta)


def bound(
    channels: Channels, settings: SolverSettings, seed: Seed, modulus: str = "fixed"
) -> Ceiling:
    """No design, but a rate that none exceeds."""
    return ceiling(channels, settings.transmission, modulus=modulus)


def _solved(label: str, method: str, bits: int | None = None, **more: Any) -> Scheme:
    design = partial(_solve, method=method, bits=bits, **more)
    runs_rjd = more.pop("rounding", None) is None and method == "rjd"
    return Scheme(label, design, bits, runs_rjd=runs_rjd, method=method, **more)


SCHEMES = {
    "rjd": _solved("RJD, continuous", "rjd"),
    "no-irs": Scheme("Conventional CF", _solve, no_irs=True, runs_rjd=True),
    "upper-bound": Scheme("Upper Bound", _solve, perfect_csi=True, runs_rjd=True),
    CEILING: Scheme("Ceiling, proved", bound, method="accelerated"),
    "random-phases": Scheme("Random phases", random_phases, method="accelerated"),
    "non-robust": Scheme("Non-robust", non_robust),
    "mrt": Scheme("MRT", mrt, method="accelerated"),
    "rzf": Scheme("Regularised ZF", rzf, method="accelerated"),
    "rjd-sdr": _solved("RJD with SDR", "rjd-sdr"),
    "rjd-printed": _solved("RJD as printed", "rjd-printed"),
    "rjd-literal": _solved("RJD as printed, with U", "rjd-literal"),
    "accelerated": _solved("Accelerated", "accelerated"),
    "accelerated-average": _solved("Accelerated, on eq. (9)", "accelerated", objective="average"),
    "rjd-free": _solved("RJD, free modulus", "rjd", modulus="free"),
    "accelerated-free": _solved("Accelerated, free modulus", "accelerated", modulus="free"),
    **{
        f"rjd-{bits}bit-once": _solved(
            f"RJD, {bits}-bit, rounded once", "rjd", bits, rounding="once"
        )
        for bits in range(1, 6)
    },
} | {
    f"{method}-{bits}bit": _solved(f"{label}, {bits}-bit", method, bits)
    for method, label in (("rjd", "RJD"), ("accelerated", "Accelerated"))
    for bits in range(1, 6)
}
