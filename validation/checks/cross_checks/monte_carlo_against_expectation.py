"""Cross-check: the analytic error covariance is the mean over drawn error matrices.

Proposition 2, eq. (13), gives the covariance that the CSI error causes at each user as a sum of
four terms. Each term, and their sum, is compared with a Monte Carlo mean in two ways: entry by
entry, and by its pooled trace. That is the sum of its traces over the users, weighted so that all
users count alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from refimpl import Design
from refimpl.arrays import ComplexArray, RealArray, trace
from validation.cases import tolerances as tol
from validation.cases.drawn_errors import ERROR_COVARIANCE, drawn_covariances
from validation.cases.networks import EARLY, LATE, Case, Setting
from validation.checks.cross_checks.sources import full_size_source, is_full_size
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.moments import Moments, hermitian_parts
from validation.report import document as doc
from validation.report.blocks import Block

TERMS = ("term (a)", "term (b)", "term (c)", "term (d)", "their sum")
PILOT_SAMPLES = 50  # they give only the rough size of each term at each user
LEAST_SAMPLES = 4000
MOST_SAMPLES = 500_000
TABULATED_SAMPLES = (4, 40, 400, LEAST_SAMPLES)  # at which the error of the mean is stored

_ITERATIONS = (EARLY, LATE, LATE, 0)  # of RJD, for the designs of successive cases
_NO_VARIANCE = 1e-12  # an entry is constant if its standard error is below this share of the trace


class Example(TypedDict):
    """One network's error powers, as results.json holds them. Each list follows TERMS.

    A power is that at one antenna, as a multiple of the noise power, and averaged over the users.
    """

    source: str
    transmission: str
    samples: int
    analytic: list[float]
    estimate: list[float]
    standard_error: list[float]


class Convergence(TypedDict):
    """How the error of the sample mean falls, as results.json holds it."""

    cases: int
    samples: list[int]
    errors: dict[str, list[float]]  # by term that is not zero: relative, a root mean square


@dataclass(frozen=True)
class _Sample:
    """The covariances that drawn errors caused. Each array has an axis for the five TERMS."""

    entries: Moments  # of the matrices' independent real numbers, (5, K, Mu, Mu)
    pooled: Moments  # of the pooled traces, (5,)
    pooled_by_draw: RealArray  # (draws, 5)
    powers: Moments  # of the error powers, as in `Example`, (5,)
    rough_traces: RealArray  # from the pilot sample, (5, K)
    detectable: float  # the least relative error that would be caught in whichever term


def compare_with_monte_carlo(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare each analytic term with its sample mean, and plot how that mean converges."""
    detectable: float = 0
    running_errors = []
    for index, case in enumerate(setting.cases("expectation")):
        design = case.after(_ITERATIONS[index % len(_ITERATIONS)])
        terms = subject.error_terms(case.channels, design, case.transmission)
        analytic = np.concatenate([terms, terms.sum(axis=0, keepdims=True)])

        sample = _draw_until_precise(case, design)
        _measure_z_scores(sample, analytic, case.name, evidence)
        detectable = max(detectable, sample.detectable)
        running_errors.append(_running_error(sample, analytic))
        if is_full_size(case) and "example" not in evidence.data:
            evidence.data["example"] = _example(setting, case, sample, analytic)

    errors = _typical_errors(running_errors, np.array(TABULATED_SAMPLES))
    evidence.data["convergence"] = Convergence(
        cases=len(running_errors), samples=list(TABULATED_SAMPLES), errors=errors
    )
    evidence.data["detectable"] = detectable
    could_hide = detectable > tol.DETECTABLE
    evidence.measure("terms in which a 5% error could hide", float(could_hide), 0, "all")
    evidence.show(*_convergence_blocks(running_errors, detectable))


def _pooled_traces(covariances: ComplexArray, rough_traces: RealArray) -> RealArray:
    """Sum the users' traces, each as a share of its rough size: (..., 5, K, Mu, Mu) to (..., 5)."""
    weights = np.divide(1, rough_traces, out=np.zeros_like(rough_traces), where=rough_traces > 0)
    return (trace(covariances) * weights).sum(axis=-1)


def _error_powers(covariances: ComplexArray, case: Case) -> RealArray:
    """Return the error powers that `Example` defines: (..., 5, K, Mu, Mu) to (..., 5)."""
    noise_at_all_antennas = case.channels.Mu * case.channels.noise
    return (trace(covariances) / noise_at_all_antennas).mean(axis=-1)


def _example(setting: Setting, case: Case, sample: _Sample, analytic: ComplexArray) -> Example:
    """Set one network's analytic error powers beside their estimates."""
    return Example(
        source=full_size_source(setting),
        transmission=case.transmission,
        samples=sample.powers.count,
        analytic=_error_powers(analytic, case).tolist(),
        estimate=sample.powers.mean.tolist(),
        standard_error=sample.powers.error.tolist(),
    )


