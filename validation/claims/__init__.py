"""Is the manuscript right? A new claim is one function, and a line in CLAIMS."""

from validation.claims import algorithms, csi_error, derivation, simulations

CLAIMS = (
    derivation.P2_EQUIVALENT,
    derivation.SURROGATE_TIGHT,
    derivation.MERGE_IDENTITY,
    csi_error.EXPECTATION_FORMULA,
    csi_error.PHASE_INDEPENDENCE,
    derivation.PRECODER_CLOSED_FORM,
    algorithms.ASO_CONVERGES,
    algorithms.ASO_QUALITY,
    algorithms.COMPLEXITY,
    algorithms.MONOTONE_ASCENT,
    *simulations.CLAIMS,
)
