"""Claims about Algorithms 2 and 3: ascent, quality and cost."""

from functools import partial

import numpy as np

from refimpl import Design, rate, solve, solve_phases
from refimpl.choices import Method, Transmission
from refimpl.convex.certificates import gap_scale
from refimpl.model.channels import TRANSMISSIONS
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.phases import aso, phase_problem, update_element
from refimpl.rjd.precoder import precoder_problem, solve_precoders
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import element_gain, largest_fall
from validation.claims.derivation import instances
from validation.claims.grades import FALSE, IN_PART
from validation.claims.rules import MISSED, Finding, below, exact
from validation.claims.verdicts import Claim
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


def _theta_step_falls(case: Case, refresh: bool) -> float:
    """Return the rate's largest fall over a θ step, with Y and Ū stale or refreshed."""
    ch, transmission, design, worst = case.channels, case.transmission, case.start, 0.0
    for _ in range(12):
        aux = auxiliaries(case.problem, design)
        W = solve_precoders(precoder_problem(case.problem, design.theta, aux), design.W).W
        middle = auxiliaries(case.problem, Design(W, design.theta))
        P5 = phase_problem(case.problem, W, middle if refresh else aux)
        design = Design(W, aso(P5, design.theta.ravel()).reshape(design.theta.shape))
        worst = max(worst, middle.rate - rate(ch, *design, transmission))
    return worst


def monotone_ascent(setting: Setting) -> Finding:
    """Look for a fall of the rate: as printed, and corrected per iteration and per step."""

    def falls(method: Method, transmission: Transmission) -> list[float]:
        cases = instances(setting, "monotone", transmission)
        runs = (
            solve(c.channels, method, transmission, start=c.start, tol=0, max_iter=20)
            for c in cases
        )
        return [np.max(-np.diff(run.history), initial=0) for run in runs]

    count = 2 * setting.profile.instances
    small = [case for case in setting.small_cases("monotone", count) if case.has_phases]
    quiet = [(c, c.channels.without_error().replace(noise=c.channels.noise / 100)) for c in small]
    small += [case._replace(channels=channels) for case, channels in quiet]
    stale, fresh = (
        np.array([_theta_step_falls(case, refresh) for case in small]) for refresh in (False, True)
    )
    seen = (
        f"With one signal model, the rate fell over a θ step in {np.sum(stale > tol.ROUNDING)} of "
        f"{len(small)} small networks. Half of them have perfect CSI and 20 dB less noise."
    )
    printed = exact(
        "fall over an iteration, as printed", falls("rjd-printed", "noncoherent"), tol.ROUNDING
    )
    return Finding(
        [
            printed,
            exact("fall over the θ step, even with one signal model", stale, tol.ROUNDING),
        ],
        [
            *(
                exact(f"fall over an iteration, one model, {t}", falls("rjd", t), tol.ROUNDING)
                for t in TRANSMISSIONS
            ),
            exact("fall over the θ step, with Y and Ū refreshed before it", fresh, tol.ROUNDING),
        ],
        blocks=[doc.text(seen)],
        gravity=FALSE if printed.outcome() == MISSED else IN_PART,  # whole iterations then ascend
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
    cause="aso",
    needs=("reflection",),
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
    cause="aso",
    needs=("reflection",),
)
MONOTONE_ASCENT = Claim(
    id="monotone-ascent",
    place="eq. (41)",
    paraphrase="No step of Algorithm 3 lowers the rate.",
    formula="R(W^(t+1), theta^(t+1)) limits(>=)^? R(W^(t+1), theta^t) limits(>=)^? R(W^t, theta^t)",
    rule=(
        "In 20 iterations of the algorithm as printed (with Ū in eq. (21)), the rate must never "
        "fall by more than rounding. Nor may it fall over a θ step, which is the first "
        "inequality. Falls are in bit/s/Hz."
    ),
    experiment=monotone_ascent,
    cause="two-models",
    repair="It is true with one signal model, and with Y and Ū refreshed before the phase "
    "step. Without that refresh, the rate rises over whole iterations only.",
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
