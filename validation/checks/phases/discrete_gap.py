"""Each method's true distance from the discrete optimum of P5, at the manuscript's size.

Exhaustive search is out of reach there, so branch and bound proves the optimum. The same instances
are solved with continuous phases too, so that the report can set all three side by side.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypedDict

import numpy as np

from refimpl import Design, PhaseResult, solve_phases
from refimpl.choices import PhaseMethod
from refimpl.convex.certificates import RANDOMISATIONS, gap_scale
from refimpl.model.design import on_circle
from refimpl.rjd.phases import PhaseProblem
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import timed
from validation.report import document as doc
from validation.report.blocks import Block

CONTINUOUS = "continuous"
GRIDS = {"1-bit": 1, "2-bit": 2}  # the bits of each kind of discrete phases

BOUND = "Certified bound"
OPTIMUM = "Proved optimum"
SDR = f"SDR, best of {RANDOMISATIONS} draws"
ASO = "ASO"
ASO_ON_GRID = "ASO on the grid"
ASO_ROUNDED = "ASO, rounded at the end"

_MANUSCRIPT_N = 20
_SMALL_N = 4  # for a profile with a single instance, such as that for the planted faults


class MethodRecord(TypedDict):
    """One method with one kind of phases, as results.json holds it. Lists follow the instances."""

    objectives: list[float]
    gaps: list[float]  # to the certified bound, as shares of `gap_scale`
    distances: list[float]  # from the proved optimum; empty for continuous phases
    seconds: list[float]  # for the bound, those of the SDR that gives it


class SideBySide(TypedDict):
    """All methods on the same instances of P5, as results.json holds them."""

    elements: int  # RN
    instances: int
    backends: list[str]  # on which ASO and SDR were timed
    phases: dict[str, dict[str, MethodRecord]]  # by the kind of phases, and then by method


class _Answer(NamedTuple):
    """What one method reached on one instance, and in what time."""

    value: float
    seconds: float


@dataclass(frozen=True)
class _Solved:
    """One instance of P5 with every method's answer, for one kind of phases."""

    P5: PhaseProblem
    answers: dict[str, _Answer]  # by method
    backends: set[str]

    def shortfall(self, method: str, reference: str) -> float:
        """Return how far a method lies below BOUND or OPTIMUM, where random phases lie 1 below."""
        best = self.answers[reference].value
        return (best - self.answers[method].value) / gap_scale(self.P5, best)


