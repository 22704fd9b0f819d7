"""Each claim in a few words, for a reader who knows the manuscript but not our ids."""

from collections.abc import Collection, Sequence

# By the claim's id, in words that would follow "that".
GISTS = {
    "p2-equivalent": "P2 is equivalent to P1",
    "surrogate-tight": "the surrogate meets the rate",
    "merge-identity": "eq. (25b) is an identity",
    "block-concavity": "the objective is convex in each block",
    "expectation-formula": "eq. (13) gives the expectation",
    "phase-independence": "the expected error does not depend on the phases",
    "precoder-closed-form": "eq. (21) solves the precoder step",
    "aso-converges": "the phase update converges",
    "aso-quality": "the phase update matches semidefinite relaxation",
    "monotone-ascent": "no step lowers the rate",
    "local-optimality": "the result is a local optimum",
    "complexity": "the phase update costs less than relaxation",
    "overall-complexity": "the stated count covers the algorithm's cost",
    "exhaustive-only": "only exhaustive search finds the discrete optimum",
    "few-iterations": "a few iterations suffice",
    "bits-convergence": "the resolution barely affects convergence",
    "robustness": "the design is resilient to the error",
    "upper-bound-gap": "the gap to perfect CSI grows",
    "error-hurts-irs-more": "the error costs more with IRSs than without",
    "ap-irs-error-dominates": "error between AP and IRS matters most",
    "irs-gain": "the IRSs gain considerably",
    "rate-grows-with-n": "the rate rises with the elements",
    "gain-saturates": "the gain from more elements flattens",
    "quantisation-gap": "the 2-bit lead grows and more bits close the gap",
    "location-peaks": "the rate peaks beside each IRS",
    "path-loss-decline": "the rate falls with the path loss",
    "path-loss-limit": "the IRSs' gain is gone at an exponent of 3.6",
    "efficiency": "the rate rises with the reflecting efficiency",
}
# What to say instead, where the derivation is at fault.
REPAIRS = {
    "p2-equivalent": "P2 is a lower bound on P1, and not equivalent to it",
    "expectation-formula": "eq. (13) is right only if the IRSs share their error variances",
    "monotone-ascent": "with eq. (21) mended, the rate can still fall over the phase step",
    "block-concavity": "the objective is concave in each block, not convex",
    "overall-complexity": "the operation count omits forming the matrices",
    "exhaustive-only": "branch and bound, too, finds the phase step's discrete optimum",
}


def listed(parts: Sequence[str]) -> str:
    """Join clauses with commas, and a last "and"."""
    if len(parts) < 3:
        return " and ".join(parts)
    return f"{', '.join(parts[:-1])}, and {parts[-1]}"


def that(claim_ids: Collection[str]) -> str:
    """List claims as the object of a verb such as "confirm"."""
    return listed([f"that {GISTS[claim_id]}" for claim_id in claim_ids])
