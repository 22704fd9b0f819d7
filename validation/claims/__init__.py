"""Is the manuscript right? Each claim is one of its statements, with an experiment that tests it.

    claim, rules        what a claim is, and the tests that its experiment returns
    grades, verdicts    how those tests become a verdict, a grade and an entry of results.json
    follow_up           more draws for a claim that is left open
    in_brief            one sentence on each claim, for the table of all claims
    instances           the networks on which the derivations are tested
    simulated_network   the simulations on which the claims of Section IV are tested

The other modules hold the claims, by subject. A new claim is one function, the `Claim` below it,
and a line in a `CLAIMS`.
"""

from validation.claims import (
    algorithms,
    aso_quality,
    complexity,
    convergence,
    csi_error,
    elements,
    error_impact,
    geometry,
    optimality,
    reformulation,
    subproblems,
)
from validation.claims.claim import Claim

CLAIMS: tuple[Claim, ...] = (
    reformulation.P2_EQUIVALENT,
    reformulation.SURROGATE_TIGHT,
    subproblems.MERGE_IDENTITY,
    reformulation.BLOCK_CONCAVITY,
    csi_error.EXPECTATION_FORMULA,
    csi_error.PHASE_INDEPENDENCE,
    subproblems.PRECODER_CLOSED_FORM,
    algorithms.ASO_CONVERGES,
    aso_quality.ASO_QUALITY,
    algorithms.MONOTONE_ASCENT,
    optimality.LOCAL_OPTIMALITY,
    *complexity.CLAIMS,
    *convergence.CLAIMS,
    *error_impact.CLAIMS,
    *elements.CLAIMS,
    *geometry.CLAIMS,
)
