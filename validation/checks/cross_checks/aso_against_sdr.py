"""Cross-check: ASO against the semidefinite relaxation (SDR) of P5, solved in CVXPY.

P5 is the phase step of Algorithm 3, and ASO (Algorithm 2) solves it one element at a time. SDR
replaces v v^H, where v holds the phases, by any positive semidefinite V with a unit diagonal. That
gives an upper bound on P5, and phases of its own when they are drawn at random from V. Neither
method may exceed the bound, and the report shows how close each comes.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from refimpl import Design
from refimpl.convex.certificates import gap_scale, randomised_phases
from refimpl.convex.sdr import conic_relaxation
from refimpl.rjd.phases import PhaseProblem
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import timed
from validation.report import document as doc
from validation.report.blocks import Block

GAP_SCALE = (
    "A gap is the shortfall from the bound, on a scale on which random phases fall short by 100% "
    "on average. So it stays meaningful when the objective is near zero."
)
SURFACES = 3  # R in the manuscript's scenario, from which the instances are drawn

_TESTED_DRAWS = 1000  # randomisations, none of which may exceed the bound
_REPORTED_DRAWS = 100  # the best of this many is SDR's answer


@dataclass(frozen=True)
class _Comparison:
    """ASO and SDR on one instance of P5. Gaps are to the relaxation's bound, as in GAP_SCALE."""

    elements: int  # RN
    transmission: str
    aso_value: float
    aso_gap: float
    sdr_gap: float
    relaxation_gap: float  # of V itself, which shows how accurate SCS was
    rank: int  # of V
    scs_status: str
    aso_seconds: float
    scs_seconds: float


def compare_with_sdr(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare ASO and randomised SDR with SCS's certified bound, at each size of the profile."""
    comparisons = []
    for index, elements in enumerate(setting.profile.conic_sizes):
        case, P5, design = setting.phase_instance("aso-sdr", index, N=elements // SURFACES)
        comparisons.append(_compare(case, P5, design, subject, evidence))
    evidence.data["instances"] = [asdict(comparison) for comparison in comparisons]
    evidence.show(_table(comparisons))


def _compare(
    case: Case, P5: PhaseProblem, design: Design, subject: Subject, evidence: Evidence
) -> _Comparison:
    """Solve one P5 both ways, with ASO starting from the phases of `design`."""
    relaxation, scs_seconds = timed(partial(conic_relaxation, P5))
    bound = relaxation.upper_bound
    scale = gap_scale(P5, bound)

    start = design.theta.ravel()
    run_aso = partial(subject.solve_phases, P5.Z, P5.omega, alpha=P5.alpha, start=start)
    aso, aso_seconds = timed(run_aso, repeats=2)
    aso_gap = (bound - P5.value(aso.theta)) / scale
    evidence.measure("ASO above the bound", -aso_gap, tol.ROUNDING, case.name)

    drawn_phases = randomised_phases(relaxation.factor, P5.alpha, None, _TESTED_DRAWS, case.rng)
    drawn_values = P5.value(drawn_phases)
    sdr_excess = (drawn_values.max() - bound) / scale
    evidence.measure("SDR above the bound", sdr_excess, tol.ROUNDING, case.name)

    # Any phases give a bound of their own, which must lie above the value of every feasible V.
    for theta in (start, aso.theta):
        shortfall = (relaxation.value - subject.bound_at(P5, theta)) / scale
        evidence.measure("ASO's own bound below a feasible V", shortfall, tol.ROUNDING, case.name)

    relaxation_gap = (bound - relaxation.value) / scale
    evidence.measure(
        "gap of SCS's V to its bound", relaxation_gap, tol.CONIC_GAP, case.name, near_by_design=True
    )
    return _Comparison(
        elements=len(P5.omega),
        transmission=case.transmission,
        aso_value=aso.value,
        aso_gap=aso_gap,
        sdr_gap=(bound - drawn_values[:_REPORTED_DRAWS].max()) / scale,
        relaxation_gap=relaxation_gap,
        rank=relaxation.rank,
        scs_status=relaxation.status,
        aso_seconds=aso_seconds,
        scs_seconds=scs_seconds,
    )


def _table(comparisons: Sequence[_Comparison]) -> Block:
    """Tabulate the instances, and say in the caption what SCS reported."""
    columns = (
        "RN",
        "Transmission",
        "ASO value",
        "ASO gap",
        "SDR gap",
        "Gap of SCS's V",
        "Rank",
        "ASO (ms)",
        "SCS (ms)",
    )
    rows = [
        (
            comparison.elements,
            comparison.transmission,
            comparison.aso_value,
            np.maximum(comparison.aso_gap, 0),
            np.maximum(comparison.sdr_gap, 0),
            comparison.relaxation_gap,
            comparison.rank,
            1e3 * comparison.aso_seconds,
            1e3 * comparison.scs_seconds,
        )
        for comparison in comparisons
    ]
    optimal = sum(comparison.scs_status == "optimal" for comparison in comparisons)
    caption = (
        "Continuous phases, on the manuscript's scenario with RN elements in all. Gaps are to the "
        f"certified bound, and SDR takes the best of {_REPORTED_DRAWS} draws. SCS reported an "
        f"optimal answer on {optimal} of the {len(comparisons)} instances."
    )
    return doc.table(columns, rows, caption)


ASO_AND_SDR = Check(
    id="aso-sdr",
    title="ASO and SDR against the certified bound",
    question="Do ASO and randomised SDR stay below a bound that is certified, and how far below?",
    formula=(
        '-theta^H Z theta + 2 "Re" theta^H omega <= sum_i y_i + n lambda_max (C - "diag" y) quad '
        '"for every real" y'
    ),
    method=(
        "CVXPY with SCS solves the relaxation. Its bound is recomputed from an eigenvalue, and "
        f"its V is made exactly feasible, so neither rests on the solver's word. {GAP_SCALE}"
    ),
    run=compare_with_sdr,
    catches=("objective given as the bound",),
    reports_times=True,
)
