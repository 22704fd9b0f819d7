"""Is our code right? Each check sets a part of `refimpl` against an independent method.

Begin with the four cross-checks in cross_checks/:

- p3_against_cvxpy.py: the closed-form precoders reach the optimum that CVXPY finds for P3.
- kkt_residuals.py: those precoders and their multipliers satisfy the KKT conditions.
- monte_carlo_against_expectation.py: the analytic error covariance is the mean over drawn errors.
- aso_against_sdr.py: ASO's phases stay below the bound of the semidefinite relaxation (SDR).

The other checks are in model/, phases/, solvers/, upper_bounds/, wider_models/ and schemes/.
framework/ says what a check is and runs it. planted_faults/ checks the checks: it plants known
mistakes in the code, and each must be caught.

To add a check, write its function and its declaration in one file:

    def rate_is_positive(setting: Setting, subject: Subject, evidence: Evidence) -> None:
        for case in setting.cases("positive-rate"):
            rate = subject.rate(case.channels, *case.start, case.transmission)
            evidence.holds("rates that are not positive", rate > 0, case.name)

    POSITIVE_RATE = Check(
        id="positive-rate",
        title="The rate is positive",
        question="Does a random design have a positive rate?",
        method="The rate is evaluated at each case's start.",
        run=rate_is_positive,
    )

Then add a line to CHECKS below, and try it with `python -m validation.run_all --only ID`. `Check`
explains the optional fields: `catches`, `runs_on`, `usual_seconds` and `reports_times`.

A check that names no planted fault in `catches` is tried on all of them. If it catches none, as
this example would, it still passes, but the check "planted-faults" fails and names it. Add a
fault that it does catch to planted_faults/faults.py, and name that in `catches`. The test suite
asks this of every check in CHECKS.
"""

from validation.cases.networks import Setting
from validation.checks.cross_checks import (
    aso_against_sdr,
    kkt_residuals,
    monte_carlo_against_expectation,
    p3_against_cvxpy,
)
from validation.checks.framework.check import Check
from validation.checks.model import channel_generator, confidence_intervals, rate, scores
from validation.checks.phases import aso_survey, certificates, discrete_gap, relaxation
from validation.checks.schemes import study_records
from validation.checks.solvers import (
    backends,
    convergence,
    edge_cases,
    high_snr,
    known_optima,
    stationarity_residual,
    stop_rules,
    stream_choice,
    stream_steps,
    transcriptions,
)
from validation.checks.upper_bounds import (
    ceiling,
    ceiling_discount,
    ceiling_optima,
    constrained_ceiling,
    metric_bounds,
)
from validation.checks.wider_models import (
    average_objective,
    clusters_and_limits,
    modulus_and_cascaded,
)

# The report and results.json keep this order.
CHECKS = (
    p3_against_cvxpy.OBJECTIVE,
    kkt_residuals.KKT,
    channel_generator.GENERATOR,
    monte_carlo_against_expectation.EXPECTATION,
    scores.LOOPS,
    rate.SYMBOL_LEVEL,
    rate.SURROGATE,
    scores.SAMPLED,
    rate.JENSEN,
    transcriptions.PRINTED,
    transcriptions.MENDED,
    certificates.ATTAINED,
    aso_against_sdr.ASO_AND_SDR,
    relaxation.LOWRANK,
    aso_survey.SURVEY,
    relaxation.EXHAUSTIVE,
    certificates.EXACT,
    discrete_gap.DISCRETE_GAP,
    convergence.SDR_LOOP,
    convergence.ASCENT,
    convergence.GRADIENTS,
    stationarity_residual.RESIDUAL,
    convergence.STATIONARITY,
    stop_rules.STOP_RULES,
    known_optima.OPTIMA,
    edge_cases.EDGES,
    backends.COMPILED,
    backends.SAME_PATH,
    backends.ACCELERATED,
    high_snr.HIGH_SNR,
    stream_choice.STREAM_CHOICE,
    stream_steps.STREAM_STEPS,
    ceiling.CEILING,
    ceiling_optima.ATTAINED,
    ceiling.RELAXATION,
    ceiling.STEPS,
    ceiling_discount.DISCOUNT,
    metric_bounds.METRIC_BOUNDS,
    average_objective.AVERAGE,
    modulus_and_cascaded.COVARIANCE,
    modulus_and_cascaded.GRADIENTS,
    modulus_and_cascaded.TWINS,
    modulus_and_cascaded.FREE_MODULUS,
    clusters_and_limits.PRECODERS,
    clusters_and_limits.SOLVERS,
    constrained_ceiling.CEILINGS,
    confidence_intervals.INTERVALS,
    study_records.SCHEME_CHECK,
)


def applicable(setting: Setting) -> list[Check]:
    """Return all the checks or, if the user gave channels, those that can run on them."""
    if not setting.draws:
        return list(CHECKS)
    return [check for check in CHECKS if check.runs_on(setting.draws[0])]
