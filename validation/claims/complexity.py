"""Claims about cost: of a phase update, of a whole iteration, and of the discrete optimum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from refimpl import Scenario, solve_phases
from refimpl.arrays import RealArray
from refimpl.convex.sdr import conic_relaxation
from refimpl.kernels import phases
from refimpl.kernels.jit import entry
from refimpl.kernels.relaxation import planes
from refimpl.model.problem import make_problem
from refimpl.model.stacking import by_group
from refimpl.rjd.phases import PhaseProblem
from refimpl.rjd.start import random_start
from validation.cases.networks import Setting, named_rng
from validation.claims.claim import DerivationClaim
from validation.claims.grades import SLIP
from validation.claims.rules import LEAST_SAMPLES, Finding, above, below, exact, within
from validation.harness.statistics import timed
from validation.report import document as doc

MARGIN = 0.75  # on a fitted exponent, for overheads and caches
SDR_EXPONENT = 6  # the worst case that the manuscript cites
TIMED_SWEEPS = 20
IRS_COUNT = 3  # in the manuscript's scenario


def _least_seconds(call: Callable[[], object], repeats: int) -> float:
    _, seconds = timed(call, repeats)
    return seconds


def _seconds_of_a_sweep(P5: PhaseProblem) -> float:
    """Time the compiled ASO on continuous phases of fixed modulus, and never let it stop early."""
    elements = len(P5.omega)
    z = np.zeros(elements)  # the diagonal that only a free modulus adds to Z
    is_free = False
    start = np.ones(elements, dtype=complex)
    levels = 0
    tolerance = -np.inf
    kernel = entry(phases.aso)
    run = partial(
        kernel, planes(P5.Z), P5.omega, z, is_free, start, levels, tolerance, TIMED_SWEEPS
    )
    return _least_seconds(run, repeats=3) / (TIMED_SWEEPS + 1)  # The first value costs one sweep.


def _seconds_of_aso(P5: PhaseProblem) -> float:
    return _least_seconds(partial(solve_phases, P5.Z, P5.omega), repeats=2)


def _seconds_of_interior_point_sdr(P5: PhaseProblem) -> float:
    return _least_seconds(partial(conic_relaxation, P5, solver="CLARABEL"), repeats=1)


def _seconds_of_low_rank_sdr(P5: PhaseProblem) -> float:
    return _least_seconds(partial(solve_phases, P5.Z, P5.omega, "sdr-lowrank"), repeats=2)


@dataclass(frozen=True)
class _Timing:
    """The times of one method for P5."""

    name: str
    sizes: Sequence[int]  # RN
    seconds: RealArray  # a row for each replicate, and a column for each size

    def exponents(self) -> RealArray:
        """Fit each replicate's exponent over the last three sizes, where overheads matter least."""
        slopes, _ = np.polyfit(np.log(self.sizes[-3:]), np.log(self.seconds[:, -3:]).T, 1)
        return slopes