def discrete_gap(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Prove each instance's optimum, and place ASO, SDR and the relaxation's bound against it."""
    count = setting.profile.exact_instances
    N = _MANUSCRIPT_N if count > 1 else _SMALL_N
    instance = partial(setting.phase_instance, "discrete-gap", N=N)

    solved = {}
    for phases, bits in GRIDS.items():
        solved[phases] = [_on_grid(*instance(i), bits, subject, evidence) for i in range(count)]
        proof_times = [one.answers[OPTIMUM].seconds for one in solved[phases]]
        evidence.data[f"median_seconds_{bits}bit"] = float(np.median(proof_times))
    solved[CONTINUOUS] = [_continuous(*instance(i), evidence) for i in range(count)]

    backends = {name for group in solved.values() for one in group for name in one.backends}
    side_by_side = SideBySide(
        elements=len(solved[CONTINUOUS][0].P5.omega),
        instances=count,
        backends=sorted(backends),
        phases={phases: _records(solved[phases]) for phases in (CONTINUOUS, *GRIDS)},
    )
    evidence.data["side_by_side"] = side_by_side
    evidence.show(_distance_table(side_by_side))


def _timed_solve(
    case: Case, P5: PhaseProblem, method: PhaseMethod, bits: int | None, design: Design | None
) -> tuple[PhaseResult, float]:
    """Solve P5, from the phases of `design` if one is given, and time a repeat of the same work.

    The first call may load compiled code, which is no part of the method's time.
    """
    start = None if design is None else on_circle(design.theta.ravel(), P5.alpha, bits)
    solve = partial(solve_phases, P5.Z, P5.omega, method, P5.alpha, bits, start)
    same_draws = copy.deepcopy(case.rng)
    result = solve(seed=case.rng)
    _, seconds = timed(partial(solve, seed=same_draws))
    return result, seconds


def _on_grid(
    case: Case, P5: PhaseProblem, design: Design, bits: int, subject: Subject, evidence: Evidence
) -> _Solved:
    """Solve one instance with discrete phases. No value may cross the proved optimum."""
    prove = partial(subject.exact, P5.Z, P5.omega, alpha=P5.alpha, bits=bits, seed=case.rng)
    optimum, proof_seconds = timed(prove)
    aso, aso_seconds = _timed_solve(case, P5, "aso", bits, design)
    sdr, sdr_seconds = _timed_solve(case, P5, "sdr-lowrank", bits, None)
    unrounded, unrounded_seconds = _timed_solve(case, P5, "aso", None, design)
    rounded_value = float(P5.value(on_circle(unrounded.theta, P5.alpha, bits)))

    answers = {
        BOUND: _Answer(sdr.upper_bound, sdr_seconds),
        OPTIMUM: _Answer(optimum.value, proof_seconds),
        SDR: _Answer(sdr.value, sdr_seconds),
        ASO_ON_GRID: _Answer(aso.value, aso_seconds),
        ASO_ROUNDED: _Answer(rounded_value, unrounded_seconds),
    }
    solved = _Solved(P5, answers, {aso.backend, sdr.backend, unrounded.backend})

    crossings = [-solved.shortfall(method, OPTIMUM) for method in (SDR, ASO_ON_GRID, ASO_ROUNDED)]
    crossings.append(solved.shortfall(BOUND, OPTIMUM))
    evidence.measure(
        "a value above the optimum, or a bound below it", np.max(crossings), tol.ROUNDING, case.name
    )
    evidence.holds("optima that were not proved", optimum.proved, case.name)
    return solved


def _continuous(case: Case, P5: PhaseProblem, design: Design, evidence: Evidence) -> _Solved:
    """Solve one instance with continuous phases. No value may exceed the certified bound."""
    aso, aso_seconds = _timed_solve(case, P5, "aso", None, design)
    sdr, sdr_seconds = _timed_solve(case, P5, "sdr-lowrank", None, None)
    answers = {
        BOUND: _Answer(sdr.upper_bound, sdr_seconds),
        SDR: _Answer(sdr.value, sdr_seconds),
        ASO: _Answer(aso.value, aso_seconds),
    }
    solved = _Solved(P5, answers, {aso.backend, sdr.backend})

    excess = np.max([-solved.shortfall(method, BOUND) for method in (SDR, ASO)])
    evidence.measure("continuous phases above the bound", excess, tol.ROUNDING, case.name)
    return solved


def _without_rounding(share: float) -> float:
    return 0.0 if abs(share) <= tol.ROUNDING else share


def _records(instances: Sequence[_Solved]) -> dict[str, MethodRecord]:
    """Gather each method's answers over the instances."""
    records = {}
    for method in instances[0].answers:
        proved = [one for one in instances if OPTIMUM in one.answers]
        records[method] = MethodRecord(
            objectives=[one.answers[method].value for one in instances],
            gaps=[_without_rounding(one.shortfall(method, BOUND)) for one in instances],
            distances=[_without_rounding(abs(one.shortfall(method, OPTIMUM))) for one in proved],
            seconds=[one.answers[method].seconds for one in instances],
        )
    return records


def _distance_table(side_by_side: SideBySide) -> Block:
    """Tabulate how often each method meets the discrete optimum, and how far from it it ends."""
    rows = []
    for phases, bits in GRIDS.items():
        for method in (ASO_ON_GRID, ASO_ROUNDED, SDR, BOUND):
            distances = side_by_side["phases"][phases][method]["distances"]
            optimal = f"{distances.count(0.0)} of {len(distances)}"
            mean = doc.percent(float(np.mean(distances)))
            rows.append((bits, method, optimal, mean, doc.percent(max(distances))))

    columns = ("Bits", "Method", "At the optimum", "Mean distance", "Worst distance")
    caption = (
        "The distance from the proved optimum of P5, on the manuscript's scenario with "
        f"{side_by_side['elements']} elements in all. On this scale random phases lie 100% below "
        "the optimum on average. The bound lies above it, and the methods below."
    )
    return doc.table(columns, rows, caption)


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
        "judged. With continuous phases, no method may exceed the certified bound."
    ),
    run=discrete_gap,
    catches=("ASO given as the exact optimum",),
    usual_seconds=2.5,
    reports_times=True,
)
