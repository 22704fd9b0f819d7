"""ASO, SDR and their bounds against the discrete optimum of P5, found by trying every setting."""

from collections import defaultdict

import numpy as np

from refimpl import solve_phases
from refimpl.arrays import ComplexArray
from refimpl.convex.certificates import gap_scale, round_relaxation
from refimpl.model.design import on_circle
from refimpl.rjd.phases import PhaseProblem
from refimpl.tolerances import CONVERGED_GAIN, CONVERGED_SWEEPS
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.phases.instances import all_settings, distance_from_grid, phase_grid
from validation.harness.statistics import estimate
from validation.report import document as doc

# The bits and the elements of each IRS. Successive instances take each pair twice, once under
# each transmission.
_BITS_AND_N = ((2, 2), (1, 4), (3, 1))


def against_exhaustive_search(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Place ASO and SDR below the true discrete optimum, and that below the bounds."""
    gaps: dict[tuple[int, int, str], list[float]] = defaultdict(list)  # by bits, RN and method
    for index in range(2 * setting.profile.small_cases):
        bits, N = _BITS_AND_N[index // 2 % len(_BITS_AND_N)]
        case, P5, design = setting.phase_instance("exhaustive", index, N=N)
        start = on_circle(design.theta.ravel(), P5.alpha, bits)
        with_cvxpy = index < 2 * len(setting.profile.conic_sizes)
        for method, gap in _gaps(case, P5, start, bits, with_cvxpy, subject, evidence).items():
            gaps[bits, len(P5.omega), method].append(gap if gap > tol.ROUNDING else 0.0)

    rows = []
    for (bits, size, method), method_gaps in sorted(gaps.items()):
        optimal = f"{method_gaps.count(0.0)} of {len(method_gaps)}"
        rows.append((bits, size, method, optimal, estimate(method_gaps).mean, max(method_gaps)))
    caption = (
        "Each method's shortfall from the best of all settings of the phases, with RN elements in "
        "all. On this scale, random phases lie 1 below the certified bound on average."
    )
    columns = ("Bits", "RN", "Method", "Optimal", "Mean gap", "Worst gap")
    evidence.show(doc.table(columns, rows, caption))


def _discrete_optimum(P5: PhaseProblem, grid: ComplexArray) -> float:
    """Return the largest value of P5 over all settings of the phases."""
    settings = all_settings(grid, len(P5.omega))
    quadratic = np.einsum("sm,mn,sn->s", settings.conj(), P5.Z, settings)
    return np.max((2 * settings.conj() @ P5.omega - quadratic).real)


def _gaps(
    case: Case,
    P5: PhaseProblem,
    start: ComplexArray,
    bits: int,
    with_cvxpy: bool,
    subject: Subject,
    evidence: Evidence,
) -> dict[str, float]:
    """Check one instance, and return each method's relative gap to the optimum."""
    grid = phase_grid(P5.alpha, bits)
    optimum = _discrete_optimum(P5, grid)
    relaxation = subject.lowrank(P5, case.rng, bits=bits)
    scale = gap_scale(P5, relaxation.upper_bound)
    for bound in (relaxation.upper_bound, subject.bound_at(P5, start)):
        excess = (optimum - bound) / scale
        evidence.measure("optimum above a bound", excess, tol.ROUNDING, case.name)

    phases = {
        "ASO": subject.aso(P5, start, bits, CONVERGED_GAIN, CONVERGED_SWEEPS),
        "SDR, low rank": round_relaxation(P5, relaxation, None, bits, case.rng),
    }
    if with_cvxpy:
        conic = solve_phases(P5.Z, P5.omega, "sdr", P5.alpha, bits, seed=case.rng)
        phases["SDR, CVXPY"] = conic.theta

    gaps = {}
    for method, theta in phases.items():
        gaps[method] = (optimum - P5.value(theta)) / scale
        evidence.measure("value above the optimum", -gaps[method], tol.ROUNDING, case.name)
        off_grid = distance_from_grid(theta, grid)
        evidence.measure("distance from the grid", off_grid, tol.ROUNDING, case.name)
    return gaps


EXHAUSTIVE = Check(
    id="exhaustive",
    title="Discrete phases against exhaustive search",
    question=(
        "With few elements and bits, do the values, the true optimum and the bound stand in order?"
    ),
    formula='"value" <= max_(theta in "grid") (-theta^H Z theta + 2 "Re" theta^H omega) <= "bound"',
    method=(
        "Every setting of the phases is evaluated. Gaps to that optimum are reported, not judged."
    ),
    run=against_exhaustive_search,
    catches=("phases not rounded to the grid",),
)
