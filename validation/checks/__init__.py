"""Is our code right? A new check is one function, and a line in CHECKS."""

from validation.cases.networks import Setting
from validation.checks.cross_checks import monte_carlo_against_expectation, p3_against_cvxpy
from validation.checks.framework.evidence import Check
from validation.checks.model import channel_generator, confidence_intervals, rate, scores
from validation.checks.phases import aso_survey, certificates, discrete_gap, relaxation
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

CHECKS = (
    p3_against_cvxpy.OBJECTIVE,
    p3_against_cvxpy.KKT,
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
    relaxation.CONIC,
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
)
# The checks that run on a user's channels; the others bring networks of their own.
_ANY_CHANNELS = (
    "rate-by-loops",
    "surrogate",
    "jensen",
    "ascent",
    "gradients",
    "stationarity",
    "accelerated",
)
_NEED_FACTORS = ("p3-objective", "p3-kkt", "expectation", "symbols", "edge-cases", "compiled")
LARGEST_SURVEY = 1000  # RN; the certificate costs (RN)³


def applicable(setting: Setting) -> list[Check]:
    """Return the checks to run."""
    if not setting.draws:
        return list(CHECKS)
    ch = setting.draws[0]
    ids = [*_ANY_CHANNELS, *(_NEED_FACTORS if ch.cascaded is None else ())]
    ids += ["aso-survey"] * (0 < ch.R * ch.N <= LARGEST_SURVEY and ch.alpha > 0)
    return [check for check in CHECKS if check.id in ids]
