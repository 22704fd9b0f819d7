"""Claims about cost: of a phase update, of a whole iteration, and of the discrete optimum."""

from collections.abc import Callable, Sequence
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
from validation.cases.networks import Setting, stream
from validation.claims.grades import SLIP
from validation.claims.rules import LEAST_SAMPLES, Finding, above, below, exact, within
from validation.claims.verdicts import Claim
from validation.harness.statistics import timed
from validation.report import document as doc

MARGIN = 0.75  # on a fitted exponent, for overheads and caches


def _sweep_time(P5: PhaseProblem) -> float:
    sweeps, start = 20, np.ones(len(P5.omega), dtype=complex)
    z = np.zeros(len(start))
    run = partial(entry(phases.aso), planes(P5.Z), P5.omega, z, False, start, 0, -np.inf, sweeps)
    return timed(run, 3)[1] / (sweeps + 1)  # the first value costs one sweep


def _scaling(
    setting: Setting, sizes: Sequence[int], seconds: Callable[[PhaseProblem], float], count: int
) -> RealArray:
    """Time each size on each replicate; every replicate has its own instances."""
    return np.array(
        [
            [seconds(setting.phase_instance("complexity", 3 * i, N=size // 3)[1]) for size in sizes]
            for i in range(count)
        ]
    )


def _exponents(sizes: Sequence[int], times: RealArray) -> RealArray:
    """Fit over the last three sizes, where overheads matter least."""
    return np.polyfit(np.log(sizes[-3:]), np.log(times[:, -3:]).T, 1)[0]


def complexity(setting: Setting) -> Finding:
    """Fit the exponent of time against RN, once for each replicate."""
    sizes = setting.profile.interior_sizes
    methods: dict[str, tuple[Sequence[int], Callable[[PhaseProblem], float]]] = {
        "One ASO sweep": ((*sizes, 150, 300, 600), _sweep_time),
        "ASO, to its end": (sizes, lambda P5: timed(partial(solve_phases, P5.Z, P5.omega), 2)[1]),
        "SDR, interior point": (
            sizes,
            lambda P5: timed(partial(conic_relaxation, P5, solver="CLARABEL"))[1],
        ),
    }
    if setting.profile.complete:
        methods["SDR, low rank"] = (
            (*sizes, 60, 120),
            lambda P5: timed(partial(solve_phases, P5.Z, P5.omega, "sdr-lowrank"), 2)[1],
        )
    count = LEAST_SAMPLES if setting.profile.thorough else 2
    times = {name: _scaling(setting, *method, count) for name, method in methods.items()}
    fitted = {name: _exponents(methods[name][0], own) for name, own in times.items()}
    curves = [
        doc.series(name, methods[name][0], 1e3 * np.median(times[name], axis=0)) for name in methods
    ]
    axes = doc.panel("Elements, RN", "Median time (ms)", curves, xscale="log", yscale="log")
    ratio = times["SDR, interior point"][:, -1] / times["ASO, to its end"][:, -1]
    caption = "Measured cost. Times, unlike all other numbers, vary between runs."
    return Finding(
        [
            within("exponent of an ASO sweep, less 2", fitted["One ASO sweep"] - 2, MARGIN),
            above(f"log₁₀ of SDR's time over ASO's, RN = {sizes[-1]}", np.log10(ratio)),
        ],
        context=[
            above(f"fitted exponent of {name}", own, 6)
            for name, own in fitted.items()
            if "SDR" in name and setting.profile.complete
        ],
        blocks=[doc.figure("complexity", caption, [axes])],
    )


def overall_complexity(setting: Setting) -> Finding:
    """Time the forming of Z as the users and the APs grow, at a fixed number of elements."""
    growth, per_term = [], []
    for replicate in range(LEAST_SAMPLES):
        seconds, terms = [], []
        for L, K in ((6, 4), (48, 32)):
            rng = stream(setting.seed, "overall", replicate)
            channels = Scenario(L=L, K=K, N=100).draw(rng)
            X = by_group(random_start(make_problem(channels), rng).W, "noncoherent")
            M = np.tile(np.eye(channels.Mu, dtype=complex), (K, 1, 1))  # any M costs the same
            seconds.append(timed(partial(channels.links.quadratic_term, X, M), 5)[1])
            terms.append(L * channels.Mb + K * channels.Mu)
        growth.append(seconds[1] / seconds[0])
        per_term.append(np.log2(growth[-1] * terms[0] / terms[1]))
    return Finding(
        [below("growth of the time to form Z, for 8 times the APs and users", growth, 2)],
        [below("log₂ of that growth over the growth of K·Mu + L·Mb", per_term, 1.5)],
    )


def exhaustive_only(setting: Setting) -> Finding:
    """Prove discrete optima of P5 at the manuscript's size, where a search could not."""
    found = []
    for index in range(LEAST_SAMPLES):
        P5 = setting.phase_instance("exhaustive-only", index, N=20)[1]
        found.append(timed(partial(solve_phases, P5.Z, P5.omega, "exact", P5.alpha, 1 + index % 2)))
    proved = sum(result.proved for result, _ in found)
    seen = (
        f"Branch and bound proved {proved} of {len(found)} optima at RN = 60, with 1 and 2 "
        f"bits, in "
        f"a median of {doc.number(float(np.median([s for _, s in found])), 2)} s. That concerns "
        f"the phase "
        "subproblem, which the passage is about; it says nothing of the joint problem or the "
        "worst case."
    )
    return Finding(
        [exact("optima proved without exhaustive search", [float(r.proved) for r, _ in found], 0)],
        blocks=[doc.text(seen)],
    )


CLAIMS = (
    Claim(
        id="complexity",
        place="Sections III-D and III-E",
        paraphrase="An ASO sweep costs O((RN)²), and a relaxation more than O((RN)⁶).",
        rule=(
            f"The fitted exponent of a sweep must be within {MARGIN} of 2, and an interior-point "
            "SDR must take longer than all of ASO. The sixth power is a cited worst case, which no "
            "fit can confirm or refute, so SDR's exponent is a remark."
        ),
        experiment=complexity,
        cause="cost",
        gravity=SLIP,
        needs=("reflection",),
    ),
    Claim(
        id="overall-complexity",
        place="Section III-E",
        paraphrase="Algorithm 3 costs what its matrix inversions and its sweeps cost.",
        formula="cal(O)(I_3 (2 K M_U^3 + I_1 L K M_B^3 + I_2 R^2 N^2))",
        mended="cal(O)(I_3 (dots + R^2 N^2 (I_2 + K M_U + L M_B)))",
        rule=(
            "In the printed count, the term in (RN)² has no factor of K or L. So at RN = 300, "
            "forming Z must "
            "not take twice as long for 8 times the APs and users. The repair adds that factor."
        ),
        experiment=overall_complexity,
        gravity=SLIP,
        cause="cost",
        needs=("reflection",),
        repair="Add the cost of forming Z and A, which grows with the users and the APs.",
    ),
    Claim(
        id="exhaustive-only",
        place="Section IV",
        paraphrase="To the authors' knowledge, only exhaustive search gives the discrete "
        "optimum, which is impractical.",
        rule="No other method may prove the optimum of the discrete phase problem at the "
        "manuscript's size.",
        experiment=exhaustive_only,
        cause="exact",
        gravity=SLIP,
        refutation="For the phase step, branch and bound proves the optimum too. The remark is "
        "hedged, and no result rests on it; we do not test it for the joint problem.",
        needs=("reflection",),
    ),
)
