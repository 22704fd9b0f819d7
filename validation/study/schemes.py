"""The built-in schemes that a study can compare, by the names that a study file uses.

To add a scheme, write a function in `baselines`, and give it an entry in `SCHEMES`:

    def my_scheme(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
        ...

    "my-scheme": Scheme(
        label="My scheme",
        design=baselines.my_scheme,
        definition="One sentence that says what it does.",
    ),

A study can then run it, and scores it like any other. Two more places must know of it, or the
checks and the tests fail:

- The check "schemes" rebuilds each scheme from its description, with independent code. Add yours
  to validation/checks/schemes/rebuilds.py.
- docs/studies.md lists each scheme, in the table under "Schemes".
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from refimpl import Ceiling, Channels, Design, Result, ceiling, solve
from refimpl.choices import Method, Modulus, Objective, Rounding
from refimpl.convex.certificates import RANDOMISATIONS
from validation.study import baselines
from validation.study.baselines import Seed, SolverSettings

CEILING = "ceiling"  # a proved upper bound on the rate of every design
FAIR_RZF = "rzf-1stream"  # joins the table when "rzf" has more streams than antennas

_PHASE_BITS = range(1, 6)
_MANUSCRIPT = "Xie et al., arXiv:2201.09685"
_OUR_VARIANT = f"our variant of {_MANUSCRIPT}"


class Scheme(NamedTuple):
    """A way to design, and the terms on which its design is scored. Three fields are required."""

    label: str  # its name in legends and tables
    # It returns a `Design`, or a `Result` if it has iterations to report. Only the scheme
    # "ceiling" returns a `Ceiling`.
    design: Callable[[Channels, SolverSettings, Seed], Design | Result | Ceiling]
    definition: str  # a sentence for the report
    source: str = ""  # where it was published

    # The terms on which it is designed and scored.
    bits: int | None = None  # the resolution of its phases; None means continuous ones
    perfect_csi: bool = False  # The CSI error is taken away.
    no_irs: bool = False  # The IRSs are switched off, by α = 0.
    modulus: Modulus = "fixed"
    objective: Objective = "rate"

    # Whether it runs RJD to the end, on those terms. The report then says where RJD stopped far
    # from a stationary point.
    runs_rjd: bool = False

    # Before a study starts, it checks that the scheme fits in memory and covers the constraints.
    # For that the scheme counts as this method and back end of `solve`, whatever it really runs.
    # "accelerated" stands for all that never form the matrix Z of the phase problem P5.
    checked_as: Method = "rjd"
    backend: str = "compiled"

    # Whether it leaves the phases random. That guides which draws are measured when it is compared
    # with a published baseline.
    random_phases: bool = False

    def sees(self, channels: Channels) -> Channels:
        """Return the channels on which it is designed and scored."""
        if self.perfect_csi:
            channels = channels.without_error()
        if self.no_irs:
            channels = channels.without_irs()
        return channels


def _solve(
    channels: Channels,
    settings: SolverSettings,
    seed: Seed,
    *,
    method: Method = "rjd",
    bits: int | None = None,
    rounding: Rounding = "in-loop",
    objective: Objective = "rate",
    modulus: Modulus = "fixed",
) -> Result:
    """Call `refimpl.solve` with a study's settings."""
    # Stating the default keeps `solve` from warning that it holds the network back. The study has
    # warned of that already.
    streams = settings.streams or channels.sizes.default_streams
    return solve(
        channels,
        method=method,
        transmission=settings.transmission,
        streams=streams,
        bits=bits,
        starts=settings.starts,
        seed=seed,
        tol=settings.tol,
        max_iter=settings.max_iter,
        rounding=rounding,
        objective=objective,
        modulus=modulus,
    )


def non_robust(channels: Channels, settings: SolverSettings, seed: Seed) -> Result:
    """Run RJD as if the channel estimates were exact."""
    return _solve(channels.without_error(), settings, seed)


def bound(
    channels: Channels, settings: SolverSettings, seed: Seed, modulus: Modulus = "fixed"
) -> Ceiling:
    """Return the ceiling, which is no design, but a rate that none exceeds."""
    return ceiling(channels, settings.transmission, modulus=modulus)


