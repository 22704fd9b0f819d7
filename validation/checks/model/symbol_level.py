"""The rate from first principles: symbols are sent through the network, and decoded."""

import itertools

import numpy as np
from scipy.special import erfc

from refimpl import Design
from refimpl.arrays import ComplexArray, RealArray, complex_normal
from refimpl.model.uncertainty import batch_sizes
from refimpl.rjd.auxiliaries import Auxiliaries
from validation.cases import tolerances as tol
from validation.cases.networks import EARLY, LATE, Case, Setting
from validation.cases.residuals import relative
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.moments import Moments, hermitian_parts
from validation.report import document as doc
from validation.report.blocks import Figure

SYMBOLS = 6000


def _transmit(
    case: Case, design: Design, subject: Subject, count: int
) -> tuple[ComplexArray, ComplexArray]:
    """Send symbol vectors through eqs. (2), (5) and (6), each with fresh errors and noise.

    Return each user's symbols, (count, K, streams), and what it receives, (count, K, Mu).
    """
    channels = case.channels
    L, K, _, d = design.W.shape

    def true_links(estimates: ComplexArray, variances: RealArray) -> ComplexArray:
        """Return `count` true values of one type of link. Exact links need no random numbers."""
        if variances.any():
            errors = complex_normal(case.rng, (count, *estimates.shape))
        else:
            errors = np.zeros((count, 1, 1, 1, 1))
        return estimates + np.sqrt(variances)[..., None, None] * errors

    # Coherent APs all send one set of symbols. Noncoherent APs each have their own.
    symbol_sets = 1 if case.transmission == "coherent" else L
    symbols = complex_normal(case.rng, (count, K, symbol_sets, d))
    sent = np.einsum("lkbd,skld->slb", design.W, np.broadcast_to(symbols, (count, K, L, d)))

    S = true_links(channels.S, channels.var_S)
    D = true_links(channels.D, channels.var_D)
    G = true_links(channels.G, channels.var_G)
    reflected = design.theta * np.einsum("slrnb,slb->srn", S, sent)
    received = np.einsum("slkbu,slb->sku", D.conj(), sent)
    received += np.einsum("srknu,srn->sku", G.conj(), reflected)
    received += np.sqrt(channels.noise)[:, None] * subject.complex_normal(case.rng, received.shape)
    return symbols.reshape(count, K, -1), received


def _decoding_error_z_scores(
    case: Case, design: Design, aux: Auxiliaries, subject: Subject
) -> dict[str, RealArray]:
    """Return the z-scores of the decoding error's two second moments, by their names."""
    covariance = Moments()
    pseudo_covariance = Moments()
    rows, columns = np.triu_indices(aux.Y.shape[-1])  # The pseudo-covariance is symmetric.
    for batch in batch_sizes(case.channels, SYMBOLS):
        symbols, received = _transmit(case, design, subject, batch)
        errors = np.einsum("kuj,sku->skj", aux.Y.conj(), received) - symbols
        covariance.add(hermitian_parts(errors[..., :, None] * errors[..., None, :].conj()))

        products = np.ascontiguousarray(errors[..., rows] * errors[..., columns])
        pseudo_covariance.add(products.view(np.float64))  # real and imaginary parts side by side

    expected = hermitian_parts(np.linalg.inv(aux.U_bar))
    return {
        "z-score, E[e eᴴ] against Ū⁻¹": covariance.z_scores(expected),
        "z-score, E[e eᵀ] against 0": pseudo_covariance.z_scores(0.0),
    }


def _tail_figure(z_scores: RealArray) -> Figure:
    """Plot how many z-scores exceed each level, beside the tail of a normal distribution."""
    levels = np.linspace(0, z_scores.max(), 20, endpoint=False)
    observed = [np.mean(z_scores > level) for level in levels]
    curves = [
        doc.series("Observed", levels, observed, style="points"),
        doc.series("Standard normal", levels, erfc(levels / np.sqrt(2)), style="guide"),
    ]
    panel = doc.panel("z", "Share of |z-scores| above z", curves, yscale="log")
    caption = (
        "How far the simulated error covariances lie from their formula, over all tested "
        "networks. A z-score is one entry's deviation in standard errors, and the points give the "
        f"share of all {z_scores.size:,} that exceed z. If the formula is right, they follow the "
        "dotted normal tail. A wrong formula would lift them above it."
    )
    return doc.figure("symbols", caption, [panel])


def check_symbol_level(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the error of decoded symbols with the covariance Ū⁻¹ that the rate rests on.

    The rate must be Σ w log₂ det Ū, and Ū⁻¹ must be the covariance that the simulated receiver
    sees. The simulation uses no formula for a covariance, so together these confirm the rate.
    """
    all_z_scores = []
    iterations = itertools.cycle((EARLY, LATE, LATE, 0))
    for case in setting.cases("symbols"):
        design = case.after(next(iterations))
        aux = subject.auxiliaries(case.problem, design)

        log_determinants = np.linalg.slogdet(aux.U_bar).logabsdet
        rate_from_mse = case.channels.weights @ log_determinants / np.log(2)
        rate = subject.rate(case.channels, *design, case.transmission)
        difference = relative(rate, rate_from_mse)
        evidence.measure("rate against Σ w log₂ det Ū", difference, tol.ROUNDING, case.name)

        for name, z_scores in _decoding_error_z_scores(case, design, aux, subject).items():
            evidence.measure(name, z_scores.max(), tol.Z_LIMIT, case.name, count=z_scores.size)
            all_z_scores.append(z_scores)
    evidence.show(_tail_figure(np.concatenate(all_z_scores)))


SYMBOL_LEVEL = Check(
    id="symbols",
    title="The rate from transmitted symbols",
    question="Is Ū⁻¹ the error covariance that a receiver really sees, and is that error circular?",
    formula=(
        "e_k = Y_k^H y_k - s_k, quad EE[e_k e_k^H] = macron(U)_k^(-1), quad EE[e_k e_k^T] = 0, "
        'quad "rate" = sum_k w_k log_2 det macron(U)_k'
    ),
    method=(
        f"{SYMBOLS:,} Gaussian symbol vectors pass through each network link by link, each with "
        "fresh channel errors and noise. No covariance formula is used. Standard errors are "
        "empirical."
    ),
    run=check_symbol_level,
    catches=("ln for log₂", "real for complex noise"),
    runs_on=factored_channels,
    usual_seconds=3,
)
