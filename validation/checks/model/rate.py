"""The rate from first principles, its surrogate, and its place below the average rate."""

import numpy as np
from scipy.special import erfc

from refimpl import Channels, Design
from refimpl.arrays import LN2, ComplexArray, RealArray, complex_normal
from refimpl.model.uncertainty import batch_sizes
from refimpl.rjd.auxiliaries import surrogate
from refimpl.rjd.start import random_start
from validation.cases import tolerances as tol
from validation.cases.networks import EARLY, LATE, Case, Setting
from validation.cases.residuals import relative
from validation.checks.framework.check import Check, any_channels, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.moments import Moments, hermitian_parts
from validation.report import document as doc

SYMBOLS = 6000
AVERAGE_SAMPLES = 1000


def transmit(
    case: Case, design: Design, subject: Subject, count: int
) -> tuple[ComplexArray, ComplexArray]:
    """Send symbol vectors through eqs. (2), (5) and (6), each with fresh errors and noise.

    Return each user's symbols, (count, K, streams), and what it receives, (count, K, Mu).
    """
    ch: Channels = case.channels
    L, K, _, d = design.W.shape

    def true(estimates: ComplexArray, variance: RealArray) -> ComplexArray:
        errors = (
            complex_normal(case.rng, (count, *estimates.shape))
            if variance.any()
            else np.zeros((count, 1, 1, 1, 1))
        )
        return estimates + np.sqrt(variance)[..., None, None] * errors

    symbols = complex_normal(case.rng, (count, K, 1 if case.transmission == "coherent" else L, d))
    sent = np.einsum("lkbd,skld->slb", design.W, np.broadcast_to(symbols, (count, K, L, d)))
    reflected = design.theta * np.einsum("slrnb,slb->srn", true(ch.S, ch.var_S), sent)
    received = np.einsum("slkbu,slb->sku", true(ch.D, ch.var_D).conj(), sent)
    received += np.einsum("srknu,srn->sku", true(ch.G, ch.var_G).conj(), reflected)
    received += np.sqrt(ch.noise)[:, None] * subject.complex_normal(case.rng, received.shape)
    return symbols.reshape(count, K, -1), received


