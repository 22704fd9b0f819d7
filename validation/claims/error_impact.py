"""Claims of Section IV-B-1, about the impact of the CSI error."""

from itertools import pairwise

from refimpl.arrays import RealArray
from validation.claims.claim import SimulatedClaim
from validation.claims.elements import SIZES
from validation.claims.rules import Finding, Test, above, below
from validation.claims.simulated_network import RJD_SCHEMES, Lab, gain, in_words

KAPPAS = (0.0001, 0.001, 0.01, 0.1)  # κ²
RESILIENT = 10  # percent of the rate
ERROR_TYPE_SIZES = (10, 20, 40)  # N, with the error in one link type at a time


def _rate_with_perfect_csi(lab: Lab, scheme: str) -> RealArray:
    if scheme == "rjd":
        return lab.rate("upper-bound")  # That is the manuscript's name for RJD with perfect CSI.
    return lab.rate(scheme, kappa2=0)


def robustness(lab: Lab) -> Finding:
    """Measure what each scheme loses against its own rate with perfect CSI."""
    tests = []
    for scheme in RJD_SCHEMES:
        with_perfect_csi = _rate_with_perfect_csi(lab, scheme)
        for kappa2 in KAPPAS:
            loss = -gain(lab.rate(scheme, kappa2=kappa2), with_perfect_csi)
            test = below("loss against perfect CSI (%)", loss, RESILIENT)
            miss = (
                f"with {in_words(scheme)}, an error of κ² = {kappa2:g} costs {{mean}}% of the rate"
            )
            tests.append(test.scoped(lab.label(scheme), f"κ² = {kappa2:g}", miss))

    remarks = []
    for kappa2 in KAPPAS[1:]:
        gains = gain(lab.rate("rjd", kappa2=kappa2), lab.rate("non-robust", kappa2=kappa2))
        name = f"gain over a design that trusts the estimates (%), κ² = {kappa2:g}"
        remarks.append(above(name, gains))
    return Finding(tests, context=remarks)


ROBUSTNESS = SimulatedClaim(
    id="robustness",
    place="the abstract and Section V",
    figure="csi-error",
    paraphrase="The algorithm is resilient to CSI error.",
    rule=(
        f"We read “resilient” as losing under {RESILIENT}% of the same scheme's rate with perfect "
        "CSI. The manuscript does not claim to beat a non-robust design, so that is a remark. The "
        "numbers are losses in percent."
    ),
    experiment=robustness,
    needs=("CSI error",),
    cause="error",
)


def _gap(lab: Lab, scheme: str, **settings: float) -> RealArray:
    """Return how far a scheme lies below RJD with perfect CSI, on each draw."""
    return lab.rate("upper-bound", **settings) - lab.rate(scheme, **settings)


def _gap_grows_with_error(lab: Lab, scheme: str) -> list[Test]:
    gaps = {kappa2: _gap(lab, scheme, kappa2=kappa2) for kappa2 in KAPPAS}
    tests = []
    for start, end in pairwise(KAPPAS):
        test = above(f"growth of the gap, κ² from {start:g} to {end:g}", gaps[end] - gaps[start])
        miss = (
            f"with {in_words(scheme)}, the gap to perfect CSI does not grow from κ² = {start:g} "
            f"to {end:g}"
        )
        tests.append(test.scoped(lab.label(scheme), "with κ²", miss))
    return tests


def _gap_grows_with_elements(lab: Lab, scheme: str, kappa2: float) -> list[Test]:
    gaps = {N: _gap(lab, scheme, N=N, kappa2=kappa2) for N in SIZES}
    tests = []
    for start, end in pairwise(SIZES):
        test = above(f"growth of the gap, N from {start} to {end}", gaps[end] - gaps[start])
        miss = (
            f"with {in_words(scheme)}, the gap to perfect CSI does not grow from N = {start} "
            f"to {end}"
        )
        tests.append(test.scoped(lab.label(scheme), f"with N at κ² = {kappa2:g}", miss))
    return tests


