"""Claims of Section IV-B-1, about the impact of the CSI error."""

from itertools import pairwise

from refimpl.arrays import RealArray
from validation.claims.claim import SimulatedClaim
from validation.claims.elements import SIZES
from validation.claims.rules import Finding, Test, above, below
from validation.claims.simulated_network import RJD_SCHEMES, Lab, gain, in_words, rise

KAPPAS = (0.0001, 0.001, 0.01, 0.1)  # κ²
RESILIENT = 10  # percent of the rate
ERROR_TYPE_SIZES = (10, 20, 40)  # N, with the error in one link type at a time


def _rate_with_perfect_csi(lab: Lab, scheme: str) -> RealArray:
    if scheme == "rjd":
        return lab.rate("upper-bound")  # That is the manuscript's name for RJD with perfect CSI.
    return lab.rate(scheme, kappa2=0)


def _loss_to_the_error(lab: Lab, scheme: str, kappa2: float) -> RealArray:
    """Return each draw's loss against the same scheme with perfect CSI, in percent."""
    return -gain(lab.rate(scheme, kappa2=kappa2), _rate_with_perfect_csi(lab, scheme))


def gain_from_robust_design(lab: Lab, kappa2: float) -> RealArray:
    """Return each draw's gain over a design that trusts the estimates, in percent."""
    return gain(lab.rate("rjd", kappa2=kappa2), lab.rate("non-robust", kappa2=kappa2))


def robustness(lab: Lab) -> Finding:
    """Measure what each scheme loses against its own rate with perfect CSI."""
    tests = []
    for scheme in RJD_SCHEMES:
        for kappa2 in KAPPAS:
            loss = lab.sample(_loss_to_the_error, scheme, kappa2)
            test = below("loss against perfect CSI (%)", loss, RESILIENT)
            miss = (
                f"with {in_words(scheme)}, an error of κ² = {kappa2:g} costs {{mean}}% of the rate"
            )
            tests.append(test.scoped(lab.label(scheme), f"κ² = {kappa2:g}", miss))

    remarks = []
    for kappa2 in KAPPAS[1:]:
        name = f"gain over a design that trusts the estimates (%), κ² = {kappa2:g}"
        remarks.append(above(name, gain_from_robust_design(lab, kappa2)))
    return Finding(tests, context=remarks)


ROBUSTNESS = SimulatedClaim(
    id="robustness",
    place="the abstract and Section V",
    figure="csi-error",
    paraphrase="The algorithm is resilient to CSI error.",
    gist="the design is resilient to CSI error",
    rule=(
        f"We read “resilient” as losing under {RESILIENT}% of the same scheme's rate with perfect "
        "CSI. Its figure is missing, so the range of κ² is our choice. "
        "The manuscript does not claim to beat a non-robust design, so that is a remark. The "
        "numbers are losses in percent."
    ),
    threshold=f"a {RESILIENT}% loss",
    experiment=robustness,
    needs=("CSI error",),
    cause="error",
)


def _growth_of_the_gap(
    lab: Lab, scheme: str, setting: str, start: float, end: float, **fixed: float
) -> RealArray:
    """Return how much further a scheme falls below RJD with perfect CSI, on each draw."""
    rise_with_perfect_csi = rise(lab, "upper-bound", setting, start, end, **fixed)
    return rise_with_perfect_csi - rise(lab, scheme, setting, start, end, **fixed)


def _gap_grows_with_error(lab: Lab, scheme: str) -> list[Test]:
    tests = []
    for start, end in pairwise(KAPPAS):
        growth = lab.sample(_growth_of_the_gap, scheme, "kappa2", start, end)
        test = above(f"growth of the gap, κ² from {start:g} to {end:g}", growth)
        miss = (
            f"with {in_words(scheme)}, the gap to perfect CSI does not grow from κ² = {start:g} "
            f"to {end:g}"
        )
        tests.append(test.scoped(lab.label(scheme), "with κ²", miss))
    return tests


