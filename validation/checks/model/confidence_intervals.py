"""The confidence intervals on which every statistical verdict rests."""

import numpy as np
from scipy import stats

from validation.cases.networks import Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.moments import Moments, hermitian_parts

TRIALS = 4000


def intervals(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Count how often an interval covers the true mean, and compare with SciPy's t-test."""
    rng = stream(setting.seed, "intervals")
    for count in (2, 8, 50):
        name, samples = f"{count} samples", rng.normal(3, 2, (TRIALS, count))
        covered = [e.low < 3 < e.high for e in map(subject.estimate, samples)]
        evidence.mean_is("coverage against 95%", covered, 0.95, name)
        test = stats.ttest_1samp(samples[0], 0)
        expected = (samples[0].mean(), *test.confidence_interval(0.95), count)
        evidence.same(
            "interval against SciPy's", subject.estimate([np.nan, *samples[0]]), expected, name
        )
    single, none = subject.estimate([4.0]), subject.estimate([np.nan])
    is_open = np.isnan([single.low, single.high, none.mean]).all() and (
        single.mean,
        none.samples,
    ) == (4, 0)
    evidence.holds("intervals from too few samples", is_open, "1 and 0 samples")
    shown = [
        str(subject.estimate(x))
        for x in ([-20.1, -20.3, -20.8], [1200, 1500], [0.5, 0.5], [np.nan])
    ]
    evidence.holds(
        "intervals printed wrongly",
        shown == ["−20.40 ± 0.90", "1350 ± 1906", "0.5", "no value"],
        "four examples",
    )
    moments = Moments()
    for batch in np.split(samples, 4):
        moments.add(batch)
    z = abs(stats.ttest_1samp(samples, 2.9).statistic)
    evidence.same("running z-scores against SciPy's", moments.z_scores(2.9), z, "four batches")
    matrix = np.array([[1, 2 - 3j], [2 + 3j, 4]])
    evidence.same("entries that get a z-score", hermitian_parts(matrix), [[1, 2], [3, 4]], "2 × 2")


INTERVALS = Check(
    id="intervals",
    title="Confidence intervals",
    question="Do the 95% intervals cover the true mean 95% of the time, no more and no less?",
    formula="macron(x) plus.minus t_(0.975, n - 1) s \\/ sqrt(n)",
    method=(
        f"Each size has {TRIALS:,} Gaussian trials. Failed draws must lower the count, and too "
        f"few must give no interval."
    ),
    run=intervals,
    catches=("normal for Student intervals",),
)