def upper_bound_gap(lab: Lab) -> Finding:
    """Follow the gap to perfect CSI along κ² and N."""
    tests = []
    for scheme in (*RJD_SCHEMES, "no-irs"):
        tests += _gap_grows_with_error(lab, scheme)
    for scheme in RJD_SCHEMES:
        for kappa2 in lab.error_levels:
            tests += _gap_grows_with_elements(lab, scheme, kappa2)
    return Finding(tests)


UPPER_BOUND_GAP = SimulatedClaim(
    id="upper-bound-gap",
    place="Sections IV-B-1 and IV-B-2",
    figure="elements",
    paraphrase="Every scheme's gap to perfect CSI grows with κ², and each RJD scheme's with N.",
    rule=(
        "The gap must grow at each step of both figures. Upper Bound is RJD with perfect CSI: a "
        "local optimum, and no true bound. The numbers are the least growth, in bit/s/Hz."
    ),
    experiment=upper_bound_gap,
    needs=("CSI error", "reflection"),
    cause="error",
)


def error_hurts_irs_more(lab: Lab) -> Finding:
    """Compare what each scheme loses to the error."""

    def loss(scheme: str, kappa2: float) -> RealArray:
        return lab.rate(scheme, kappa2=KAPPAS[0]) - lab.rate(scheme, kappa2=kappa2)

    tests = []
    for scheme in RJD_SCHEMES:
        for kappa2 in KAPPAS[1:]:
            extra_loss = loss(scheme, kappa2) - loss("no-irs", kappa2)
            test = above("loss less that without IRSs", extra_loss)
            miss = (
                f"with {in_words(scheme)}, κ² = {kappa2:g} costs no more than it does without IRSs"
            )
            tests.append(test.scoped(lab.label(scheme), f"κ² = {kappa2:g}", miss))
    return Finding(tests)


ERROR_HURTS_IRS_MORE = SimulatedClaim(
    id="error-hurts-irs-more",
    place="Section IV-B-1",
    figure="csi-error",
    paraphrase="The three RJD schemes lose more to CSI error than the network without IRSs.",
    rule=(
        f"Losses are taken from κ² = {KAPPAS[0]:g} to each larger value. The numbers are the extra "
        "loss with IRSs, in bit/s/Hz."
    ),
    experiment=error_hurts_irs_more,
    needs=("CSI error", "reflection"),
    cause="error",
)


def ap_irs_error_dominates(lab: Lab) -> Finding:
    """Put the error in one link type at a time. S is the link from AP to IRS."""
    sizes = ERROR_TYPE_SIZES[-1:] if lab.is_kind else ERROR_TYPE_SIZES
    other_links = {"D": "direct", "G": "IRS–user"}
    tests = []
    for N in sizes:
        for kappa2 in KAPPAS:
            with_error_in_S = lab.rate("rjd", kappa2=kappa2, error_links="S", N=N)
            for link, name in other_links.items():
                with_error_in_link = lab.rate("rjd", kappa2=kappa2, error_links=link, N=N)
                extra_loss = with_error_in_link - with_error_in_S
                test = above(f"loss from S less loss from {link}", extra_loss)
                miss = (
                    f"at N = {N} and κ² = {kappa2:g}, error in the {name} channel costs {{size}} "
                    "bit/s/Hz more than error between AP and IRS"
                )
                tests.append(test.scoped(f"N = {N}", f"κ² = {kappa2:g}", miss))
    return Finding(tests)


AP_IRS_ERROR_DOMINATES = SimulatedClaim(
    id="ap-irs-error-dominates",
    place="Section IV-B-1",
    figure="error-type",
    paraphrase="Error in the AP–IRS channel has the largest impact.",
    rule=(
        "With the error in one link type at a time, S must cost more than D and more than G. The "
        "manuscript does not give its values of N and κ², so our default tries all of our "
        "figure's. It argues from a large N, so the best case takes the largest. The numbers are "
        "the extra loss in bit/s/Hz."
    ),
    experiment=ap_irs_error_dominates,
    needs=("CSI error", "reflection"),
    cause="which-link",
)

CLAIMS = (ROBUSTNESS, UPPER_BOUND_GAP, ERROR_HURTS_IRS_MORE, AP_IRS_ERROR_DOMINATES)