def _detectable_error(pooled: Moments) -> float:
    """Return the least relative error that the sample would expose in whichever term."""
    resolution = (tol.Z_LIMIT + tol.POWER_MARGIN) * pooled.error
    return float(np.max(resolution / np.where(pooled.mean > 0, pooled.mean, 1)))


def _draw_until_precise(case: Case, design: Design) -> _Sample:
    """Draw errors until a mistake of the size `tol.DETECTABLE` would show in any term."""
    pilot = np.concatenate(list(drawn_covariances(case, design, PILOT_SAMPLES)))
    rough_traces = trace(pilot).mean(axis=0)

    entries = Moments()
    pooled = Moments()
    powers = Moments()
    pooled_batches = []
    for covariances in drawn_covariances(case, design, MOST_SAMPLES):
        pooled_batch = _pooled_traces(covariances, rough_traces)
        entries.add(hermitian_parts(covariances))
        pooled.add(pooled_batch)
        powers.add(_error_powers(covariances, case))
        pooled_batches.append(pooled_batch)
        if pooled.count >= LEAST_SAMPLES and _detectable_error(pooled) <= tol.DETECTABLE:
            break

    pooled_by_draw = np.concatenate(pooled_batches)
    return _Sample(entries, pooled, pooled_by_draw, powers, rough_traces, _detectable_error(pooled))


def _measure_z_scores(
    sample: _Sample, analytic: ComplexArray, case_name: str, evidence: Evidence
) -> None:
    """Record how many standard errors lie between each analytic term and its sample mean."""
    analytic_pooled = _pooled_traces(analytic, sample.rough_traces)
    for t, term in enumerate(TERMS):
        if sample.pooled.error[t] > 0:
            deviations = np.abs(sample.entries.mean[t] - hermitian_parts(analytic[t]))
            standard_errors = sample.entries.error[t]
            varies = standard_errors > _NO_VARIANCE * sample.rough_traces[t, :, None, None]
            entry_z = deviations[varies] / standard_errors[varies]
            pooled_z = abs(sample.pooled.mean[t] - analytic_pooled[t]) / sample.pooled.error[t]

            worst = max(np.max(entry_z, initial=0), pooled_z)
            evidence.measure(f"z-score, {term}", worst, tol.Z_LIMIT, case_name, entry_z.size + 1)
        else:
            is_zero = not np.any(analytic[t])
            evidence.holds("terms with no error that are not zero", is_zero, case_name)


def _running_error(sample: _Sample, analytic: ComplexArray) -> RealArray:
    """Return the relative error of the pooled mean after each draw, shape (LEAST_SAMPLES, 5).

    It is NaN for a term that is zero.
    """
    counts = np.arange(1, LEAST_SAMPLES + 1)
    running_mean = np.cumsum(sample.pooled_by_draw[:LEAST_SAMPLES], axis=0) / counts[:, None]
    analytic_pooled = _pooled_traces(analytic, sample.rough_traces)
    return running_mean / np.where(analytic_pooled > 0, analytic_pooled, np.nan) - 1


def _typical_errors(
    running_errors: Sequence[RealArray], counts: NDArray[np.int_]
) -> dict[str, list[float]]:
    """Return each term's error after `counts` draws, as a root mean square over the cases.

    A case in which the term is zero is left out, and so is a term that is zero in every case.
    """
    by_term = {}
    for t, term in enumerate(TERMS):
        errors = [error[counts - 1, t] for error in running_errors if np.isfinite(error[0, t])]
        if errors:
            by_term[term] = np.sqrt(np.mean(np.square(errors), axis=0)).tolist()
    return by_term


def _convergence_blocks(running_errors: Sequence[RealArray], detectable: float) -> list[Block]:
    """Plot each term's error against the number of draws, as a root mean square over the cases."""
    counts = np.unique(np.geomspace(4, LEAST_SAMPLES, 16).astype(int))
    errors_by_term = _typical_errors(running_errors, counts)
    curves = [doc.series(term, counts, errors) for term, errors in errors_by_term.items()]
    if not curves:
        return [doc.text("These channels have no CSI error, so every term must be exactly zero.")]

    curves.append(doc.series("1/√n", counts, 1 / np.sqrt(counts), style="guide"))
    panel = doc.panel(
        "Drawn errors, n", "Relative error of the mean", curves, xscale="log", yscale="log"
    )
    sensitivity = (
        f"In every case, an error of {doc.percent(detectable)} in any one term would be caught."
    )
    caption = (
        "The relative difference between each analytic term and its Monte Carlo mean, against the "
        f"number of drawn errors, as a root mean square over {len(running_errors)} networks. A "
        "correct term falls like the dotted line, 1/√n. A wrong one would level off."
    )
    return [doc.text(sensitivity), doc.figure("expectation", caption, [panel])]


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
    run=compare_with_monte_carlo,
    catches=("α for α²",),
    runs_on=factored_channels,
    usual_seconds=3,
)
