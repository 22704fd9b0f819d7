"""The schemes that a study can compare. A new one is a function and a line in SCHEMES."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from refimpl import Channels, Design, Result, effective_channels, solve
from refimpl.arguments import generator
from refimpl.arrays import ComplexArray, herm
from refimpl.kernels.bcd import rjd
from refimpl.model.design import ap_blocks, at_full_power, per_ap
from refimpl.solvers.bcd import Options, random_start


@dataclass(frozen=True)
class SolverSettings:
    """What a study tells every built-in scheme; the names are those of `refimpl.solve`."""

    transmission: str = "noncoherent"
    streams: int | None = None
    tol: float = 1e-3
    max_iter: int = 500
    starts: int = 1


Seed = tuple[int, ...]


class Scheme(NamedTuple):
    """A way to design, and the terms on which its design is scored."""

    label: str
    design: Callable[[Channels, SolverSettings, Seed], Design | Result]
    bits: int | None = None
    perfect_csi: bool = False  # designed and scored with no error
    no_irs: bool = False  # designed and scored with α = 0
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
    """Random phases with regularised zero-forcing on each user's strongest d receive directions.

    Coherent APs invert the whole channel, and share one scale, since scaling them apart would undo
    the nulls. Noncoherent APs each invert their own.
    """
    ch, start = channels, mrt(channels, settings, seed)
    d = start.W.shape[-1]
    F = effective_channels(ch, start.theta) / np.sqrt(ch.noise)[:, None, None]

    def invert(F: ComplexArray, power: float) -> ComplexArray:
        H = (herm(np.linalg.svd(F)[0][..., :d]) @ F).reshape(ch.K * d, -1)
        X = herm(np.linalg.solve(H @ herm(H) + ch.K * d / power * np.eye(len(H)), H))
        return X.reshape(-1, ch.K, d).swapaxes(0, 1)

    if settings.transmission == "noncoherent":
        parts = zip(np.split(F, ch.L, axis=-1), ch.p_max, strict=True)
        W = np.array([invert(own, power) for own, power in parts])
        return Design(at_full_power(W, ch.p_max), start.theta)
    amplitude = np.sqrt(ch.p_max)
    W = ap_blocks(invert(F * np.repeat(amplitude, ch.Mb), ch.L), ch.L)
    largest = np.linalg.norm(W.reshape(ch.L, -1), axis=1).max() or 1.0
    return Design(W * per_ap(amplitude) / largest, start.theta)


def _solved(label: str, method: str, bits: int | None = None, **more: Any) -> Scheme:
    return Scheme(label, partial(_solve, method=method, bits=bits, **more), bits, method=method)


SCHEMES = {
    "rjd": Scheme("RJD, continuous", _solve),
    "no-irs": Scheme("Conventional CF", _solve, no_irs=True),
    "upper-bound": Scheme("Upper Bound", _solve, perfect_csi=True),
    "random-phases": Scheme("Random phases", random_phases, method="accelerated"),
    "non-robust": Scheme("Non-robust", non_robust),
    "mrt": Scheme("MRT", mrt, method="accelerated"),
    "rzf": Scheme("Regularised ZF", rzf, method="accelerated"),
    "rjd-sdr": _solved("RJD with SDR", "rjd-sdr"),
    "rjd-printed": _solved("RJD as printed", "rjd-printed"),
    "rjd-literal": _solved("RJD as printed, with U", "rjd-literal"),
    "accelerated": _solved("Accelerated", "accelerated"),
} | {
    f"{method}-{bits}bit": _solved(f"{label}, {bits}-bit", method, bits)
    for method, label in (("rjd", "RJD"), ("accelerated", "Accelerated"))
    for bits in range(1, 6)
}
