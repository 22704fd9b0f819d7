"""P5: ASO against the semidefinite relaxation."""

from collections import Counter
from functools import partial

import numpy as np

from refimpl.convex.certificates import gap_scale, randomised_phases
from refimpl.convex.sdr import conic_relaxation
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import timed
from validation.report import document as doc

P5 = (
    '-theta^H Z theta + 2 "Re" theta^H omega <= sum_i y_i + n lambda_max (C - "diag" y) quad '
    '"for every real" y'
)
GAP_SCALE = (
    "A gap is a share of the bound less the mean value of random phases, so it stays meaningful "
    "when the value is near zero."
)
RANDOMISATION_COUNTS = np.array([1, 3, 10, 30, 100, 300, 1000])


def against_cvxpy(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare ASO and randomised SDR with SCS's certified bound."""
    rows, statuses = [], Counter[str]()
    for index, size in enumerate(setting.profile.conic_sizes):
        case, P5, design = setting.phase_instance("aso-sdr", index, N=size // 3)
        conic, seconds = timed(partial(conic_relaxation, P5))
        start, scale = design.theta.ravel(), gap_scale(P5, conic.upper_bound)
        aso, aso_seconds = timed(
            partial(subject.solve_phases, P5.Z, P5.omega, alpha=P5.alpha, start=start), 2
        )
        values = P5.value(
            randomised_phases(conic.factor, P5.alpha, None, RANDOMISATION_COUNTS[-1], case.rng)
        )
        gaps = (conic.upper_bound - np.array([P5.value(aso.theta), values[:100].max()])) / scale
        evidence.measure("ASO above the bound", -gaps[0], tol.ROUNDING, case.name)
        evidence.measure(
            "SDR above the bound",
            (values.max() - conic.upper_bound) / scale,
            tol.ROUNDING,
            case.name,
        )
        for theta in (start, aso.theta):
            shortfall = (conic.value - subject.bound_at(P5, theta)) / scale
            evidence.measure(
                "ASO's own bound below a feasible V", shortfall, tol.ROUNDING, case.name
            )
        own_gap = (conic.upper_bound - conic.value) / scale
        evidence.measure(
            "gap of SCS's V to its bound", own_gap, tol.CONIC_GAP, case.name, told=True
        )
        statuses[conic.status] += 1
        rows.append(
            (
                size,
                case.transmission,
                aso.value,
                *np.maximum(gaps, 0),
                own_gap,
                conic.rank,
                1e3 * aso_seconds,
                1e3 * seconds,
            )
        )
    reported = ", ".join(f"{status} {count} times" for status, count in statuses.items())
    evidence.show(
        doc.table(
            (
                "RN",
                "Transmission",
                "ASO value",
                "ASO gap",
                "SDR gap",
                "Gap of SCS's V",
                "Rank",
                "ASO (ms)",
                "SCS (ms)",
            ),
            rows,
            f"SDR takes the best of 100 draws. SCS reported {reported}.",
        ),
    )


ASO_AND_SDR = Check(
    id="aso-sdr",
    title="ASO and SDR against the certified bound",
    question="Do ASO and randomised SDR stay below a bound that is certified, and how far below?",
    formula=P5,
    method=(
        "CVXPY with SCS solves the relaxation. Its bound is recomputed from an eigenvalue, and "
        f"its V is made exactly feasible, so neither rests on the solver's word. {GAP_SCALE}"
    ),
    run=against_cvxpy,
    catches=("objective given as the bound",),
    reports_times=True,
)
