"""The claim that ASO (Algorithm 2) can stand in for semidefinite relaxation (SDR).

ASO also serves the manuscript's 1-bit and 2-bit schemes. The text does not say whether their phases
are rounded in each update or once at the end, so both interpretations are tested.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from refimpl import solve_phases
from refimpl.arrays import RealArray
from refimpl.convex.certificates import gap_scale
from refimpl.model.design import on_circle
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.claims.claim import DerivationClaim
from validation.claims.grades import over_readings
from validation.claims.rules import Finding, Test, below
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Block

SMALL_GAP = 1  # percent
BITS = (1, 2)
_LARGEST_PROVED = 60  # RN; up to here, branch and bound proves a 1-bit optimum in a moment

_BOUND = "the certified bound"
_OPTIMUM = "the proved optimum"
_IN_BRIEF = (
    "On average, ASO is within {continuous}% of the best continuous phases; in the 1-bit "
    "scheme ({instances} instances) it is {in_each_update}% short of {reference} if rounded in "
    "each update and {at_the_end}% if rounded at the end, against {sdr}% for relaxation."
)


@dataclass(frozen=True)
class _Gaps:
    """How far each method falls short at one resolution, in percent, on each instance of P5."""

    name: str  # of the resolution
    reference: str  # what the methods fall short of
    aso: RealArray  # with discrete phases, rounded in each update
    aso_rounded_at_the_end: RealArray
    sdr: RealArray


def _gaps_on_one_instance(setting: Setting, index: int, bits: int | None) -> list[float]:
    """Return the gaps of ASO, of ASO rounded at the end, and of SDR, in percent."""
    case, P5, design = setting.phase_instance("aso-quality", index)
    solve = partial(solve_phases, P5.Z, P5.omega, alpha=P5.alpha, seed=case.rng)
    start = design.theta.ravel()

    by_aso = solve("aso", bits=bits, start=on_circle(start, P5.alpha, bits))
    continuous_phases = solve("aso", start=start).theta
    value_if_rounded = P5.value(on_circle(continuous_phases, P5.alpha, bits))
    by_sdr = solve("sdr-lowrank", bits=bits)

    best = by_sdr.upper_bound
    if _reference(setting, bits) == _OPTIMUM:
        best = solve("exact", bits=bits).upper_bound
    values = np.array([by_aso.value, value_if_rounded, by_sdr.value])
    return list(100 * np.maximum(best - values, 0) / gap_scale(P5, best))


def _reference(setting: Setting, bits: int | None) -> str:
    """Say what the gaps are measured from. Proving an optimum is quick only with one bit."""
    is_small = setting.scenario.R * setting.scenario.N <= _LARGEST_PROVED
    return _OPTIMUM if bits == 1 and is_small else _BOUND


def _gaps(setting: Setting, bits: int | None) -> _Gaps:
    """Measure the gaps. They vary far more with discrete phases, which so get more instances."""
    count = 3 * setting.profile.instances
    if bits is not None and setting.profile.thorough:
        count = 12 * setting.profile.instances
    by_instance = [_gaps_on_one_instance(setting, index, bits) for index in range(count)]
    aso, aso_rounded_at_the_end, sdr = np.transpose(by_instance)
    name = "Continuous" if bits is None else f"{bits}-bit"
    return _Gaps(name, _reference(setting, bits), aso, aso_rounded_at_the_end, sdr)


def _near_sdr(aso_gaps: RealArray, gaps: _Gaps, rounding: str = "") -> Test:
    test = below("ASO's gap less SDR's (%)", aso_gaps - gaps.sdr, SMALL_GAP)
    return test.scoped(f"{gaps.name} phases", rounding)


def _table(continuous: _Gaps, discrete: list[_Gaps]) -> Block:
    rows: list[list[doc.CellContent]] = []
    for gaps in (continuous, *discrete):
        at_the_end = "–" if gaps is continuous else estimate(gaps.aso_rounded_at_the_end)
        row: list[doc.CellContent] = [gaps.name, gaps.reference, len(gaps.aso)]
        rows.append([*row, estimate(gaps.aso), at_the_end, estimate(gaps.sdr)])
    columns = ("Phases", "Short of", "Instances", "ASO", "ASO, rounded at the end", "SDR")
    caption = (
        "Mean gaps in percent, with 95% intervals. In the column ASO, discrete phases are rounded "
        "in each update."
    )
    return doc.table(columns, rows, caption)


def _remark_on_optimality(continuous: _Gaps) -> Block:
    proved = np.sum(continuous.aso <= 100 * tol.CERTIFIED)
    return doc.text(
        f"With continuous phases, ASO is proved globally optimal in {proved} of "
        f"{len(continuous.aso)} instances. Its worst gap is {doc.number(continuous.aso.max())}%."
    )


def _in_brief(continuous: _Gaps, one_bit: _Gaps) -> str:
    return _IN_BRIEF.format(
        continuous=doc.number(continuous.aso.mean(), 1),
        instances=len(one_bit.aso),
        reference=one_bit.reference,
        in_each_update=doc.number(one_bit.aso.mean(), 1),
        at_the_end=doc.number(one_bit.aso_rounded_at_the_end.mean(), 2),
        sdr=doc.number(one_bit.sdr.mean(), 1),
    )


def aso_quality(setting: Setting) -> Finding:
    """Score ASO and randomised SDR on the same instances of P5, at each resolution."""
    continuous = _gaps(setting, None)
    discrete = [_gaps(setting, bits) for bits in BITS]

    near_bound = below("ASO's gap to the bound (%)", continuous.aso, SMALL_GAP)
    unrounded = [near_bound.scoped("Continuous phases"), _near_sdr(continuous.aso, continuous)]
    in_each_update = [_near_sdr(gaps.aso, gaps, "rounded in each update") for gaps in discrete]
    at_the_end = [
        _near_sdr(gaps.aso_rounded_at_the_end, gaps, "rounded at the end") for gaps in discrete
    ]

    interpretations = [Finding(unrounded + in_each_update), Finding(unrounded + at_the_end)]
    _, grade = over_readings(interpretations)
    return Finding(
        stated=unrounded + in_each_update + at_the_end,
        blocks=[_table(continuous, discrete), _remark_on_optimality(continuous)],
        grade_if_missed=grade,
        in_brief=_in_brief(continuous, discrete[0]),
    )


ASO_QUALITY = DerivationClaim(
    id="aso-quality",
    place="Sections III-D and IV",
    paraphrase="ASO can stand in for semidefinite relaxation (SDR).",
    gist="ASO can stand in for semidefinite relaxation",
    rule=(
        f"At each resolution, ASO's mean gap must be less than {SMALL_GAP} point above that of SDR "
        f"with 100 randomisations. With continuous phases it must also be under {SMALL_GAP}%. A "
        "gap is a share of what the best phases gain over random ones. The text allows discrete "
        "phases to be rounded in each update or at the end, so we try both."
    ),
    experiment=aso_quality,
    needs=("reflection",),
    cause="aso",
)
