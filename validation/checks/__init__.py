"""Is our code right? A new check is one function, and a line in CHECKS."""

from validation.cases.networks import Setting
from validation.checks import (
    aso_optimality,
    backends,
    convergence,
    edge_cases,
    expectation,
    known_optima,
    precoder,
    rate,
    relaxation,
)
from validation.checks.evidence import Check

CHECKS = (
    precoder.OBJECTIVE,
    precoder.KKT,
    expectation.EXPECTATION,
    rate.SYMBOL_LEVEL,
    rate.SURROGATE,
    rate.JENSEN,
    relaxation.CONIC,
    relaxation.LOWRANK,
    relaxation.EXHAUSTIVE,
    aso_optimality.SURVEY,
    convergence.SDR_LOOP,
    convergence.ASCENT,
    convergence.GRADIENTS,
    convergence.STATIONARITY,
    known_optima.OPTIMA,
    edge_cases.EDGES,
    backends.COMPILED,
    backends.ACCELERATED,
)
_OWN_NETWORKS = (
    relaxation.CONIC,
    relaxation.LOWRANK,
    relaxation.EXHAUSTIVE,
    convergence.SDR_LOOP,
    known_optima.OPTIMA,
)
LARGEST_SURVEY = 1000  # RN; the certificate costs (RN)³


def applicable(setting: Setting) -> list[Check]:
    """Return the checks to run. On a user's channels, those that bring their own are left out."""
    if not setting.draws:
        return list(CHECKS)
    ch = setting.draws[0]
    has_phases = 0 < ch.R * ch.N <= LARGEST_SURVEY and ch.alpha > 0
    return [
        c
        for c in CHECKS
        if c not in _OWN_NETWORKS and (has_phases or c is not aso_optimality.SURVEY)
    ]