def _time_method(
    setting: Setting, name: str, sizes: Sequence[int], seconds_of: Callable[[PhaseProblem], float]
) -> _Timing:
    """Time a method at each size, several times over. Every replicate has its own instances."""
    replicates = LEAST_SAMPLES if setting.profile.thorough else 2
    seconds = np.zeros((replicates, len(sizes)))
    for replicate in range(replicates):
        for column, size in enumerate(sizes):
            # Every third instance is P5 at a random start, which takes no iterations to make.
            _, P5, _ = setting.phase_instance("complexity", 3 * replicate, N=size // IRS_COUNT)
            seconds[replicate, column] = seconds_of(P5)
    return _Timing(name, sizes, seconds)


def complexity(setting: Setting) -> Finding:
    """Fit the exponent of time against RN, once for each replicate."""
    sizes = setting.profile.interior_sizes
    time_method = partial(_time_method, setting)
    sweep = time_method("One ASO sweep", (*sizes, 150, 300, 600), _seconds_of_a_sweep)
    aso = time_method("ASO, to its end", sizes, _seconds_of_aso)
    interior_point = time_method("SDR, interior point", sizes, _seconds_of_interior_point_sdr)
    timings = [sweep, aso, interior_point]

    remarks = []
    if setting.profile.complete:
        low_rank = time_method("SDR, low rank", (*sizes, 60, 120), _seconds_of_low_rank_sdr)
        timings.append(low_rank)
        for sdr in (interior_point, low_rank):
            remarks.append(above(f"fitted exponent of {sdr.name}", sdr.exponents(), SDR_EXPONENT))

    ratio_at_largest = interior_point.seconds[:, -1] / aso.seconds[:, -1]
    stated = [
        within("exponent of an ASO sweep, less 2", sweep.exponents() - 2, MARGIN),
        above(f"log₁₀ of SDR's time over ASO's, RN = {sizes[-1]}", np.log10(ratio_at_largest)),
    ]

    curves = [
        doc.series(timing.name, timing.sizes, 1e3 * np.median(timing.seconds, axis=0))
        for timing in timings
    ]
    panel = doc.panel("Elements, RN", "Median time (ms)", curves, xscale="log", yscale="log")
    caption = (
        "The time that each method takes for the phase step P5, against the number of elements in "
        "all IRSs. One ASO sweep grows with the power "
        f"{doc.number(sweep.exponents().mean(), 2)} of RN. At RN = {sizes[-1]}, interior-point SDR "
        f"takes {doc.number(np.median(ratio_at_largest), 2)} times as long as all of ASO. Times, "
        "unlike all other numbers, vary between runs."
    )
    return Finding(stated, context=remarks, blocks=[doc.figure("complexity", caption, [panel])])


COMPLEXITY = DerivationClaim(
    id="complexity",
    reports_times=True,
    place="Sections III-D and III-E",
    paraphrase="An ASO sweep costs O((RN)²), and ASO costs less than semidefinite relaxation.",
    gist="ASO costs less than semidefinite relaxation",
    rule=(
        f"The fitted exponent of a sweep must be within {MARGIN} of 2, and an interior-point SDR "
        "must take longer than all of ASO. The manuscript also cites a worst case of more than "
        "O((RN)⁶) for a relaxation. No timing can confirm or refute that, so we do not test it, "
        "and the grade does not cover it."
    ),
    experiment=complexity,
    needs=("reflection",),
    cause="cost",
    grade_if_missed=SLIP,
)


def _seconds_to_form_z(scenario: Scenario, rng: np.random.Generator) -> float:
    channels = scenario.draw(rng)
    X = by_group(random_start(make_problem(channels), rng).W, "noncoherent")
    M = np.tile(np.eye(channels.Mu, dtype=complex), (channels.K, 1, 1))  # Any M costs the same.
    return _least_seconds(partial(channels.links.quadratic_term, X, M), repeats=5)


def _antennas(scenario: Scenario) -> int:
    return scenario.L * scenario.Mb + scenario.K * scenario.Mu


def overall_complexity(setting: Setting) -> Finding:
    """Time the forming of Z as the users and the APs grow, at a fixed number of elements."""
    small = Scenario(L=6, K=4, N=100)
    large = Scenario(L=48, K=32, N=100)
    growths = []
    for replicate in range(LEAST_SAMPLES):
        seconds_if_small = _seconds_to_form_z(small, named_rng(setting.seed, "overall", replicate))
        seconds_if_large = _seconds_to_form_z(large, named_rng(setting.seed, "overall", replicate))
        growths.append(seconds_if_large / seconds_if_small)

    # On a logarithmic scale, a timing that another process has disturbed widens the interval less.
    log_growths = np.log2(growths)
    log_per_antenna = log_growths - np.log2(_antennas(large) / _antennas(small))
    name = "log₂ of the growth of the time to form Z, for 8 times the APs and users"
    return Finding(
        stated=[below(name, log_growths, 1)],
        corrected=[below("log₂ of that growth over that of K·Mu + L·Mb", log_per_antenna, 1.5)],
    )


OVERALL_COMPLEXITY = DerivationClaim(
    id="overall-complexity",
    place="Section III-E",
    paraphrase="Algorithm 3 costs what its matrix inversions and its sweeps cost.",
    formula="cal(O)(I_3 (2 K M_U^3 + I_1 L K M_B^3 + I_2 R^2 N^2))",
    gist="the operation count covers the algorithm's cost",
    rule=(
        "In the printed count, the term in (RN)² has no factor of K or L. So at RN = 300, forming "
        "Z must not take twice as long for 8 times the APs and users. Our correction adds that "
        "factor."
    ),
    experiment=overall_complexity,
    needs=("reflection",),
    cause="cost",
    in_brief="The operation count leaves out the cost of forming the subproblems' matrices.",
    grade_if_missed=SLIP,
    repair="Add the cost of forming Z and A, which grows with the users and the APs.",
    corrected_formula="cal(O)(I_3 (dots + R^2 N^2 (I_2 + K M_U + L M_B)))",
)


def exhaustive_only(setting: Setting) -> Finding:
    """Prove discrete optima of P5 at the manuscript's size, where a search could not."""
    # One proof refutes the claim, and those with 2 bits take ten times as long.
    resolutions = (1, 2) if setting.profile.complete else (1,)
    is_proved = []
    times = []
    for index in range(LEAST_SAMPLES):
        _, P5, _ = setting.phase_instance("exhaustive-only", index, N=20)
        bits = resolutions[index % len(resolutions)]
        result, seconds = timed(partial(solve_phases, P5.Z, P5.omega, "exact", P5.alpha, bits))
        is_proved.append(result.proved)
        times.append(seconds)

    median_seconds = doc.number(float(np.median(times)), 2)
    remark = (
        f"Branch and bound proved {sum(is_proved)} of {len(is_proved)} optima at RN = 60, with at "
        f"most {2 ** resolutions[-1]} phases for each element, in a median of {median_seconds} s. "
        "That concerns the phase subproblem, which the passage is about. It says nothing of the "
        "joint problem or the worst case."
    )
    return Finding(
        stated=[exact("optima proved without exhaustive search", is_proved, 0)],
        blocks=[doc.text(remark)],
    )


EXHAUSTIVE_ONLY = DerivationClaim(
    id="exhaustive-only",
    reports_times=True,
    place="Section IV",
    paraphrase=(
        "To the authors' knowledge, only exhaustive search gives the discrete optimum, which is "
        "impractical."
    ),
    gist="only exhaustive search finds the discrete optimum",
    rule=(
        "No other method may prove the optimum of the discrete phase problem at the manuscript's "
        "size."
    ),
    experiment=exhaustive_only,
    needs=("reflection",),
    cause="exact",
    in_brief=(
        "The manuscript knows only of exhaustive search for the discrete optimum, but branch and "
        "bound finds that of the phase step quickly here, though its worst case is exponential too."
    ),
    grade_if_missed=SLIP,
    refutation=(
        "For the phase step, branch and bound proves the optimum too. The remark is hedged, and no "
        "result rests on it; we do not test it for the joint problem."
    ),
)

CLAIMS = (COMPLEXITY, OVERALL_COMPLEXITY, EXHAUSTIVE_ONLY)
