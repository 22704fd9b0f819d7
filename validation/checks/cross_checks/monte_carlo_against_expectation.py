"""Proposition 2 against drawn error matrices."""

import numpy as np

from refimpl import Design
from refimpl.arrays import ComplexArray, trace
from validation.cases import tolerances as tol
from validation.cases.drawn_errors import ERROR_COVARIANCE, drawn_covariances
from validation.cases.networks import EARLY, LATE, Case, Setting
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.moments import Moments, hermitian_parts
from validation.report import document as doc

TERMS = ("term (a)", "term (b)", "term (c)", "term (d)", "their sum")
LEAST_SAMPLES, MOST_SAMPLES = 4000, 500_000


def _compare(
    case: Case, design: Design, subject: Subject, evidence: Evidence
) -> tuple[Moments, ComplexArray, ComplexArray]:
    terms = subject.error_terms(case.channels, design, case.transmission)
    expected = np.concatenate([terms, terms.sum(axis=0, keepdims=True)])
    pilot = trace(np.concatenate(list(drawn_covariances(case, design, 50)))).mean(axis=0)
    weights = np.divide(1, pilot, out=np.zeros_like(pilot), where=pilot > 0)  # users count alike
    entries, pooled, history = Moments(), Moments(), []
    for batch in drawn_covariances(case, design, MOST_SAMPLES):
        entries.add(hermitian_parts(batch))
        history.append((trace(batch) * weights).sum(axis=-1))
        pooled.add(history[-1])
        if pooled.count >= LEAST_SAMPLES:
            resolution = (tol.Z_LIMIT + tol.POWER_MARGIN) * pooled.error
            detectable = resolution / np.where(pooled.mean > 0, pooled.mean, 1)
            if detectable.max() <= tol.DETECTABLE:
                break
    target = (trace(expected) * weights).sum(axis=-1)
    for t, term in enumerate(TERMS):
        if pooled.error[t] > 0:
            varies = entries.error[t] > 1e-12 * pilot[t, :, None, None]
            z = (
                np.abs(entries.mean[t] - hermitian_parts(expected[t]))[varies]
                / entries.error[t][varies]
            )
            worst = max(np.max(z, initial=0), abs(pooled.mean[t] - target[t]) / pooled.error[t])
            evidence.measure(f"z-score, {term}", worst, tol.Z_LIMIT, case.name, z.size + 1)
        else:
            evidence.measure(
                "terms with no error that are not zero", float(np.any(expected[t])), 0, case.name
            )
    evidence.data["detectable"] = max(evidence.data.get("detectable", 0), detectable.max())
    return pooled, np.concatenate(history), target


def expectation(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare each term with its sample mean."""
    errors = []
    for index, case in enumerate(setting.cases("expectation")):
        design = case.after((EARLY, LATE, LATE, 0)[index % 4])
        _, history, target = _compare(case, design, subject, evidence)
        running = (
            np.cumsum(history[:LEAST_SAMPLES], axis=0) / np.arange(1, LEAST_SAMPLES + 1)[:, None]
        )
        errors.append(running / np.where(target > 0, target, np.nan) - 1)
    detectable = evidence.data["detectable"]
    evidence.measure(
        "terms in which a 5% error could hide", float(detectable > tol.DETECTABLE), 0, "all"
    )
    counts = np.unique(np.geomspace(4, LEAST_SAMPLES, 16).astype(int))
    curves = []
    for t, term in enumerate(TERMS):
        present = [error[counts - 1, t] for error in errors if np.isfinite(error[0, t])]
        if present:
            curves.append(doc.series(term, counts, np.sqrt(np.mean(np.square(present), axis=0))))
    if curves:
        curves.append(doc.series("1/√n", counts, 1 / np.sqrt(counts), style="guide"))
        axes = doc.panel(
            "Drawn errors, n", "Relative error of the mean", curves, xscale="log", yscale="log"
        )
        evidence.show(
            doc.text(
                f"In every case, an error of {doc.percent(detectable)} in any one term would be "
                "caught."
            ),
            doc.figure(
                "expectation",
                "Root mean square over the cases. A wrong term would level off instead of "
                "following 1/√n.",
                [axes],
            ),
        )
    else:
        evidence.show(
            doc.text("These channels have no CSI error, so every term must be exactly zero.")
        )


EXPECTATION = Check(
    id="expectation",
    title="The corrected error covariance against Monte Carlo",
    question=(
        "Is each term of Proposition 2, corrected to sum over the IRSs, the mean of what drawn "
        "error matrices cause?"
    ),
    formula=ERROR_COVARIANCE,
    method=(
        "Each entry of each term, and a trace pooled over the users, gets a z-score from its "
        "empirical standard error. Sampling goes on until a 5% error in any term would show as "
        "nine standard errors. Entries of zero variance are left out."
    ),
    run=expectation,
    catches=("α for α²",),
    runs_on=factored_channels,
    usual_seconds=3,
)
