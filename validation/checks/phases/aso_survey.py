"""How often ASO finds the global optimum of P5, over many instances.

The low-rank relaxation certifies a bound for each instance. Two methods from other papers, the
peers, run beside ASO on a few of them: majorisation-minimisation and Riemannian conjugate
gradients.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import ComplexArray, RealArray
from refimpl.convex.certificates import gap_scale, randomised_phases, round_relaxation
from refimpl.rjd.phases import PhaseProblem
from validation.cases import peers
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import element_gain
from validation.checks.cross_checks.aso_against_sdr import GAP_SCALE
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import timed
from validation.report import document as doc
from validation.report.blocks import Block, Panel

PEER_INSTANCES = 6  # of each size, in the complete profile; the peers are slow
LARGEST_SURVEY = 1000  # RN; the certificate costs (RN)³
RANDOMISATION_COUNTS = np.array([1, 3, 10, 30, 100, 300, 1000])

_ASO = "ASO"
_SDR = "SDR, low rank"
_MANUSCRIPT_SIZE = 60  # RN


@dataclass(frozen=True)
class _Instance:
    """A P5, the phases from which the methods start, and whether the peers run on it."""

    case: Case
    P5: PhaseProblem
    start: ComplexArray
    with_peers: bool


@dataclass(frozen=True)
class _Outcome:
    """How the methods did on one instance. Gaps are to the certified bound, as in GAP_SCALE."""

    gaps: dict[str, float]  # by method
    milliseconds: dict[str, float]  # by method
    with_peers: bool
    rank: int  # of the relaxation's V
    best_draw_gaps: RealArray | None  # SDR's, after each of RANDOMISATION_COUNTS; None at rank 1


OutcomesBySize = Mapping[int, Sequence[_Outcome]]


def has_phases_to_certify(channels: Channels) -> bool:
    """Accept channels whose IRSs reflect, and are small enough for the certificate."""
    return 0 < channels.R * channels.N <= LARGEST_SURVEY and channels.alpha > 0


def survey(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Count the instances in which ASO is proved globally optimal."""
    by_size: dict[int, list[_Outcome]] = defaultdict(list)
    for instance in _instances(setting):
        by_size[len(instance.P5.omega)].append(_solve(instance, subject, evidence))

    outcomes = [outcome for same_size in by_size.values() for outcome in same_size]
    total = len(outcomes)
    proved = int(np.sum(_gaps(outcomes, _ASO) <= tol.CERTIFIED))
    evidence.data["instances"] = total
    evidence.data["proved_optimal"] = proved / total

    headline = (
        f"ASO is proved globally optimal in {proved} of {total} instances "
        f"({doc.percent(proved / total)})."
    )
    evidence.show(doc.text(headline), _size_table(by_size), _peer_table(by_size), _figure(by_size))


def _instances(setting: Setting) -> Iterator[_Instance]:
    """Yield P5 at iterates on the user's channels, or else the profile's instances of each size."""
    peer_instances = PEER_INSTANCES if setting.profile.complete else 1

    def instance(index: int, case: Case, P5: PhaseProblem, design: Design) -> _Instance:
        return _Instance(case, P5, design.theta.ravel(), with_peers=index < peer_instances)

    if setting.draws:
        cases = setting.full_cases("survey")
        iterates = [(case, design) for case in cases for _, design in case.iterates()]
        for index, (case, design) in enumerate(iterates):
            yield instance(index, case, case.phase_problem(design), design)
    else:
        for N, count in setting.profile.survey:
            for index in range(count):
                yield instance(index, *setting.phase_instance("survey", index, N=N))


def _run_peers(P5: PhaseProblem, start: ComplexArray) -> dict[str, tuple[ComplexArray, float]]:
    """Return the phases and the seconds of each peer that is installed."""
    answers = {
        "Majorisation-minimisation": timed(partial(peers.majorisation_minimisation, P5, start))
    }
    if peers.HAS_PYMANOPT:
        answers["Riemannian CG"] = timed(partial(peers.riemannian_cg, P5, start))
    return answers


def _solve(instance: _Instance, subject: Subject, evidence: Evidence) -> _Outcome:
    """Run the methods on one instance, and check them against the certified bound."""
    P5 = instance.P5
    rng = instance.case.rng
    name = instance.case.name

    run_aso = partial(subject.solve_phases, P5.Z, P5.omega, alpha=P5.alpha, start=instance.start)
    aso, aso_seconds = timed(run_aso)
    relaxation, sdr_seconds = timed(partial(subject.lowrank, P5, rng))
    answers = {
        _ASO: (aso.theta, aso_seconds),
        _SDR: (round_relaxation(P5, relaxation, None, None, rng), sdr_seconds),
    }
    if instance.with_peers:
        answers |= _run_peers(P5, instance.start)

    scale = gap_scale(P5, relaxation.upper_bound)
    bound = min(relaxation.upper_bound, subject.bound_at(P5, aso.theta))
    gaps = {method: (bound - P5.value(theta)) / scale for method, (theta, _) in answers.items()}
    evidence.measure("a value above a bound", -min(gaps.values()), tol.ROUNDING, name)

    relaxation_gap = (relaxation.upper_bound - relaxation.value) / scale
    evidence.measure("low-rank gap", relaxation_gap, tol.CERTIFIED, name, near_by_design=True)
    gain_left = element_gain(P5, aso.theta) / scale
    evidence.measure(
        "gain left in one element", gain_left, tol.ELEMENT_GAIN, name, near_by_design=True
    )

    best_draw_gaps = None
    if relaxation.rank > 1:  # with rank 1, every draw is the optimum
        draws = randomised_phases(relaxation.factor, P5.alpha, None, RANDOMISATION_COUNTS[-1], rng)
        best_so_far = np.maximum.accumulate(P5.value(draws))
        best_draw_gaps = (bound - best_so_far[RANDOMISATION_COUNTS - 1]) / scale

    milliseconds = {method: 1e3 * seconds for method, (_, seconds) in answers.items()}
    return _Outcome(gaps, milliseconds, instance.with_peers, relaxation.rank, best_draw_gaps)


