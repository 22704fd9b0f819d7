"""Each method's true distance from the discrete optimum of P5, at the manuscript's size.

Exhaustive search is out of reach there, so branch and bound proves the optimum.
"""

from collections import defaultdict
from functools import partial

import numpy as np

from refimpl import Design, solve_phases
from refimpl.model.design import on_circle
from refimpl.rjd.phases import PhaseProblem
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import timed
from validation.report import document as doc

_MANUSCRIPT_N = 20
_SMALL_N = 4  # for a profile with a single instance, such as that for the planted faults


def discrete_gap(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Prove each instance's optimum, and place ASO, SDR and the relaxation's bound against it."""
    count = setting.profile.exact_instances
    N = _MANUSCRIPT_N if count > 1 else _SMALL_N
    rows = []
    for bits in (1, 2):
        distances: dict[str, list[float]] = defaultdict(list)
        proof_times = []
        for index in range(count):
            case, P5, design = setting.phase_instance("discrete-gap", index, N=N)
            by_method, seconds = _distances(case, P5, design, bits, subject, evidence)
            proof_times.append(seconds)
            for method, distance in by_method.items():
                distances[method].append(distance)

        evidence.data[f"median_seconds_{bits}bit"] = float(np.median(proof_times))
        for method, shares in distances.items():
            optimal = f"{shares.count(0.0)} of {count}"
            mean = doc.percent(float(np.mean(shares)))
            rows.append((bits, method, optimal, mean, doc.percent(max(shares))))

    columns = ("Bits", "Method", "At the optimum", "Mean distance", "Worst distance")
    caption = (
        f"RN = {len(P5.omega)}. Distances are shares of the optimum less the mean value "
        "of random phases."
    )
    evidence.show(doc.table(columns, rows, caption))


def _distances(
    case: Case, P5: PhaseProblem, design: Design, bits: int, subject: Subject, evidence: Evidence
) -> tuple[dict[str, float], float]:
    """Return each method's relative distance from one optimum, and the seconds of its proof."""
    prove = partial(subject.exact, P5.Z, P5.omega, alpha=P5.alpha, bits=bits, seed=case.rng)
    optimum, seconds = timed(prove)
    scale = optimum.value + P5.alpha**2 * np.trace(P5.Z).real

    solve = partial(solve_phases, P5.Z, P5.omega, alpha=P5.alpha)
    rounded_start = on_circle(design.theta.ravel(), P5.alpha, bits)
    aso_on_grid = solve(method="aso", bits=bits, start=rounded_start, seed=case.rng)
    sdr = solve(method="sdr-lowrank", bits=bits, seed=case.rng)
    continuous_aso = solve(method="aso", start=design.theta)
    rounded_value = P5.value(on_circle(continuous_aso.theta, P5.alpha, bits))

    gaps = {
        "ASO on the grid": optimum.value - aso_on_grid.value,
        "ASO, rounded at the end": optimum.value - rounded_value,
        "SDR, best of 100 draws": optimum.value - sdr.value,
        "SDR's bound, from above": sdr.upper_bound - optimum.value,
    }
    crossing = -min(gaps.values()) / scale
    evidence.measure(
        "a value above the optimum, or a bound below it", crossing, tol.ROUNDING, case.name
    )
    evidence.holds("optima that were not proved", optimum.proved, case.name)

    distances = {}
    for method, gap in gaps.items():
        distances[method] = gap / scale if gap > tol.ROUNDING * scale else 0.0
    return distances, seconds


DISCRETE_GAP = Check(
    id="discrete-gap",
    title="ASO and SDR against the discrete optimum",
    question=(
        "With 1 and 2 bits at the manuscript's size, how far are ASO and SDR from the proved "
        "optimum?"
    ),
    method=(
        "Instances are P5 as Algorithm 3 meets it, at early and later iterates. Branch and "
        "bound proves each optimum. No method may exceed it; the distances are reported, not "
        "judged."
    ),
    run=discrete_gap,
    catches=("ASO given as the exact optimum",),
    reports_times=True,
)
