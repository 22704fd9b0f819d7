"""Is the manuscript right? A new claim is one function, and a line in a CLAIMS."""

from validation.claims import (
    algorithms,
    complexity,
    convergence,
    csi_error,
    derivation,
    elements,
    error_impact,
    geometry,
    optimality,
)

CLAIMS = (
    derivation.P2_EQUIVALENT,
    derivation.SURROGATE_TIGHT,
    derivation.MERGE_IDENTITY,
    derivation.BLOCK_CONCAVITY,
    csi_error.EXPECTATION_FORMULA,
    csi_error.PHASE_INDEPENDENCE,
    derivation.PRECODER_CLOSED_FORM,
    algorithms.ASO_CONVERGES,
    algorithms.ASO_QUALITY,
    algorithms.MONOTONE_ASCENT,
    optimality.LOCAL_OPTIMALITY,
    *complexity.CLAIMS,
    *convergence.CLAIMS,
    *error_impact.CLAIMS,
    *elements.CLAIMS,
    *geometry.CLAIMS,
)
