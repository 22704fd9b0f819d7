"""Claims about Algorithms 2 and 3: ascent, quality and cost."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from refimpl import Design, rate, solve, solve_phases
from refimpl.arrays import RealArray
from refimpl.convex.certificates import gap_scale
from refimpl.convex.sdr import conic_relaxation
from refimpl.kernels import phases as compiled
from refimpl.kernels.relaxation import planes
from refimpl.model.channels import TRANSMISSIONS
from refimpl.solvers.auxiliaries import auxiliaries
from refimpl.solvers.phases import PhaseProblem, aso, phase_problem, update_element
from refimpl.solvers.precoder import precoder_problem, solve_precoders
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import element_gain, largest_fall
from validation.claims.derivation import instances
from validation.claims.rules import LEAST_SAMPLES, Finding, above, below, exact, within
from validation.claims.verdicts import Claim
from validation.harness.statistics import timed
from validation.report import document as doc


def aso_converges(setting: Setting) -> Finding:
    """Follow every element update, then test the limit."""
    falls, gains = [], []
    for index in range(setting.profile.instances):
        _, P5, design = setting.phase_instance("aso-converges", index)
        theta, values = design.theta.flatten(), [P5.value(design.theta.ravel())]
        for n in np.tile(np.arange(len(theta)), 10):
            update_element(P5, theta, n, None)
            values.append(P5.value(theta))
        falls.append(largest_fall(np.array(values)))
        limit = solve_phases(P5.Z, P5.omega, alpha=P5.alpha, start=theta)
        gains.append(element_gain(P5, limit.theta) / gap_scale(P5, limit.upper_bound))
    return Finding(
        [
            exact("relative fall at an element update", falls, tol.ROUNDING),
            exact("gain left in one element at the end", gains, tol.ELEMENT_GAIN),
        ]
    )


def aso_quality(setting: Setting) -> Finding:
    """Score ASO and randomised SDR against the certified bound."""
    gaps = []
    for index in range(3 * setting.profile.instances):
        case, P5, design = setting.phase_instance("aso-quality", index)
        run = partial(solve_phases, P5.Z, P5.omega, alpha=P5.alpha, seed=case.rng)
        ours, sdr = run(start=design.theta), run("sdr-lowrank")
        gaps.append(
            100
            * (sdr.upper_bound - np.array([ours.value, sdr.value]))
            / gap_scale(P5, sdr.upper_bound)
        )
    by_aso, by_sdr = np.maximum(gaps, 0).T
    proved = (
        f"ASO is proved globally optimal in {np.sum(by_aso <= 100 * tol.CERTIFIED)} of "
        f"{len(by_aso)} instances"
    )
    return Finding(
        [
            below("ASO's gap to the bound (%)", by_aso, 1),
            below("ASO's gap less SDR's (%)", by_aso - by_sdr, 1),
        ],
        blocks=[doc.text(f"{proved}; its worst gap is {doc.number(by_aso.max())}%.")],
    )


def _seconds(call: Callable[[], object], repeats: int) -> float:
    return timed(call, repeats)[1]


def _sweep_time(P5: PhaseProblem) -> float:
    sweeps, n = 20, len(P5.omega)
    run = partial(
        compiled.aso, planes(P5.Z), P5.omega, np.ones(n, dtype=complex), 0, -np.inf, sweeps
    )
    return _seconds(run, 3) / (sweeps + 1)  # the first value costs one sweep


def _scaling(
    setting: Setting, sizes: Sequence[int], seconds: Callable[[PhaseProblem], float]
) -> RealArray:
    """Time each size on each replicate; every replicate has its own instances."""
    return np.array(
        [
            [
                seconds(setting.phase_instance("complexity", 3 * replicate, N=size // 3)[1])
                for size in sizes
            ]
            for replicate in range(LEAST_SAMPLES)
        ]
    )


def complexity(setting: Setting) -> Finding:
    """Fit the exponent of time against RN, once for each replicate."""
    methods: dict[str, tuple[Sequence[int], Callable[[PhaseProblem], float]]] = {
        "One ASO sweep": ((150, 300, 600), _sweep_time),
        "Low-rank SDR": (
            (30, 60, 120),
            lambda P5: _seconds(partial(solve_phases, P5.Z, P5.omega, "sdr-lowrank"), 2),
        ),
    }
    if setting.profile.thorough:
        methods["SDR with SCS"] = (
            (9, 15, 24),
            lambda P5: _seconds(partial(conic_relaxation, P5), 1),
        )
    exponents, curves = {}, []
    for name, (sizes, seconds) in methods.items():
        times = _scaling(setting, sizes, seconds)
        exponents[name] = np.polyfit(np.log(sizes), np.log(times).T, 1)[0]
        curves.append(doc.series(name, sizes, 1e3 * np.median(times, axis=0)))
    sweep = within("exponent of an ASO sweep, less 2", exponents.pop("One ASO sweep") - 2, 0.75)
    axes = doc.panel("Elements, RN", "Median time (ms)", curves, xscale="log", yscale="log")
    return Finding(
        [sweep, *(above(f"exponent, {name}", own, 6) for name, own in exponents.items())],
        [sweep, *(below(f"exponent, {name}", own, 6) for name, own in exponents.items())],
        blocks=[
            doc.figure(
                "complexity",
                "Measured cost. Times, unlike all other numbers, vary between runs.",
                [axes],
            )
        ],
    )


def _theta_step_falls(case: Case, refresh: bool) -> float:
    """Return the rate's largest fall over a θ step, with Y and Ū stale or refreshed."""
    ch, transmission, design, worst = case.channels, case.transmission, case.start, 0.0
    for _ in range(12):
        aux = auxiliaries(ch, design, transmission)
        W = solve_precoders(precoder_problem(ch, design.theta, aux, transmission), design.W).W
        middle = auxiliaries(ch, Design(W, design.theta), transmission)
        P5 = phase_problem(ch, W, middle if refresh else aux, transmission)
        design = Design(W, aso(P5, design.theta.ravel()).reshape(design.theta.shape))
        worst = max(worst, middle.rate - rate(ch, *design, transmission))
    return worst


