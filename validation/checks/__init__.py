"""Is our code right? A new check is one function, and a line in CHECKS."""

from validation.cases.networks import Setting
from validation.checks import (
    aso_optimality,
    average_objective,
    backends,
    ceiling,
    ceiling_discount,
    ceiling_optima,
    certificates,
    constrained_ceiling,
    constraints,
    convergence,
    discrete_gap,
    edge_cases,
    expectation,
    generator,
    high_snr,
    intervals,
    known_optima,
    metric_bounds,
    precoder,
    rate,
    relaxation,
    residual,
    scores,
    stop_rules,
    stream_choice,
    stream_steps,
    transcriptions,
    wider_models,
)
from validation.checks.evidence import Check

CHECKS = (
    precoder.OBJECTIVE,
    precoder.KKT,
    generator.GENERATOR,
    expectation.EXPECTATION,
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
    aso_optimality.SURVEY,
    relaxation.EXHAUSTIVE,
    certificates.EXACT,
    discrete_gap.DISCRETE_GAP,
    convergence.SDR_LOOP,
    convergence.ASCENT,
    convergence.GRADIENTS,
    residual.RESIDUAL,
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
    wider_models.COVARIANCE,
    wider_models.GRADIENTS,
    wider_models.TWINS,
    wider_models.FREE_MODULUS,
    constraints.PRECODERS,
    constraints.SOLVERS,
    constrained_ceiling.CEILINGS,
    intervals.INTERVALS,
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
