"""P5 against independent optima: CVXPY's relaxation and exhaustive search."""

import itertools

import numpy as np

from refimpl import solve_phases
from refimpl.convex.certificates import gap_scale, round_relaxation
from refimpl.convex.sdr import conic_relaxation
from refimpl.model.design import on_circle
from refimpl.tolerances import CONVERGED_GAIN, CONVERGED_SWEEPS
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import estimate
from validation.report import document as doc


def lowrank_against_cvxpy(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that the two relaxations bracket the same optimum."""
    sizes = setting.profile.conic_sizes
    for index, size in enumerate(sorted(set(sizes)) if setting.profile.thorough else sizes):
        case, P5, _ = setting.phase_instance("lowrank", index, N=size // 3)
        ours, theirs = subject.lowrank(P5, case.rng), conic_relaxation(P5, accuracy=1e-8)
        scale = gap_scale(P5, theirs.upper_bound)
        crossing = max(ours.value - theirs.upper_bound, theirs.value - ours.upper_bound)
        evidence.measure(
            "one's value above the other's bound", crossing / scale, tol.ROUNDING, case.name
        )
        evidence.measure(
            "low-rank gap",
            (ours.upper_bound - ours.value) / scale,
            tol.CERTIFIED,
            case.name,
            told=True,
        )
        difference = abs(ours.upper_bound - theirs.upper_bound) / scale
        evidence.measure(
            "difference of the bounds", difference, tol.RELAXATIONS_AGREE, case.name, told=True
        )


def exhaustive(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Place ASO and SDR below the true discrete optimum, and that below the bound."""
    gaps: dict[tuple[int, int, str], list[float]] = {}
    for index in range(2 * setting.profile.small_cases):
        bits, N = ((2, 2), (1, 4), (3, 1))[index // 2 % 3]
        case, P5, design = setting.phase_instance("exhaustive", index, N=N)
        grid = P5.alpha * np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
        everything = np.array(list(itertools.product(grid, repeat=len(P5.omega))))
        quadratic = np.einsum("sm,mn,sn->s", everything.conj(), P5.Z, everything)
        optimum = np.max((2 * everything.conj() @ P5.omega - quadratic).real)
        start, relaxed = (
            on_circle(design.theta.ravel(), P5.alpha, bits),
            subject.lowrank(P5, case.rng, bits=bits),
        )
        scale = gap_scale(P5, relaxed.upper_bound)
        for bound in (relaxed.upper_bound, subject.bound_at(P5, start)):
            evidence.measure(
                "optimum above a bound", (optimum - bound) / scale, tol.ROUNDING, case.name
            )
        found = {
            "ASO": subject.aso(P5, start, bits, CONVERGED_GAIN, CONVERGED_SWEEPS),
            "SDR, low rank": round_relaxation(P5, relaxed, None, bits, case.rng),
        }
        if index < len(setting.profile.conic_sizes) * 2:
            found["SDR, CVXPY"] = solve_phases(
                P5.Z, P5.omega, "sdr", P5.alpha, bits, seed=case.rng
            ).theta
        for method, theta in found.items():
            gap = (optimum - P5.value(theta)) / scale
            evidence.measure("value above the optimum", -gap, tol.ROUNDING, case.name)
            off_grid = np.abs(theta[:, None] - grid).min(axis=1).max()
            evidence.measure("distance from the grid", off_grid, tol.ROUNDING, case.name)
            gaps.setdefault((bits, len(theta), method), []).append(
                gap if gap > tol.ROUNDING else 0.0
            )
    rows = [
        (*key, f"{own.count(0.0)} of {len(own)}", estimate(own).mean, max(own))
        for key, own in sorted(gaps.items())
    ]
    evidence.show(doc.table(("Bits", "RN", "Method", "Optimal", "Mean gap", "Worst gap"), rows))


LOWRANK = Check(
    id="lowrank",
    title="The low-rank relaxation against CVXPY",
    question="Does the low-rank method solve the same relaxation as SCS?",
    formula='max_(V succ.eq 0, thin "diag" V = 1) "tr"(C V), quad V = P P^H',
    method=(
        "Each method gives a feasible value and a certified bound. The two intervals must overlap, "
        "and the bounds must agree."
    ),
    run=lowrank_against_cvxpy,
    catches=("unconverged relaxation trusted",),
)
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
    run=exhaustive,
    catches=("phases not rounded to the grid",),
)