def monotone_ascent(setting: Setting) -> Finding:
    """Look for a fall of the rate: as printed, and corrected per iteration and per step."""

    def falls(method: str, transmission: str) -> list[float]:
        cases = instances(setting, "monotone", transmission)
        runs = (
            solve(c.channels, method, transmission, start=c.start, tol=0, max_iter=20)
            for c in cases
        )
        return [np.max(-np.diff(run.history), initial=0) for run in runs]

    small = [
        case
        for case in setting.small_cases("monotone", 2 * setting.profile.instances)
        if case.has_phases
    ]
    quiet = [(c, c.channels.without_error().replace(noise=c.channels.noise / 100)) for c in small]
    small += [case._replace(channels=channels) for case, channels in quiet]
    stale, fresh = (
        np.array([_theta_step_falls(case, refresh) for case in small]) for refresh in (False, True)
    )
    share = f"{np.sum(stale > tol.ROUNDING)} of {len(small)}"
    return Finding(
        [
            exact(
                "fall over an iteration, as printed",
                falls("rjd-printed", "noncoherent"),
                tol.ROUNDING,
            )
        ],
        context=[
            *(
                exact(f"fall over an iteration, consistent, {t}", falls("rjd", t), tol.ROUNDING)
                for t in TRANSMISSIONS
            ),
            exact("fall over the θ step, consistent", stale, tol.ROUNDING),
            exact("the same, with Y and Ū refreshed before P5", fresh, tol.ROUNDING),
        ],
        blocks=[
            doc.text(
                f"With one signal model, the rate fell over a θ step in {share} small networks. "
                "Half of them have perfect CSI and 20 dB less noise."
            )
        ],
    )


ASO_CONVERGES = Claim(
    id="aso-converges",
    place="Lemma 1",
    paraphrase="Algorithm 2 converges.",
    rule=(
        "P5's objective, which is bounded, must not fall at any element update of ten sweeps, "
        "and the limit must be optimal in each element."
    ),
    experiment=aso_converges,
    correction="Do not rely on Algorithm 2 reaching a coordinate-wise optimum.",
)
ASO_QUALITY = Claim(
    id="aso-quality",
    place="Section III-D",
    paraphrase="ASO can stand in for semidefinite relaxation.",
    rule=(
        "ASO's mean gap to the certified bound must be under 1%, and under one point more than "
        "that of SDR with 100 randomisations. Gaps are shares of the bound less the mean value "
        "of random phases."
    ),
    experiment=aso_quality,
    correction="Check ASO's result against the certified bound before relying on it.",
)
COMPLEXITY = Claim(
    id="complexity",
    place="Sections III-D and III-E",
    paraphrase="An ASO sweep costs O((RN)²), and a relaxation more than O((RN)⁶).",
    rule=(
        "The fitted exponent of a sweep must be within 0.75 of 2, a margin for overheads and "
        "caches, and that of each relaxation above 6. Fits describe these sizes, and are no "
        "asymptotic proof."
    ),
    experiment=complexity,
    correction=(
        "The sixth power is a worst case for generic interior-point solvers. First-order and "
        "low-rank methods solve the relaxation far faster."
    ),
)
MONOTONE_ASCENT = Claim(
    id="monotone-ascent",
    place="eq. (41)",
    paraphrase="Algorithm 3 never lowers the rate.",
    formula="R(W^(t+1), theta^(t+1)) limits(>=)^? R(W^(t+1), theta^t) limits(>=)^? R(W^t, theta^t)",
    rule=(
        "In 20 iterations of the algorithm as printed (with Ū in eq. (21)), the rate must never "
        "fall by more than rounding. Falls are in bit/s/Hz."
    ),
    experiment=monotone_ascent,
    correction="Do not type in Algorithm 3 as printed. With one signal model it ascends over each "
    "iteration; the first inequality of eq. (41) also needs Y and Ū refreshed before P5.",
    example=(
        "Two single-antenna APs, one user, no IRS and perfect CSI.",
        """
        import numpy as np, refimpl
        channels = refimpl.Channels(D=np.reshape([1, 0.5], (2, 1, 1, 1)), p_max=1, noise=0.01)
        rates = refimpl.solve(channels, method="rjd-printed", max_iter=3).history
        print("rate at iterations 0 to 3:", *(f"{rate:.3f}" for rate in rates))
        """,
    ),
)