def _gap_grows_with_elements(lab: Lab, scheme: str, kappa2: float) -> list[Test]:
    tests = []
    for start, end in pairwise(SIZES):
        growth = lab.sample(_growth_of_the_gap, scheme, "N", start, end, kappa2=kappa2)
        test = above(f"growth of the gap, N from {start} to {end}", growth)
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
    gist="the gap to perfect CSI grows with κ² and N",
    rule=(
        "The gap must grow at each step of both figures. Upper Bound is RJD with perfect CSI: a "
        "local optimum, and no true bound. The numbers are the least growth, in bit/s/Hz."
    ),
    experiment=upper_bound_gap,
    needs=("CSI error", "reflection"),
    cause="error",
)


def _extra_loss_with_irs(lab: Lab, scheme: str, kappa2: float) -> RealArray:
    """Return how much more each draw loses with IRSs than without, from the least error on."""
    loss_with_irs = -rise(lab, scheme, "kappa2", KAPPAS[0], kappa2)
    loss_without_irs = -rise(lab, "no-irs", "kappa2", KAPPAS[0], kappa2)
    return loss_with_irs - loss_without_irs


def error_hurts_irs_more(lab: Lab) -> Finding:
    """Compare what each scheme loses to the error."""
    tests = []
    for scheme in RJD_SCHEMES:
        for kappa2 in KAPPAS[1:]:
            extra_loss = lab.sample(_extra_loss_with_irs, scheme, kappa2)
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
    gist="CSI error costs more with IRSs than without",
    rule=(
        f"Losses are taken from κ² = {KAPPAS[0]:g} to each larger value. The numbers are the extra "
        "loss with IRSs, in bit/s/Hz."
    ),
    experiment=error_hurts_irs_more,
    needs=("CSI error", "reflection"),
    cause="error",
)


def _extra_loss_from_S(lab: Lab, link: str, N: int, kappa2: float) -> RealArray:
    """Return how much more each draw loses to error in S alone than to error in `link` alone."""
    with_error_in_S = lab.rate("rjd", kappa2=kappa2, error_links="S", N=N)
    with_error_in_link = lab.rate("rjd", kappa2=kappa2, error_links=link, N=N)
    return with_error_in_link - with_error_in_S


def ap_irs_error_dominates(lab: Lab) -> Finding:
    """Put the error in one link type at a time. S is the link from AP to IRS."""
    sizes = ERROR_TYPE_SIZES[-1:] if lab.is_kind else ERROR_TYPE_SIZES
    other_links = {"D": "direct", "G": "IRS–user"}
    tests = []
    for N in sizes:
        for kappa2 in KAPPAS:
            for link, name in other_links.items():
                extra_loss = lab.sample(_extra_loss_from_S, link, N, kappa2)
                test = above(f"loss from S less loss from {link}", extra_loss)
                miss = (
                    f"at N = {N} and κ² = {kappa2:g}, error in the {name} channel costs more "
                    "than error between AP and IRS"
                )
                tests.append(test.scoped(f"N = {N}", f"κ² = {kappa2:g}", miss))
    return Finding(tests)


AP_IRS_ERROR_DOMINATES = SimulatedClaim(
    id="ap-irs-error-dominates",
    place="Section IV-B-1",
    figure="error-type",
    paraphrase="Error in the AP–IRS channel has the largest impact.",
    gist="error in the AP–IRS channel matters most",
    rule=(
        "With the error in one link type at a time, S must cost more than D and more than G. The "
        "manuscript does not give its values of N and κ², so our default tries all of our "
        "figure's. It argues from a large N, so the best case takes the largest. The numbers are "
        "the extra loss in bit/s/Hz."
    ),
    experiment=ap_irs_error_dominates,
    needs=("CSI error", "reflection"),
    cause="which-link",
    condition=f"if the IRSs have {ERROR_TYPE_SIZES[-1]} elements",
)

CLAIMS = (ROBUSTNESS, UPPER_BOUND_GAP, ERROR_HURTS_IRS_MORE, AP_IRS_ERROR_DOMINATES)
