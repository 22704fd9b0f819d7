"""ASO on many instances of P5, beside the low-rank relaxation and two peers."""

from functools import partial
from typing import Any

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import RealArray
from refimpl.convex.certificates import gap_scale, randomised_phases, round_relaxation
from refimpl.rjd.phases import PhaseProblem
from validation.cases import peers
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import element_gain
from validation.checks.cross_checks.aso_against_sdr import (
    GAP_SCALE,
    RANDOMISATION_COUNTS,
)
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import timed
from validation.report import document as doc

PEER_INSTANCES = 6  # of each size; the peers are slow


LARGEST_SURVEY = 1000  # RN; the certificate costs (RN)³


def has_phases_to_certify(channels: Channels) -> bool:
    """Accept channels whose IRSs reflect, and are small enough for the certificate."""
    return 0 < channels.R * channels.N <= LARGEST_SURVEY and channels.alpha > 0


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


def _instance(
    case: Case,
    P5: PhaseProblem,
    design: Design,
    subject: Subject,
    evidence: Evidence,
    with_peers: bool,
) -> dict[str, Any]:
    start = design.theta.ravel()
    aso, aso_time = timed(
        partial(subject.solve_phases, P5.Z, P5.omega, alpha=P5.alpha, start=start)
    )
    relaxed, sdr_time = timed(partial(subject.lowrank, P5, case.rng))
    found = {"ASO": (aso.theta, aso_time)}
    found["SDR, low rank"] = (round_relaxation(P5, relaxed, None, None, case.rng), sdr_time)
    if with_peers:
        found["Majorisation-minimisation"] = timed(
            partial(peers.majorisation_minimisation, P5, start)
        )
    if with_peers and peers.HAS_PYMANOPT:
        found["Riemannian CG"] = timed(partial(peers.riemannian_cg, P5, start))
    scale, own_bound = gap_scale(P5, relaxed.upper_bound), subject.bound_at(P5, aso.theta)
    bound = min(relaxed.upper_bound, own_bound)
    gaps = {
        method: ((bound - P5.value(theta)) / scale, 1e3 * s) for method, (theta, s) in found.items()
    }
    evidence.measure(
        "a value above a bound", -min(gap for gap, _ in gaps.values()), tol.ROUNDING, case.name
    )
    evidence.measure(
        "low-rank gap",
        (relaxed.upper_bound - relaxed.value) / scale,
        tol.CERTIFIED,
        case.name,
        told=True,
    )
    evidence.measure(
        "gain left in one element",
        element_gain(P5, aso.theta) / scale,
        tol.ELEMENT_GAIN,
        case.name,
        told=True,
    )
    outcome = {"gaps": gaps, "rank": relaxed.rank, "peers": with_peers}
    if relaxed.rank > 1:  # with rank 1, every draw is the optimum
        draws = randomised_phases(
            relaxed.factor, P5.alpha, None, RANDOMISATION_COUNTS[-1], case.rng
        )
        outcome["best_of"] = best_draw_gaps(P5.value(draws), bound, scale)
    return outcome


def survey(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Count the instances in which ASO is proved globally optimal."""
    by_size: dict[int, list[dict[str, Any]]] = {}
    cases = [case for case in setting.full_cases("survey") if setting.draws]
    own = [(case, case.phase_problem(d), d) for case in cases for _, d in case.iterates()]
    sizes = [(0, len(own))] if own else setting.profile.survey
    for N, count in sizes:
        for index in range(count):
            instance = own[index] if own else setting.phase_instance("survey", index, N=N)
            with_peers = index < (PEER_INSTANCES if setting.profile.complete else 1)
            outcome = _instance(*instance, subject, evidence, with_peers)
            by_size.setdefault(len(instance[1].omega), []).append(outcome)
    _present(by_size, evidence)


def _present(by_size: dict[int, list[dict[str, Any]]], evidence: Evidence) -> None:
    rows, compared, curves, proved = [], [], [], 0
    for size, outcomes in by_size.items():
        aso, ms = np.array([outcome["gaps"]["ASO"] for outcome in outcomes]).T
        sdr, sdr_ms = np.array([outcome["gaps"]["SDR, low rank"] for outcome in outcomes]).T
        ranks, optimal = [outcome["rank"] for outcome in outcomes], aso <= tol.CERTIFIED
        proved += int(optimal.sum())
        worst = np.maximum([aso.max(), sdr.max()], 0)
        rows.append(
            (
                size,
                len(aso),
                doc.percent(optimal.mean()),
                *worst,
                max(ranks),
                np.median(ms),
                np.median(sdr_ms),
            )
        )
        shares = np.arange(1, len(aso) + 1) / len(aso)
        curves.append(
            doc.series(f"RN = {size}", np.sort(np.maximum(aso, 1e-12)), shares, style="line")
        )
        shared = [outcome["gaps"] for outcome in outcomes if outcome["peers"]]
        for method in shared[0] if size in (max(by_size), 60) else ():
            gaps, times = np.array([outcome[method] for outcome in shared]).T
            compared.append((size, method, len(shared), max(gaps.mean(), 0), np.median(times)))
    total = sum(map(len, by_size.values()))
    evidence.data |= {"instances": total, "proved_optimal": proved / total}
    missing = "" if peers.HAS_PYMANOPT else " Riemannian CG is left out: it needs the manopt extra."
    panels = [doc.panel("ASO's gap to the bound", "Share of instances below", curves, xscale="log")]
    caption = "Distribution of ASO's gap; gaps below 10⁻¹² are drawn at that value."
    if loose := [one["best_of"] for own in by_size.values() for one in own if "best_of" in one]:
        panels.append(randomisation_panel(loose))
        caption += f" Beside it, SDR on the {len(loose)} instances whose V has a rank above 1."
    evidence.show(
        doc.text(
            f"ASO is proved globally optimal in {proved} of {total} instances "
            f"({doc.percent(proved / total)})."
        ),
        doc.table(
            (
                "RN",
                "Instances",
                "ASO proved optimal",
                "Worst ASO gap",
                "Worst SDR gap",
                "Top rank",
                "ASO (ms)",
                "SDR (ms)",
            ),
            rows,
        ),
        doc.table(
            ("RN", "Method", "Instances", "Mean gap", "Time (ms)"),
            compared,
            f"Peers on shared instances and starts.{missing}",
        ),
        doc.figure("aso-survey", caption, panels),
    )


SURVEY = Check(
    id="aso-survey",
    title="How often ASO is globally optimal",
    question=(
        "Does ASO end at a coordinate-wise optimum, and how often does a certificate prove it "
        "global?"
    ),
    formula="theta_n = alpha exp(j arg(omega_n - sum_(m != n) Z_(n m) theta_m))",
    method=(
        "Instances are P5 as Algorithm 3 meets it, at early and later iterates. ASO is proved "
        f"optimal when its gap to a certified bound is at most 10⁻⁶. {GAP_SCALE}"
    ),
    run=survey,
    catches=("ASO stops after one sweep",),
    runs_on=has_phases_to_certify,
    usual_seconds=3,
    reports_times=True,
)