def _rjd_rounded_once(bits: int) -> Scheme:
    return Scheme(
        label=f"RJD, {bits}-bit, rounded once",
        design=partial(_solve, bits=bits, rounding="once"),
        definition=f"RJD with continuous phases, then rounded; {bits}-bit phases.",
        source=_OUR_VARIANT,
        bits=bits,
    )


def _rjd_rounded_and_refitted(bits: int) -> Scheme:
    return Scheme(
        label=f"RJD, {bits}-bit, rounded and refitted",
        design=partial(_solve, bits=bits, rounding="refit"),
        definition=(
            "RJD with continuous phases, then rounded, and the precoders solved for again; "
            f"{bits}-bit phases."
        ),
        source=_OUR_VARIANT,
        bits=bits,
    )


def _discrete_rjd(bits: int) -> Scheme:
    return Scheme(
        label=f"RJD, {bits}-bit",
        design=partial(_solve, bits=bits),
        definition=f"The manuscript's Algorithm 3, corrected, with {bits}-bit phases.",
        source=_MANUSCRIPT,
        bits=bits,
        runs_rjd=True,
    )


def _discrete_accelerated(bits: int) -> Scheme:
    return Scheme(
        label=f"Accelerated, {bits}-bit",
        design=partial(_solve, method="accelerated", bits=bits),
        definition=(
            "Our quasi-Newton ascent on the precoders and the phases together, "
            f"with {bits}-bit phases."
        ),
        bits=bits,
        checked_as="accelerated",
    )


