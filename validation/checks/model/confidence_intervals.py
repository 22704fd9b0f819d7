"""The confidence intervals and z-scores on which every statistical verdict rests."""

import numpy as np
from scipy import stats

from refimpl.arrays import RealArray
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.moments import Moments, hermitian_parts

TRIALS = 4000
TRUE_MEAN = 3
TRUE_DEVIATION = 2
CONFIDENCE = 0.95  # stated here a second time


def _check_coverage(trials: RealArray, subject: Subject, evidence: Evidence) -> None:
    """Test the intervals of many trials, each of which is a row of Gaussian samples."""
    count = trials.shape[1]
    name = f"{count} samples"

    intervals = [subject.estimate(samples) for samples in trials]
    covers = [interval.low < TRUE_MEAN < interval.high for interval in intervals]
    evidence.mean_is("coverage against 95%", covers, CONFIDENCE, name)

    # A NaN marks a failed draw, which must be left out.
    samples = trials[0]
    low, high = stats.ttest_1samp(samples, 0).confidence_interval(CONFIDENCE)
    with_failed_draw = subject.estimate([np.nan, *samples])
    expected = (samples.mean(), low, high, count)
    evidence.same("interval against SciPy's", with_failed_draw, expected, name)


def _check_too_few_samples(subject: Subject, evidence: Evidence) -> None:
    """One sample gives a mean but no interval. With none there is no mean either."""
    of_one = subject.estimate([4.0])
    of_none = subject.estimate([np.nan])
    one_is_right = of_one.mean == 4 and np.isnan(of_one.low) and np.isnan(of_one.high)
    none_is_right = of_none.samples == 0 and np.isnan(of_none.mean)
    evidence.holds(
        "intervals from too few samples", one_is_right and none_is_right, "1 and 0 samples"
    )


def _check_printing(subject: Subject, evidence: Evidence) -> None:
    """An interval is written with as many digits as its width warrants."""
    samples_by_text: dict[str, list[float]] = {
        "−20.40 ± 0.90": [-20.1, -20.3, -20.8],
        "1350 ± 1906": [1200, 1500],
        "0.5": [0.5, 0.5],
        "no value": [np.nan],
    }
    printed = [str(subject.estimate(samples)) for samples in samples_by_text.values()]
    evidence.holds("intervals printed wrongly", printed == list(samples_by_text), "four examples")


def _check_z_scores(samples: RealArray, evidence: Evidence) -> None:
    """The z-scores that other checks gather batch by batch must be SciPy's t statistics."""
    moments = Moments()
    for batch in np.split(samples, 4):
        moments.add(batch)
    supposed_mean = 2.9
    expected = abs(stats.ttest_1samp(samples, supposed_mean).statistic)
    z_scores = moments.z_scores(supposed_mean)
    evidence.same("running z-scores against SciPy's", z_scores, expected, "four batches")

    matrix = np.array([[1, 2 - 3j], [2 + 3j, 4]])
    evidence.same("entries that get a z-score", hermitian_parts(matrix), [[1, 2], [3, 4]], "2 × 2")


def check_intervals(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Count how often an interval covers a known mean, and compare it with SciPy's t-test.

    Intervals that are too narrow would settle claims that the draws leave open, and intervals that
    are too wide would hide real differences. So the coverage is tested from both sides.
    """
    rng = named_rng(setting.seed, "intervals")
    for count in (2, 8, 50):
        trials = rng.normal(TRUE_MEAN, TRUE_DEVIATION, (TRIALS, count))
        _check_coverage(trials, subject, evidence)
    _check_too_few_samples(subject, evidence)
    _check_printing(subject, evidence)
    _check_z_scores(trials, evidence)


INTERVALS = Check(
    id="intervals",
    title="Confidence intervals",
    question="Do the 95% intervals cover the true mean 95% of the time, no more and no less?",
    formula="macron(x) plus.minus t_(0.975, n - 1) s \\/ sqrt(n)",
    method=(
        f"Each sample size gets {TRIALS:,} Gaussian trials. Failed draws must lower the count, and "
        "too few draws must give no interval."
    ),
    run=check_intervals,
    catches=("normal for Student intervals",),
)