def symbol_level(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the decoding error's moments with Ū^-1 and with zero."""
    scores = []
    for index, case in enumerate(setting.cases("symbols")):
        ch, design = case.channels, case.after((EARLY, LATE, LATE, 0)[index % 4])
        aux = subject.auxiliaries(case.problem, design)
        from_mse = ch.weights @ np.linalg.slogdet(aux.U_bar)[1] / np.log(2)
        found = subject.rate(ch, *design, case.transmission)
        evidence.measure(
            "rate against Σ w log₂ det Ū", relative(found, from_mse), tol.ROUNDING, case.name
        )
        covariance, pseudo = Moments(), Moments()
        upper = np.triu_indices(aux.Y.shape[-1])
        for size in batch_sizes(ch, SYMBOLS):
            symbols, received = transmit(case, design, subject, size)
            e = np.einsum("kuj,sku->skj", aux.Y.conj(), received) - symbols
            covariance.add(hermitian_parts(e[..., :, None] * e[..., None, :].conj()))
            pseudo.add(np.ascontiguousarray(e[..., upper[0]] * e[..., upper[1]]).view(np.float64))
        comparisons = {
            "z-score, E[e eᴴ] against Ū⁻¹": covariance.z_scores(
                hermitian_parts(np.linalg.inv(aux.U_bar))
            ),
            "z-score, E[e eᵀ] against 0": pseudo.z_scores(0.0),
        }
        for name, z in comparisons.items():
            evidence.measure(name, z.max(), tol.Z_LIMIT, case.name, z.size)
            scores.append(z)
    evidence.show(_tail_figure(np.concatenate(scores)))


def _tail_figure(scores: RealArray) -> doc.Block:
    levels = np.linspace(0, scores.max(), 20, endpoint=False)
    curves = [
        doc.series(
            "Observed", levels, [np.mean(scores > level) for level in levels], style="points"
        ),
        doc.series("Standard normal", levels, erfc(levels / np.sqrt(2)), style="guide"),
    ]
    axes = doc.panel("z", "Share of |z-scores| above z", curves, yscale="log")
    return doc.figure(
        "symbols", f"All {scores.size:,} z-scores against what sampling alone gives.", [axes]
    )


def surrogate_identities(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that f1 touches the rate, and that P5 is f1 up to a constant."""
    for case in setting.cases("surrogate"):
        ch, transmission = case.channels, case.transmission
        for name, design in case.iterates():
            aux, rate = (
                subject.auxiliaries(case.problem, design),
                subject.rate(ch, *design, transmission),
            )
            touch = relative(surrogate(case.problem, design, aux), rate)
            evidence.measure("f1 against the rate", touch, tol.ROUNDING, name)
            if case.has_phases:
                other = random_start(case.problem, case.rng, design.W.shape[-1])
                W = (design.W + other.W) / 2  # P5 is built after W has moved, with Y and Ū stale
                P5 = subject.phase_problem(case.problem, W, aux)
                phases = (design.theta, other.theta, -other.theta)
                f1 = np.array(
                    [LN2 * surrogate(case.problem, Design(W, theta), aux) for theta in phases]
                )
                offsets = f1 - P5.value(np.array([theta.ravel() for theta in phases]))
                spread = np.ptp(offsets) / (np.abs(f1).max() or 1.0)
                evidence.measure("change in f1 − P5 over the phases", spread, tol.ROUNDING, name)


def jensen(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that the rate is not above the sampled eq. (9)."""
    rates, gaps = [], []
    for index, case in enumerate(setting.cases("jensen")):
        ch, design = case.channels, case.after((LATE, EARLY, EARLY, LATE)[index % 4])
        rate = subject.rate(ch, *design, case.transmission)
        average = subject.average_rate(
            ch, *design, case.transmission, samples=AVERAGE_SAMPLES, seed=case.rng
        )
        error = average.standard_error + tol.ROUNDING * rate or 1.0
        evidence.measure(
            "z-score, rate above the average rate",
            (rate - average.mean) / error,
            tol.Z_LIMIT,
            case.name,
        )
        rates.append(rate)
        gaps.append(average.mean - rate)
    evidence.show(
        doc.text(
            f"The average rate less the rate ranged from {doc.number(round(min(gaps), 6))} to "
            f"{doc.number(round(max(gaps), 6))} bit/s/Hz, at rates from {doc.number(min(rates))} "
            f"to {doc.number(max(rates))}."
        )
    )


SYMBOL_LEVEL = Check(
    id="symbols",
    title="The rate from transmitted symbols",
    question="Is Ū⁻¹ the error covariance that a receiver really sees, and is that error circular?",
    formula=(
        "e_k = Y_k^H y_k - s_k, quad EE[e_k e_k^H] = macron(U)_k^(-1), quad EE[e_k e_k^T] = 0, "
        "quad "
        '"rate" = sum_k w_k log_2 det macron(U)_k'
    ),
    method=(
        f"{SYMBOLS:,} Gaussian symbol vectors pass through each network link by link, each with "
        "fresh channel errors and noise. No covariance formula is used. Standard errors are "
        "empirical."
    ),
    run=symbol_level,
    catches=("ln for log₂", "real for complex noise"),
    runs_on=factored_channels,
    usual_seconds=3,
)
SURROGATE = Check(
    id="surrogate",
    title="The corrected surrogate and P5",
    question=(
        "With one signal model, does the corrected f1 equal the rate after the Y and U steps, "
        "and is P5's objective f1 up to a constant?"
    ),
    formula=(
        'f_1 = sum_k w_k (ln det macron(U)_k + "tr" (I - macron(U)_k EE[e_k e_k^H])) = -theta^H Z '
        'theta + 2 "Re" theta^H omega + "constant"'
    ),
    method=(
        "f1 is evaluated from the received covariances, without Z or ω, at three settings of the "
        "phases."
    ),
    run=surrogate_identities,
    catches=("RN for N", "weights ignored", "CSI error left out of the rate", "no transpose in Z"),
    runs_on=any_channels,
)
JENSEN = Check(
    id="jensen",
    title="The rate is a lower bound",
    question="Is the rate at most the average rate of eq. (9), as Jensen's inequality requires?",
    formula="log_2 det(I + B B^H EE[V]^(-1)) <= EE[log_2 det(I + B B^H V^(-1))]",
    method=f"Eq. (9) is averaged over {AVERAGE_SAMPLES:,} drawn errors. The test is one-sided.",
    run=jensen,
    catches=("term (c) dropped",),
    runs_on=any_channels,
)
