"""The rate against the average rate of eq. (9), of which it is a lower bound."""

import itertools

from validation.cases import tolerances as tol
from validation.cases.networks import EARLY, LATE, Setting
from validation.cases.residuals import relative_to
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.report import document as doc

AVERAGE_SAMPLES = 1000


def check_jensen(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that the rate is not above a Monte Carlo estimate of eq. (9).

    The rate takes the mean over the CSI errors inside the logarithm, and eq. (9) takes it outside.
    By Jensen's inequality, a rate above eq. (9) would show that it understates the errors.
    """
    rates = []
    gaps = []
    iterations = itertools.cycle((LATE, EARLY, EARLY, LATE))
    for case in setting.cases("jensen"):
        design = case.after(next(iterations))
        rate = subject.rate(case.channels, *design, case.transmission)
        average = subject.average_rate(
            case.channels, *design, case.transmission, samples=AVERAGE_SAMPLES, seed=case.rng
        )

        # With perfect CSI there is no sampling error, and only rounding is left.
        uncertainty = average.standard_error + tol.ROUNDING * rate
        z_score = relative_to(rate - average.mean, uncertainty)
        evidence.measure("z-score, rate above the average rate", z_score, tol.Z_LIMIT, case.name)
        rates.append(rate)
        gaps.append(average.mean - rate)

    least_gap = doc.number(round(min(gaps), 6))
    largest_gap = doc.number(round(max(gaps), 6))
    summary = (
        "The difference between the average rate of eq. (9) and its lower bound, the rate, ranged "
        f"from {least_gap} to {largest_gap} bit/s/Hz. The rates themselves ranged from "
        f"{doc.number(min(rates))} to {doc.number(max(rates))} bit/s/Hz."
    )
    evidence.show(doc.text(summary))


JENSEN = Check(
    id="jensen",
    title="The rate is a lower bound",
    question="Is the rate at most the average rate of eq. (9), as Jensen's inequality requires?",
    formula="log_2 det(I + B B^H EE[V]^(-1)) <= EE[log_2 det(I + B B^H V^(-1))]",
    method=f"Eq. (9) is averaged over {AVERAGE_SAMPLES:,} drawn errors. The test is one-sided.",
    run=check_jensen,
    catches=("term (c) dropped",),
    runs_on=any_channels,
)
