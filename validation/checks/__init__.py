"""Is our code right? Each check sets a part of `refimpl` against an independent method.

Begin with the four cross-checks in cross_checks/:

- p3_against_cvxpy.py: the closed-form precoders reach the optimum that CVXPY finds for P3.
- kkt_residuals.py: those precoders and their multipliers satisfy the KKT conditions.
- monte_carlo_against_expectation.py: the analytic error covariance is the mean over drawn errors.
- aso_against_sdr.py: ASO's phases stay below the bound of the semidefinite relaxation (SDR).

The other checks are in model/, phases/, solvers/, upper_bounds/, wider_models/ and schemes/.
framework/ says what a check is and runs it. planted_faults/ checks the checks: it plants known
mistakes in the code, and each must be caught.

To add a check:

1.  Write its function and its declaration in one file. `Check` explains the optional fields.

        from validation.cases.networks import Setting
        from validation.checks.framework.check import Check
        from validation.checks.framework.evidence import Evidence
        from validation.checks.framework.subject import Subject

        def rate_is_positive(setting: Setting, subject: Subject, evidence: Evidence) -> None:
            # The name picks the random draws, so that each check has networks of its own.
            for case in setting.cases("positive-rate"):
                rate = subject.rate(case.channels, *case.start, case.transmission)
                evidence.holds("rates that are not positive", rate > 0, case.name)

        POSITIVE_RATE = Check(
            id="positive-rate",
            title="The rate is positive",
            question="Does a random design have a positive rate?",
            method="The rate is evaluated at each case's start.",
            run=rate_is_positive,
            catches=("rate negated",),
        )

2.  Add a line to CHECKS below, and a row to the table in docs/checks.md. Run it alone:

        python -m validation.run_all --profile quick --only positive-rate

3.  Show that it can fail. `catches` must name a fault in planted_faults/faults.py. If none of
    those suits it, add one to FAULTS:

        "rate negated": Subject(rate=scaled_by(-1, CORRECT.rate)),

    This tries the one check on that fault, and should print "fail":

        from validation.cases.profiles import QUICK
        from validation.checks.framework.running import run_check
        from validation.checks.planted_faults.faults import FAULTS

        print(run_check(POSITIVE_RATE, Setting(QUICK), FAULTS["rate negated"])["status"])

    The check "planted-faults" does the same for every check, and names any that catches nothing.
"""

from validation.cases.networks import Setting
from validation.checks.cross_checks import (
    aso_against_sdr,
    kkt_residuals,
    monte_carlo_against_expectation,
    p3_against_cvxpy,
)
from validation.checks.framework.check import Check
from validation.checks.model import (
    channel_generator,
    confidence_intervals,
    jensen,
    rate_by_loops,
    sampled_rates,
    surrogate,
    symbol_level,
)
from validation.checks.phases import (
    aso_survey,
    branch_and_bound,
    certificates,
    discrete_gap,
    exhaustive_search,
    lowrank,
)
from validation.checks.schemes import study_records
from validation.checks.solvers import (
    accelerated,
    ascent,
    compiled_steps,
    edge_cases,
    gradients,
    high_snr,
    known_optima,
    same_path,
    sdr_in_the_loop,
    stationarity,
    stationarity_residual,
    stop_rules,
    stream_choice,
    stream_steps,
    transcriptions,
)
from validation.checks.upper_bounds import (
    ceiling_against_designs,
    ceiling_capacities,
    ceiling_discount,
    ceiling_relaxation,
    ceiling_steps,
    constrained_ceiling,
    metric_bounds,
)
from validation.checks.wider_models import (
    average_objective,
    constrained_precoders,
    constrained_solvers,
    free_modulus,
    wider_backends,
    wider_covariance,
    wider_gradients,
)

# The report and results.json keep this order.
CHECKS = (
    p3_against_cvxpy.OBJECTIVE,
    kkt_residuals.KKT,
    channel_generator.GENERATOR,
    monte_carlo_against_expectation.EXPECTATION,
    rate_by_loops.RATE_BY_LOOPS,
    symbol_level.SYMBOL_LEVEL,
    surrogate.SURROGATE,
    sampled_rates.SAMPLED_RATES,
    jensen.JENSEN,
    transcriptions.PRINTED,
    transcriptions.CORRECTED,
    certificates.ATTAINED,
    aso_against_sdr.ASO_AND_SDR,
    lowrank.LOWRANK,
    aso_survey.SURVEY,
    exhaustive_search.EXHAUSTIVE,
    branch_and_bound.EXACT,
    discrete_gap.DISCRETE_GAP,
    sdr_in_the_loop.SDR_IN_THE_LOOP,
    ascent.ASCENT,
    gradients.GRADIENTS,
    stationarity_residual.RESIDUAL,
    stationarity.STATIONARITY,
    stop_rules.STOP_RULES,
    known_optima.KNOWN_OPTIMA,
    edge_cases.EDGE_CASES,
    compiled_steps.COMPILED,
    same_path.SAME_PATH,
    accelerated.ACCELERATED,
    high_snr.HIGH_SNR,
    stream_choice.STREAM_CHOICE,
    stream_steps.STREAM_STEPS,
    ceiling_against_designs.CEILING,
    ceiling_capacities.CAPACITIES,
    ceiling_relaxation.RELAXATION,
    ceiling_steps.STEPS,
    ceiling_discount.DISCOUNT,
    metric_bounds.METRIC_BOUNDS,
    average_objective.AVERAGE_OBJECTIVE,
    wider_covariance.COVARIANCE,
    wider_gradients.GRADIENTS,
    wider_backends.BACKENDS,
    free_modulus.FREE_MODULUS,
    constrained_precoders.CONSTRAINED_PRECODERS,
    constrained_solvers.CONSTRAINED_SOLVERS,
    constrained_ceiling.CONSTRAINED_CEILING,
    confidence_intervals.INTERVALS,
    study_records.SCHEME_CHECK,
)


def applicable(setting: Setting) -> list[Check]:
    """Return all the checks or, if the user gave channels, those that can run on them."""
    if not setting.draws:
        return list(CHECKS)
    return [check for check in CHECKS if check.runs_on(setting.draws[0])]
