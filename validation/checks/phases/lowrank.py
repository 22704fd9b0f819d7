"""Our low-rank solver for the relaxation of P5, against CVXPY with SCS."""

from refimpl.convex.certificates import gap_scale
from refimpl.convex.sdr import conic_relaxation
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.checks.cross_checks.aso_against_sdr import SURFACES
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

_SCS_ACCURACY = 1e-8


def lowrank_against_cvxpy(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that the two solvers bracket the same optimum, each between its value and its bound."""
    sizes = setting.profile.conic_sizes
    if setting.profile.thorough:
        sizes = tuple(sorted(set(sizes)))

    for index, size in enumerate(sizes):
        case, P5, _ = setting.phase_instance("lowrank", index, N=size // SURFACES)
        lowrank = subject.lowrank(P5, case.rng)
        conic = conic_relaxation(P5, accuracy=_SCS_ACCURACY)
        scale = gap_scale(P5, conic.upper_bound)

        crossing = max(lowrank.value - conic.upper_bound, conic.value - lowrank.upper_bound) / scale
        evidence.measure("one's value above the other's bound", crossing, tol.ROUNDING, case.name)

        gap = (lowrank.upper_bound - lowrank.value) / scale
        evidence.measure("low-rank gap", gap, tol.CERTIFIED, case.name, near_by_design=True)

        difference = abs(lowrank.upper_bound - conic.upper_bound) / scale
        evidence.measure(
            "difference of the bounds",
            difference,
            tol.RELAXATIONS_AGREE,
            case.name,
            near_by_design=True,
        )


LOWRANK = Check(
    id="lowrank",
    title="The low-rank relaxation against CVXPY",
    question="Does the low-rank method solve the same relaxation as SCS?",
    formula='max_(V succ.eq 0, thin "diag" V = 1) "tr"(C V), quad V = P P^H',
    method=(
        "Each method gives a feasible value and a certified bound. The two intervals from value "
        "to bound must overlap, and the bounds must agree."
    ),
    run=lowrank_against_cvxpy,
    catches=("unconverged relaxation trusted",),
)