def _gaps(outcomes: Sequence[_Outcome], method: str) -> RealArray:
    return np.array([outcome.gaps[method] for outcome in outcomes])


def _median_milliseconds(outcomes: Sequence[_Outcome], method: str) -> float:
    return float(np.median([outcome.milliseconds[method] for outcome in outcomes]))


def _size_table(by_size: OutcomesBySize) -> Block:
    """Tabulate ASO and SDR at each size."""
    columns = (
        "RN",
        "Instances",
        "ASO proved optimal",
        "Worst ASO gap",
        "Worst SDR gap",
        "Top rank",
        "ASO (ms)",
        "SDR (ms)",
    )
    rows = [
        (
            size,
            len(outcomes),
            doc.percent(float(np.mean(_gaps(outcomes, _ASO) <= tol.CERTIFIED))),
            np.maximum(_gaps(outcomes, _ASO).max(), 0),
            np.maximum(_gaps(outcomes, _SDR).max(), 0),
            max(outcome.rank for outcome in outcomes),
            _median_milliseconds(outcomes, _ASO),
            _median_milliseconds(outcomes, _SDR),
        )
        for size, outcomes in by_size.items()
    ]
    caption = (
        "ASO and low-rank SDR with continuous phases, by the number of elements in all IRSs, RN. "
        "Gaps are to the certified bound, and times are medians. The rank is the highest of the "
        "relaxation's solution V; at rank 1 the relaxation is exact."
    )
    return doc.table(columns, rows, caption)


def _peer_table(by_size: OutcomesBySize) -> Block:
    """Tabulate all methods where the peers ran, at the manuscript's size and at the largest."""
    rows = []
    for size, outcomes in by_size.items():
        if size not in (_MANUSCRIPT_SIZE, max(by_size)):
            continue
        shared = [outcome for outcome in outcomes if outcome.with_peers]
        for method in shared[0].gaps:
            mean_gap = max(_gaps(shared, method).mean(), 0)
            rows.append((size, method, len(shared), mean_gap, _median_milliseconds(shared, method)))

    caption = "ASO beside other methods for P5, on the same instances and from the same starts."
    if not peers.HAS_PYMANOPT:
        caption += " Riemannian conjugate gradients are left out, as Pymanopt is not installed."
    return doc.table(("RN", "Method", "Instances", "Mean gap", "Time (ms)"), rows, caption)


def _figure(by_size: OutcomesBySize) -> Block:
    """Plot the distribution of ASO's gap and, where V has a higher rank, what SDR's draws gain."""
    curves = []
    loose_gaps = []
    for size, outcomes in by_size.items():
        sorted_gaps = np.sort(np.maximum(_gaps(outcomes, _ASO), 1e-12))
        shares = np.arange(1, len(outcomes) + 1) / len(outcomes)
        curves.append(doc.series(f"RN = {size}", sorted_gaps, shares, style="line"))
        for outcome in outcomes:
            if outcome.best_draw_gaps is not None:
                loose_gaps.append(outcome.best_draw_gaps)

    panels = [doc.panel("ASO's gap to the bound", "Share of instances below", curves, xscale="log")]
    caption = (
        "The share of the instances of P5 on which ASO's gap to the certified bound is below a "
        "given value, with continuous phases and RN elements in all. The further left a curve "
        "rises, the nearer ASO is to the optimum. Gaps below 10⁻¹² are drawn at that value."
    )
    if loose_gaps:
        panels.append(_randomisation_panel(loose_gaps))
        caption += (
            " The second panel shows how the gap of SDR's best Gaussian draw changes with the "
            "number of draws. It covers the instances on which the relaxation's solution has a "
            f"rank above 1, which are {len(loose_gaps)} in this run."
        )
    return doc.figure("aso-survey", caption, panels)


def _randomisation_panel(best_draw_gaps: Sequence[RealArray]) -> Panel:
    """Plot the gap of SDR's best draw against the number of draws."""
    smallest_drawn = 1e-16  # a logarithmic axis cannot show zero
    worst = np.maximum(np.max(best_draw_gaps, axis=0), smallest_drawn)
    median = np.maximum(np.median(best_draw_gaps, axis=0), smallest_drawn)
    curves = [
        doc.series("Worst instance", RANDOMISATION_COUNTS, worst),
        doc.series("Median instance", RANDOMISATION_COUNTS, median),
    ]
    return doc.panel("Randomisations", "Gap of the best draw", curves, xscale="log", yscale="log")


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
