"""Claims about Algorithm 2 (ASO, for the phases) and Algorithm 3: their ascent."""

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
from validation.claims.claim import DerivationClaim, Example
from validation.claims.grades import FALSE, IN_PART
from validation.claims.instances import instances
from validation.claims.rules import MISSED, Finding, exact
from validation.report import document as doc

WATCHED_SWEEPS = 10  # of ASO, in which every element update is followed
WATCHED_ITERATIONS = 20  # of Algorithm 3
WATCHED_THETA_STEPS = 12


def aso_converges(setting: Setting) -> Finding:
    """Follow every element update, then test the limit."""
    falls = []
    gains_left = []
    for index in range(setting.profile.instances):
        _, P5, design = setting.phase_instance("aso-converges", index)
        theta = design.theta.flatten()  # a copy, which the updates change in place
        values = [P5.value(theta)]
        for _ in range(WATCHED_SWEEPS):
            for n in range(len(theta)):
                update_element(P5, theta, n, None)
                values.append(P5.value(theta))
        falls.append(largest_fall(np.array(values)))

        limit = solve_phases(P5.Z, P5.omega, alpha=P5.alpha, start=theta)
        gains_left.append(element_gain(P5, limit.theta) / gap_scale(P5, limit.upper_bound))

    return Finding(
        stated=[
            exact("relative fall at an element update", falls, tol.ROUNDING),
            exact("gain left in one element at the end", gains_left, tol.ELEMENT_GAIN),
        ]
    )


ASO_CONVERGES = DerivationClaim(
    id="aso-converges",
    place="Lemma 1",
    paraphrase="Algorithm 2 converges.",
    gist="Algorithm 2 converges",
    rule=(
        "P5's objective, which is bounded, must not fall at any element update of ten sweeps, and "
        "the limit must be optimal in each element."
    ),
    experiment=aso_converges,
    needs=("reflection",),
    cause="aso",
)


def _iteration_falls(setting: Setting, method: Method, transmission: Transmission) -> list[float]:
    """Return the rate's largest fall over a whole iteration, on each instance."""
    falls = []
    for case in instances(setting, "monotone", transmission):
        result = solve(
            case.channels,
            method,
            transmission,
            start=case.start,
            tol=0,
            max_iter=WATCHED_ITERATIONS,
        )
        falls.append(np.max(-np.diff(result.history), initial=0))
    return falls


def _theta_step_fall(case: Case, refresh: bool) -> float:
    """Return the rate's largest fall over a θ step.

    Algorithm 3 takes that step with the Y and Ū from before the W step, which are stale by then.
    With `refresh`, they are computed again after the W step.
    """
    problem = case.problem
    W, theta = case.start
    largest = 0.0
    for _ in range(WATCHED_THETA_STEPS):
        stale = auxiliaries(problem, Design(W, theta))
        W = solve_precoders(precoder_problem(problem, theta, stale), W).W
        fresh = auxiliaries(problem, Design(W, theta))

        P5 = phase_problem(problem, W, fresh if refresh else stale)
        theta = aso(P5, theta.ravel()).reshape(theta.shape)
        largest = max(largest, fresh.rate - rate(case.channels, W, theta, case.transmission))
    return largest


def _small_networks(setting: Setting) -> list[Case]:
    """Return small networks with IRSs, and then the same with perfect CSI and 20 dB less noise."""
    count = setting.profile.instances
    cases = [case for case in setting.small_cases("monotone", count) if case.has_phases]
    quiet_cases = []
    for case in cases:
        channels = case.channels.without_error().replace(noise=case.channels.noise / 100)
        quiet_cases.append(case._replace(channels=channels))
    return cases + quiet_cases


def monotone_ascent(setting: Setting) -> Finding:
    """Look for a fall of the rate: as printed, and corrected per iteration and per step."""
    networks = _small_networks(setting)
    stale_falls = np.array([_theta_step_fall(case, refresh=False) for case in networks])
    fresh_falls = np.array([_theta_step_fall(case, refresh=True) for case in networks])
    printed_falls = _iteration_falls(setting, "rjd-printed", "noncoherent")

    printed = exact("fall over an iteration, as printed", printed_falls, tol.ROUNDING)
    theta_step = exact(
        "fall over the θ step, even with one signal model", stale_falls, tol.ROUNDING
    )
    corrected = []
    for transmission in TRANSMISSIONS:
        falls = _iteration_falls(setting, "rjd", transmission)
        name = f"fall over an iteration, one model, {transmission}"
        corrected.append(exact(name, falls, tol.ROUNDING))
    corrected.append(
        exact("fall over the θ step, with Y and Ū refreshed before it", fresh_falls, tol.ROUNDING)
    )

    fallen = np.sum(stale_falls > tol.ROUNDING)
    remark = (
        f"With one signal model, the rate fell over a θ step in {fallen} of {len(networks)} small "
        "networks. Half of them have perfect CSI and 20 dB less noise."
    )
    # If only the θ step falls, whole iterations still ascend, and the claim is true in part.
    grade_if_missed = FALSE if printed.outcome() == MISSED else IN_PART
    return Finding(
        [printed, theta_step], corrected, blocks=[doc.text(remark)], grade_if_missed=grade_if_missed
    )


MONOTONE_ASCENT = DerivationClaim(
    id="monotone-ascent",
    place="eq. (41)",
    paraphrase="No step of Algorithm 3 lowers the rate.",
    formula="R(W^(t+1), theta^(t+1)) limits(>=)^? R(W^(t+1), theta^t) limits(>=)^? R(W^t, theta^t)",
    gist="no step of Algorithm 3 lowers the rate",
    rule=(
        "In 20 iterations of the algorithm as printed (with Ū in eq. (21)), the rate must never "
        "fall by more than rounding. Nor may it fall over a θ step, which is the first inequality. "
        "Falls are in bit/s/Hz."
    ),
    experiment=monotone_ascent,
    cause="two-models",
    in_brief=(
        "Contrary to the claim, a step can lower the rate; once the algorithm is corrected, a "
        "lower bound on it rises over every whole iteration."
    ),
    repair=(
        "It is true of the lower bound that P2 maximises, with one signal model, and with Y and Ū "
        "refreshed before the phase step. Without that refresh, the bound rises over whole "
        "iterations only. The average rate of eq. (9) has no such guarantee."
    ),
    example=Example(
        "Two single-antenna APs, one user, no IRS and perfect CSI.",
        """
        import numpy as np, refimpl
        channels = refimpl.Channels(D=np.reshape([1, 0.5], (2, 1, 1, 1)), p_max=1, noise=0.01)
        rates = refimpl.solve(channels, method="rjd-printed", max_iter=3).history
        print("rate at iterations 0 to 3:", *(f"{rate:.3f}" for rate in rates))
        """,
    ),
)
