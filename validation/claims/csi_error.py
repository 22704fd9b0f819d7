"""Claims about the expectation over the CSI errors."""

import numpy as np

from refimpl import Design, Scenario, solve
from refimpl.arrays import ComplexArray, RealArray, complex_normal, energy, trace
from refimpl.model.factored import cascade
from refimpl.model.stacking import network_precoders
from refimpl.model.uncertainty import error_terms
from validation.cases import tolerances as tol
from validation.cases.drawn_errors import ERROR_COVARIANCE, drawn_covariances
from validation.cases.networks import EARLY, Case, Setting, make_case, stream
from validation.claims.derivation import KAPPAS, instances
from validation.claims.rules import Finding, exact
from validation.claims.verdicts import Claim
from validation.harness.moments import Moments
from validation.harness.statistics import estimate
from validation.report import document as doc

SAMPLES = 4000
CORRELATION = 0.9  # between neighbouring elements


def _small_cases(setting: Setting, purpose: str) -> list[Case]:
    """Draw a network with two IRSs, whose variances follow the rule below eq. (3)."""
    cases = []
    for index in range(setting.profile.instances):
        rng = stream(setting.seed, purpose, index)
        channels = Scenario(L=2, R=2, K=2, Mb=2, N=4, irs_x=(90, 130), kappa2=0.01).draw(rng)
        cases.append(make_case(f"draw {index + 1}", channels, "noncoherent", rng))
    return cases


def expectation_formula(setting: Setting) -> Finding:
    """Compare samples with eq. (13): as printed, and with each IRS's own variances."""
    single, summed = list[float](), list[float]()
    for case in _small_cases(setting, "expectation-formula"):
        ch, design, sampled = case.channels, case.after(EARLY), Moments()
        for batch in drawn_covariances(case, design, SAMPLES):
            sampled.add(trace(batch[:, :4]))
        averaged = ch.replace(
            var_G=np.broadcast_to(ch.var_G.mean(axis=0), ch.var_G.shape),
            var_S=np.broadcast_to(ch.var_S.mean(axis=1, keepdims=True), ch.var_S.shape),
        )
        for scores, channels in ((single, averaged), (summed, ch)):
            scores.append(
                sampled.z_scores(trace(error_terms(channels, design, "noncoherent"))).max()
            )
    return Finding(
        [exact("z-score, with the IRSs' mean variances", single, tol.Z_LIMIT)],
        [exact("z-score, with a sum over the IRSs", summed, tol.Z_LIMIT)],
    )


def _error_power(case: Case, design: Design, correlation: float) -> Moments:
    """Sample the power that errors in G and S cause, when they are correlated along each IRS."""
    ch, distance = case.channels, np.abs(np.subtract.outer(*[np.arange(case.channels.N)] * 2))
    mixing = np.linalg.cholesky(correlation**distance)

    def draw(estimates: ComplexArray, variance: RealArray) -> ComplexArray:
        white = complex_normal(case.rng, (SAMPLES // 2, *estimates.shape))
        return np.sqrt(variance)[..., None, None] * (mixing @ white)

    true = cascade(ch.G + draw(ch.G, ch.var_G), design.theta, ch.S + draw(ch.S, ch.var_S))
    X = np.hstack(list(network_precoders(design.W, case.transmission)))
    power = Moments()
    power.add(energy((true - cascade(ch.G, design.theta, ch.S)) @ X, (1, 2, 3)))
    return power


def phase_independence(setting: Setting) -> Finding:
    """Sample the error's power at two settings of the phases; then see how far κ² moves them."""
    scores: dict[float, list[float]] = {0.0: [], CORRELATION: []}
    for case in _small_cases(setting, "phase-independence"):
        design = case.after(50)
        other = Design(design.W, design.theta * (-1) ** np.arange(case.channels.N))
        for correlation, own in scores.items():
            first, second = (_error_power(case, at, correlation) for at in (design, other))
            own.append(float(abs(first.mean - second.mean) / np.hypot(first.error, second.error)))
    white = exact("z-score between two phase settings, white errors", scores[0.0], tol.Z_LIMIT)
    correlated = exact(
        f"the same, correlation {CORRELATION:g} along the IRS", scores[CORRELATION], tol.Z_LIMIT
    )

    def optimised(kappa2: float) -> ComplexArray:
        cases = instances(setting, "phase-shift", kappa2=kappa2)
        return np.array([solve(case.channels, start=case.start).theta.ravel() for case in cases])

    perfect = optimised(0.0)
    moved = [
        estimate(np.degrees(np.abs(np.angle(optimised(k) * perfect.conj()))).mean(axis=1))
        for k in KAPPAS
    ]
    axes = doc.panel(
        "Normalised CSI error κ²",
        "Mean phase change (°)",
        [doc.series("RJD, continuous", KAPPAS, moved, key="rjd")],
        xscale="log",
    )
    caption = (
        "How far the optimised phases move from those for perfect CSI, from one start. The error "
        "reaches them through Y and Ū, as the manuscript notes. Unrelated phases would differ "
        "by 90°."
    )
    return Finding(
        [white], context=[correlated], blocks=[doc.figure("phase-independence", caption, [axes])]
    )


EXPECTATION_FORMULA = Claim(
    id="expectation-formula",
    place="Proposition 2",
    paraphrase="Eq. (13) gives the expectation over the CSI errors.",
    formula=(
        'E_k = sum_l (delta^2_(D l k) p_l I + alpha^2 delta^2_(G k) "tr"(S_l Q_l S_l^H) I + '
        "alpha^2 "
        "delta^2_(S l) p_l G_k^H G_k + R N alpha^2 delta^2_(S l) delta^2_(G k) p_l I)"
    ),
    mended=ERROR_COVARIANCE,
    cause="variances",
    needs=("CSI error", "reflection"),
    rule=(
        "Eq. (3) gives each IRS its own variances, but eq. (13) has one for all; it is given "
        "their mean. Each term's trace at each user must be within six standard errors of its "
        "sample mean, on a small scenario with two IRSs."
    ),
    experiment=expectation_formula,
    repair="Eq. (13) needs the IRSs to share their variances. Sum its terms (b) to (d) over the "
    "IRSs, each with its own.",
)
PHASE_INDEPENDENCE = Claim(
    id="phase-independence",
    place="the abstract and Section III-A",
    paraphrase="The expectation over the CSI errors does not depend on the phases.",
    rule=(
        "Under the white errors of eq. (3), the sampled error power must not change, beyond six "
        "standard errors, when every other phase is turned by 180°. Correlated errors lie outside "
        "the manuscript's model, and are a remark."
    ),
    experiment=phase_independence,
    cause="variances",
    needs=("CSI error", "reflection"),
)