SCHEMES: dict[str, Scheme] = {
    # The manuscript's algorithm, and what it is measured against.
    "rjd": Scheme(
        label="RJD, continuous",
        design=_solve,
        definition="The manuscript's Algorithm 3, corrected.",
        source=_MANUSCRIPT,
        runs_rjd=True,
    ),
    "no-irs": Scheme(
        label="Conventional CF",
        design=_solve,
        definition="RJD without IRSs.",
        source=_MANUSCRIPT,
        no_irs=True,
        runs_rjd=True,
    ),
    "upper-bound": Scheme(
        label="Upper Bound",
        design=_solve,
        definition="RJD, designed and scored with perfect CSI: a local optimum, and no true bound.",
        source=_MANUSCRIPT,
        perfect_csi=True,
        runs_rjd=True,
    ),
    CEILING: Scheme(
        label="Ceiling, proved",
        design=bound,
        definition="No design, but a rate that none exceeds on these channels.",
        checked_as="accelerated",
    ),
    # Simple baselines.
    "random-phases": Scheme(
        label="Random phases",
        design=baselines.random_phases,
        definition="Random phases, with optimised precoders.",
        checked_as="accelerated",
        random_phases=True,
    ),
    "non-robust": Scheme(
        label="Non-robust",
        design=non_robust,
        definition="RJD as if the estimates were exact, scored under the error.",
    ),
    "mrt": Scheme(
        label="MRT, random phases",
        design=baselines.mrt,
        definition="Random phases, with matched filters at full power.",
        checked_as="accelerated",
        random_phases=True,
    ),
    "rzf": Scheme(
        label="Regularised ZF, random phases",
        design=baselines.rzf,
        definition="Random phases, with regularised zero-forcing of all streams.",
        checked_as="accelerated",
        random_phases=True,
    ),
    FAIR_RZF: Scheme(
        label="Regularised ZF, one stream, random phases",
        design=partial(baselines.rzf, streams=1),
        definition="Random phases, with regularised zero-forcing of each user's strongest stream.",
        checked_as="accelerated",
        random_phases=True,
    ),
    # Methods from other papers.
    "rjd-mm": Scheme(
        label="WMMSE with MM",
        design=partial(baselines.with_phase_step, baselines.by_majorisation),
        definition=(
            "WMMSE precoders, with majorisation-minimisation for the phases in every iteration."
        ),
        source="Pan et al., arXiv:1907.10864",
        runs_rjd=True,
        backend="reference",
    ),
    "rjd-manifold": Scheme(
        label="WMMSE with manifold CG",
        design=partial(baselines.with_phase_step, baselines.on_the_manifold),
        definition=(
            "WMMSE precoders, with Pymanopt's Riemannian conjugate gradients for the phases in "
            "every iteration."
        ),
        source="Guo et al., arXiv:1912.11999; Zhao, Lin and Zhu, arXiv:2101.10071",
        runs_rjd=True,
        backend="reference",
    ),
    "rjd-sdr-lowrank": Scheme(
        label="WMMSE with SDR",
        design=partial(baselines.with_phase_step, baselines.by_relaxation),
        definition=(
            f"WMMSE precoders, with semidefinite relaxation and the best of {RANDOMISATIONS} "
            "Gaussian draws for the phases in every iteration."
        ),
        source="as for max-min fairness in arXiv:2003.00906",
        runs_rjd=True,
        backend="reference",
    ),
    "sum-gain": Scheme(
        label="Sum-gain phases",
        design=baselines.sum_gain,
        definition="Phases that maximise the total channel gain, then optimised precoders.",
        source=(
            "“Intelligent Reflecting Surface Design for MIMO System by Maximizing Sum-Path-Gains”"
        ),
        backend="reference",
    ),
    "small-cells": Scheme(
        label="Small cells",
        design=baselines.small_cells,
        definition=(
            "Each AP sends its own symbols to one user, and RJD fits the beams and phases to that."
        ),
        source="after Ngo et al., arXiv:1602.08232, who have no IRS",
    ),
    # Other forms of the manuscript's algorithm.
    "rjd-sdr": Scheme(
        label="RJD with SDR",
        design=partial(_solve, method="rjd-sdr"),
        definition="RJD with CVXPY's SDR for the phases.",
        source=_OUR_VARIANT,
        checked_as="rjd-sdr",
    ),
    "rjd-printed": Scheme(
        label="RJD as printed",
        design=partial(_solve, method="rjd-printed"),
        definition="Algorithm 3 as printed, with eq. (21) corrected.",
        source=_MANUSCRIPT,
        checked_as="rjd-printed",
    ),
    "rjd-literal": Scheme(
        label="RJD as printed, with U",
        design=partial(_solve, method="rjd-literal"),
        definition="Algorithm 3 as printed.",
        source=_MANUSCRIPT,
        checked_as="rjd-literal",
    ),
    "rjd-with-u": Scheme(
        label="RJD with U",
        design=baselines.with_printed_precoders,
        definition="Algorithm 3 with one signal model, but with eq. (21) as printed.",
        source=_MANUSCRIPT,
        backend="reference",
    ),
    # Our own solver.
    "accelerated": Scheme(
        label="Accelerated",
        design=partial(_solve, method="accelerated"),
        definition="Our quasi-Newton ascent on the precoders and the phases together.",
        checked_as="accelerated",
    ),
    "accelerated-average": Scheme(
        label="Accelerated, on eq. (9)",
        design=partial(_solve, method="accelerated", objective="average"),
        definition="Our quasi-Newton ascent on the precoders and the phases together, for eq. (9).",
        objective="average",
        checked_as="accelerated",
    ),
    # Elements that may reflect with any modulus up to α.
    "rjd-free": Scheme(
        label="RJD, free modulus",
        design=partial(_solve, modulus="free"),
        definition="RJD with any modulus up to α.",
        source=_OUR_VARIANT,
        modulus="free",
        runs_rjd=True,
    ),
    "accelerated-free": Scheme(
        label="Accelerated, free modulus",
        design=partial(_solve, method="accelerated", modulus="free"),
        definition=(
            "Our quasi-Newton ascent on the precoders and the phases together, "
            "with any modulus up to α."
        ),
        modulus="free",
        checked_as="accelerated",
    ),
}

# Discrete phases, with a scheme of each kind for each number of bits.
SCHEMES |= {f"rjd-{bits}bit-once": _rjd_rounded_once(bits) for bits in _PHASE_BITS}
SCHEMES |= {f"rjd-{bits}bit-refit": _rjd_rounded_and_refitted(bits) for bits in _PHASE_BITS}
SCHEMES |= {f"rjd-{bits}bit": _discrete_rjd(bits) for bits in _PHASE_BITS}
SCHEMES |= {f"accelerated-{bits}bit": _discrete_accelerated(bits) for bits in _PHASE_BITS}
