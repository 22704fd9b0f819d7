"""The schemes that a study can compare. A new one is a function and an entry in SCHEMES."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from refimpl import Ceiling, Channels, Result, ceiling, solve
from refimpl.choices import Modulus
from refimpl.convex.certificates import RANDOMISATIONS
from validation.study import baselines
from validation.study.baselines import Seed, SolverSettings

CEILING, FAIR_RZF = "ceiling", "rzf-1stream"


class Scheme(NamedTuple):
    """A way to design, and the terms on which its design is scored."""

    label: str
    design: Callable[[Channels, SolverSettings, Seed], Any]  # a Design, a Result or a Ceiling
    definition: str
    source: str = ""
    bits: int | None = None
    perfect_csi: bool = False  # designed and scored with no error
    no_irs: bool = False  # designed and scored with α = 0
    modulus: Modulus = "fixed"
    objective: str = "rate"
    runs_rjd: bool = False  # to the end, on the terms on which it is scored
    method: str = "rjd"  # whose memory it needs; "accelerated" stands for all that never form Z
    backend: str = "compiled"
    random_phases: bool = False

    def sees(self, channels: Channels) -> Channels:
        """Return the channels on which it is designed and scored."""
        if self.perfect_csi:
            channels = channels.without_error()
        return channels.without_irs() if self.no_irs else channels


def _solve(channels: Channels, settings: SolverSettings, seed: Seed, **method: Any) -> Result:
    # The study has warned already if the default holds the network back.
    streams = settings.streams or channels.sizes.default_streams
    options: dict[str, Any] = vars(settings) | {"streams": streams}
    return solve(channels, seed=seed, **options, **method)


def non_robust(channels: Channels, settings: SolverSettings, seed: Seed) -> Result:
    """RJD that takes the estimates as exact."""
    return _solve(channels.without_error(), settings, seed)


def bound(
    channels: Channels, settings: SolverSettings, seed: Seed, modulus: Modulus = "fixed"
) -> Ceiling:
    """No design, but a rate that none exceeds."""
    return ceiling(channels, settings.transmission, modulus=modulus)


def _solved(label: str, definition: str, method: str, **more: Any) -> Scheme:
    design = partial(_solve, method=method, **more)
    is_varied = method == "rjd-sdr" or not more.keys() <= {"bits"}
    runs_rjd = more.pop("rounding", None) is None and method == "rjd"
    source = ("our variant of " * is_varied + _MANUSCRIPT) * method.startswith("rjd")
    return Scheme(label, design, definition, source, runs_rjd=runs_rjd, method=method, **more)


def _with_step(label: str, step: baselines.PhaseStep, phases: str, source: str) -> Scheme:
    design = partial(baselines.with_phase_step, step)
    definition = f"WMMSE precoders, with {phases} for the phases in every iteration."
    return Scheme(label, design, definition, source, runs_rjd=True, backend="reference")


def _unphased(label: str, design: Any, precoders: str) -> Scheme:
    definition = f"Random phases, with {precoders}."
    return Scheme(label, design, definition, method="accelerated", random_phases=True)


_MANUSCRIPT = "Xie et al., arXiv:2201.09685"
_RJD = "The manuscript's Algorithm 3, made consistent"
_OURS = "Our quasi-Newton ascent on the precoders and the phases together"
_ROUNDINGS = {
    "once": ("rounded once", "then rounded"),
    "refit": ("rounded and refitted", "then rounded, and the precoders solved for again"),
}

SCHEMES = {
    "rjd": _solved("RJD, continuous", f"{_RJD}.", "rjd"),
    "no-irs": Scheme(
        "Conventional CF", _solve, "RJD without IRSs.", _MANUSCRIPT, no_irs=True, runs_rjd=True
    ),
    "upper-bound": Scheme(
        "Upper Bound",
        _solve,
        "RJD, designed and scored with perfect CSI: a local optimum, and no true bound.",
        _MANUSCRIPT,
        perfect_csi=True,
        runs_rjd=True,
    ),
    CEILING: Scheme(
        "Ceiling, proved",
        bound,
        "No design, but a rate that none exceeds on these channels.",
        method="accelerated",
    ),
    "random-phases": _unphased("Random phases", baselines.random_phases, "optimised precoders"),
    "non-robust": Scheme(
        "Non-robust", non_robust, "RJD as if the estimates were exact, scored under the error."
    ),
    "mrt": _unphased("MRT, random phases", baselines.mrt, "matched filters at full power"),
    "rzf": _unphased(
        "Regularised ZF, random phases", baselines.rzf, "regularised zero-forcing of all streams"
    ),
    FAIR_RZF: _unphased(
        "Regularised ZF, one stream, random phases",
        partial(baselines.rzf, streams=1),
        "regularised zero-forcing of each user's strongest stream",
    ),
    "rjd-mm": _with_step(
        "WMMSE with MM",
        baselines.by_majorisation,
        "majorisation-minimisation",
        "Pan et al., arXiv:1907.10864",
    ),
    "rjd-manifold": _with_step(
        "WMMSE with manifold CG",
        baselines.on_the_manifold,
        "Pymanopt's Riemannian conjugate gradients",
        "Guo et al., arXiv:1912.11999; Zhao, Lin and Zhu, arXiv:2101.10071",
    ),
    "rjd-sdr-lowrank": _with_step(
        "WMMSE with SDR",
        baselines.by_relaxation,
        f"semidefinite relaxation and the best of {RANDOMISATIONS} Gaussian draws",
        "as for max-min fairness in arXiv:2003.00906",
    ),
    "sum-gain": Scheme(
        "Sum-gain phases",
        baselines.sum_gain,
        "Phases that maximise the total channel gain, then optimised precoders.",
        "“Intelligent Reflecting Surface Design for MIMO System by Maximizing Sum-Path-Gains”",
        backend="reference",
    ),
    "small-cells": Scheme(
        "Small cells",
        baselines.small_cells,
        "Each AP sends its own symbols to one user, and RJD fits the beams and phases to that.",
        "after Ngo et al., arXiv:1602.08232, who have no IRS",
    ),
    "rjd-sdr": _solved("RJD with SDR", "RJD with CVXPY's SDR for the phases.", "rjd-sdr"),
    "rjd-printed": _solved(
        "RJD as printed", "Algorithm 3 as printed, with eq. (21) mended.", "rjd-printed"
    ),
    "rjd-literal": _solved("RJD as printed, with U", "Algorithm 3 as printed.", "rjd-literal"),
    "rjd-with-u": Scheme(
        "RJD with U",
        baselines.with_printed_precoders,
        "Algorithm 3 with one signal model, but with eq. (21) as printed.",
        _MANUSCRIPT,
        backend="reference",
    ),
    "accelerated": _solved("Accelerated", f"{_OURS}.", "accelerated"),
    "accelerated-average": _solved(
        "Accelerated, on eq. (9)", f"{_OURS}, for eq. (9).", "accelerated", objective="average"
    ),
    "rjd-free": _solved(
        "RJD, free modulus", "RJD with any modulus up to α.", "rjd", modulus="free"
    ),
    "accelerated-free": _solved(
        "Accelerated, free modulus",
        f"{_OURS}, with any modulus up to α.",
        "accelerated",
        modulus="free",
    ),
    **{
        f"rjd-{bits}bit-{rounding}": _solved(
            f"RJD, {bits}-bit, {label}",
            f"RJD with continuous phases, {what}; {bits}-bit phases.",
            "rjd",
            bits=bits,
            rounding=rounding,
        )
        for rounding, (label, what) in _ROUNDINGS.items()
        for bits in range(1, 6)
    },
    **{
        f"{method}-{bits}bit": _solved(
            f"{label}, {bits}-bit", f"{what}, with {bits}-bit phases.", method, bits=bits
        )
        for method, label, what in (("rjd", "RJD", _RJD), ("accelerated", "Accelerated", _OURS))
        for bits in range(1, 6)
    },
}
