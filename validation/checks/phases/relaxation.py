"""P5 against independent optima: CVXPY's relaxation and exhaustive search."""

import itertools
from collections import Counter
from functools import partial

import numpy as np

from refimpl import solve_phases
from refimpl.arrays import RealArray
from refimpl.convex.certificates import gap_scale, randomised_phases, round_relaxation
from refimpl.convex.sdr import conic_relaxation
from refimpl.model.design import on_circle
from refimpl.tolerances import CONVERGED_GAIN, CONVERGED_SWEEPS
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.checks.framework.evidence import Check, Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import estimate, timed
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


def best_draw_gaps(values: RealArray, bound: float, scale: float) -> RealArray:
    """Return the gap of the best of the first draws, for each count of them."""
    return (bound - np.maximum.accumulate(values)[RANDOMISATION_COUNTS - 1]) / scale


def randomisation_panel(gaps: list[RealArray]) -> doc.Block:
    """Plot `best_draw_gaps` over instances."""
    curves = [
        doc.series(name, RANDOMISATION_COUNTS, np.maximum(summary(gaps, axis=0), 1e-16))
        for name, summary in (("Worst instance", np.max), ("Median instance", np.median))
    ]
    return doc.panel("Randomisations", "Gap of the best draw", curves, xscale="log", yscale="log")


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


CONIC = Check(
    "aso-sdr",
    "ASO and SDR against the certified bound",
    "Do ASO and randomised SDR stay below a bound that is certified, and how far below?",
    P5,
    "CVXPY with SCS solves the relaxation. Its bound is recomputed from an eigenvalue, and its V "
    f"is made exactly feasible, so neither rests on the solver's word. {GAP_SCALE}",
    against_cvxpy,
)
LOWRANK = Check(
    "lowrank",
    "The low-rank relaxation against CVXPY",
    "Does the low-rank method solve the same relaxation as SCS?",
    'max_(V succ.eq 0, thin "diag" V = 1) "tr"(C V), quad V = P P^H',
    "Each method gives a feasible value and a certified bound. The two intervals must overlap, and "
    "the bounds must agree.",
    lowrank_against_cvxpy,
)
EXHAUSTIVE = Check(
    "exhaustive",
    "Discrete phases against exhaustive search",
    "With few elements and bits, do the values, the true optimum and the bound stand in order?",
    '"value" <= max_(theta in "grid") (-theta^H Z theta + 2 "Re" theta^H omega) <= "bound"',
    "Every setting of the phases is evaluated. Gaps to that optimum are reported, not judged.",
    exhaustive,
)
