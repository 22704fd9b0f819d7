"""Claims of Section IV-B-1, about the impact of the CSI error."""

from itertools import pairwise

from refimpl.arrays import RealArray
from validation.claims.rules import Finding, above, below
from validation.claims.simulated_network import RJD_SCHEMES, Lab, gain, terms
from validation.claims.verdicts import Claim

KAPPAS = (0.0001, 0.001, 0.01, 0.1)
RESILIENT = 10  # percent of the rate


def robustness(lab: Lab) -> Finding:
    """Measure what each scheme loses against its own rate with perfect CSI."""

    def perfect(scheme: str) -> RealArray:
        return lab.rate("upper-bound") if scheme == "rjd" else lab.rate(scheme, kappa2=0)

    tests = [
        below(
            "loss against perfect CSI (%)", -gain(lab.rate(s, kappa2=k), perfect(s)), RESILIENT
        ).of(
            lab.label(s),
            f"κ² = {k:g}",
            f"with {terms(s)}, an error of κ² = {k:g} costs {{mean}}% of the rate",
        )
        for s in RJD_SCHEMES
        for k in KAPPAS
    ]
    remarks = [
        above(
            f"gain over a design that trusts the estimates (%), κ² = {k:g}",
            gain(lab.rate(kappa2=k), lab.rate("non-robust", kappa2=k)),
        )
        for k in KAPPAS[1:]
    ]
    return Finding(tests, context=remarks)


def upper_bound_gap(lab: Lab) -> Finding:
    """Follow the gap to perfect CSI along κ² and N."""

    def gap(scheme: str, **settings: float) -> RealArray:
        return lab.rate("upper-bound", **settings) - lab.rate(scheme, **settings)

    tests = [
        above(f"growth of the gap, κ² from {a:g} to {b:g}", gap(s, kappa2=b) - gap(s, kappa2=a)).of(
            lab.label(s),
            "with κ²",
            f"with {terms(s)}, the gap to perfect CSI does not grow from κ² = {a:g} to {b:g}",
        )
        for s in (*RJD_SCHEMES, "no-irs")
        for a, b in pairwise(KAPPAS)
    ]
    tests += [
        above(
            f"growth of the gap, N from {a} to {b}", gap(s, N=b, kappa2=k) - gap(s, N=a, kappa2=k)
        ).of(
            lab.label(s),
            f"with N at κ² = {k:g}",
            f"with {terms(s)}, the gap to perfect CSI does not grow from N = {a} to {b}",
        )
        for s in RJD_SCHEMES
        for k in lab.error_levels
        for a, b in pairwise((10, 20, 40, 60, 100))
    ]
    return Finding(tests)


def error_hurts_irs_more(lab: Lab) -> Finding:
    """Compare what each scheme loses to the error."""

    def loss(scheme: str, kappa2: float) -> RealArray:
        return lab.rate(scheme, kappa2=KAPPAS[0]) - lab.rate(scheme, kappa2=kappa2)

    return Finding(
        [
            above("loss less that without IRSs", loss(s, k) - loss("no-irs", k)).of(
                lab.label(s),
                f"κ² = {k:g}",
                f"with {terms(s)}, κ² = {k:g} costs no more than it does without IRSs",
            )
            for s in RJD_SCHEMES
            for k in KAPPAS[1:]
        ]
    )


def ap_irs_error_dominates(lab: Lab) -> Finding:
    """Put the error in one link type at a time."""
    return Finding(
        [
            above(
                f"loss from S less loss from {link}",
                lab.rate(kappa2=k, error_links=link, N=N)
                - lab.rate(kappa2=k, error_links="S", N=N),
            ).of(
                f"N = {N}",
                f"κ² = {k:g}",
                f"at N = {N} and κ² = {k:g}, error in the {name} channel costs {{size}} bit/s/Hz "
                "more than error between AP and IRS",
            )
            for N in ((40,) if lab.is_kind else (10, 20, 40))
            for k in KAPPAS
            for link, name in (("D", "direct"), ("G", "IRS–user"))
        ]
    )


CLAIMS = (
    Claim(
        id="robustness",
        figure="csi-error",
        place="the abstract and Section V",
        paraphrase="The algorithm is resilient to CSI error.",
        rule=(
            f"We read “resilient” as losing under {RESILIENT}% of the same scheme's rate with "
            "perfect CSI. The manuscript does not claim to beat a non-robust design, so that "
            "is a remark. The numbers are losses in percent."
        ),
        experiment=robustness,
        cause="error",
        needs=("CSI error",),
        simulated=True,
    ),
    Claim(
        id="upper-bound-gap",
        figure="elements",
        place="Sections IV-B-1 and IV-B-2",
        paraphrase="Every scheme's gap to perfect CSI grows with κ², and each RJD scheme's with N.",
        rule="The gap must grow at each step of both figures. Upper Bound is RJD with perfect "
        "CSI: a local optimum, and no true bound. The numbers are the least growth, in bit/s/Hz.",
        experiment=upper_bound_gap,
        cause="error",
        needs=("CSI error", "reflection"),
        simulated=True,
    ),
    Claim(
        id="error-hurts-irs-more",
        figure="csi-error",
        place="Section IV-B-1",
        paraphrase="The three RJD schemes lose more to CSI error than the network without IRSs.",
        rule=f"Losses are taken from κ² = {KAPPAS[0]:g} to each larger value. The numbers are the "
        "extra loss with IRSs, in bit/s/Hz.",
        experiment=error_hurts_irs_more,
        cause="error",
        needs=("CSI error", "reflection"),
        simulated=True,
    ),
    Claim(
        id="ap-irs-error-dominates",
        figure="error-type",
        place="Section IV-B-1",
        paraphrase="Error in the AP–IRS channel has the largest impact.",
        rule=(
            "With the error in one link type at a time, S must cost more than D and more than G. "
            "The manuscript does not give its values of N and κ², so our default tries all of our "
            "figure's. It argues from a large N, so the best case takes the largest. The "
            "numbers are the extra loss in bit/s/Hz."
        ),
        experiment=ap_irs_error_dominates,
        cause="which-link",
        needs=("CSI error", "reflection"),
        simulated=True,
    ),
)
