"""Claims of Sections IV-B-3 to IV-B-5: the users' place, the path loss and the efficiency."""

from itertools import pairwise

from refimpl.arrays import RealArray
from validation.claims.rules import Finding, above, within
from validation.claims.simulated_network import IRS_SCHEMES, Lab, gain, terms
from validation.claims.verdicts import Claim

EXPONENTS = (2.0, 2.2, 2.4, 2.6, 2.8, 3.2)
ALPHAS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
ASIDE, SYMMETRIC, COINCIDING = 25, 5, 1  # metres; percent; percent


def location_peaks(lab: Lab) -> Finding:
    """Compare each IRS's position with its neighbours, and mirrored positions with each other."""
    tests, places = [], sorted(set(lab.scenario.positions()[1][:, 0].tolist()))
    for scheme in IRS_SCHEMES:
        tests += [
            above(
                f"rate less that at χ = {chi + side:g} m",
                lab.rate(scheme, chi=chi) - lab.rate(scheme, chi=chi + side),
            ).of(
                lab.label(scheme),
                f"peak at {chi:g} m",
                f"with {terms(scheme)}, the rate has no peak beside the IRS at {chi:g} m",
            )
            for chi in places
            for side in (-ASIDE, ASIDE)
        ]
        tests += [
            within(
                f"χ = {chi} m against {200 - chi} m (%)",
                gain(lab.rate(scheme, chi=chi), lab.rate(scheme, chi=200 - chi)),
                SYMMETRIC,
            ).of(
                lab.label(scheme),
                "symmetry",
                f"with {terms(scheme)}, the rates at {chi} m and {200 - chi} m differ by {{size}}%",
            )
            for chi in (25, 50, 75)
        ]
    return Finding(tests)


def path_loss_decline(lab: Lab) -> Finding:
    """Follow each curve until it nears the network without IRSs."""
    return Finding(
        [
            above("fall of the rate", lab.rate(s, exponent_irs=a) - lab.rate(s, exponent_irs=b)).of(
                lab.label(s),
                f"{a:g} to {b:g}",
                f"with {terms(s)}, the rate does not fall from exponent {a:g} to {b:g}",
            )
            for s in IRS_SCHEMES
            for a, b in pairwise(EXPONENTS)
        ]
    )


def path_loss_limit(lab: Lab) -> Finding:
    """Test for equivalence with the network that has no IRS, under the same CSI."""

    def bare(scheme: str) -> RealArray:
        return lab.rate("no-irs", kappa2=0) if scheme == "upper-bound" else lab.rate("no-irs")

    return Finding(
        [
            within(
                "gain over no IRS (%)", gain(lab.rate(s, exponent_irs=e), bare(s)), COINCIDING
            ).of(
                lab.label(s),
                f"exponent {e:g}",
                f"with {terms(s)}, the IRSs still change the rate by {{mean}}% at exponent {e:g}",
            )
            for s in IRS_SCHEMES
            for e in (3.6, 4.0)
        ]
    )


def efficiency(lab: Lab) -> Finding:
    """Follow each curve along α."""
    return Finding(
        [
            above("rise of the rate", lab.rate(s, alpha=b) - lab.rate(s, alpha=a)).of(
                lab.label(s),
                f"α = {a:g} to {b:g}",
                f"with {terms(s)}, the rate does not rise from α = {a:g} to {b:g}",
            )
            for s in IRS_SCHEMES
            for a, b in pairwise(ALPHAS)
        ]
    )


CLAIMS = (
    Claim(
        id="location-peaks",
        figure="location",
        place="Section IV-B-3",
        paraphrase="The schemes with IRSs do best beside each IRS, about symmetrically around "
        "χ = 100 m.",
        rule=(
            f"Beside each IRS the rate must exceed that {ASIDE} m to either side. We read "
            f"“approximately symmetric” as within {SYMMETRIC}%. Our assumed layout is itself "
            "symmetric. A peak's height is in bit/s/Hz, and the asymmetry in percent."
        ),
        experiment=location_peaks,
        cause="grid",
        needs=("reflection",),
        simulated=True,
    ),
    Claim(
        id="path-loss-decline",
        figure="path-loss",
        place="Section IV-B-4",
        paraphrase="The rates of all the schemes with IRSs fall as the IRS links' path-loss "
        "exponent grows.",
        rule=f"Each curve must fall at each step, up to an exponent of {EXPONENTS[-1]:g}. The "
        "numbers are falls in bit/s/Hz.",
        experiment=path_loss_decline,
        cause="grid",
        needs=("reflection",),
        simulated=True,
    ),
    Claim(
        id="path-loss-limit",
        figure="path-loss",
        place="Section IV-B-4",
        paraphrase="From an exponent of 3.6, those curves about coincide with the network "
        "without IRSs.",
        rule=(
            f"We read “approximately coinciding” as within {COINCIDING}%. Upper Bound is compared "
            "with a network that has perfect CSI too, which is the kinder reading. The numbers are "
            "gains in percent."
        ),
        experiment=path_loss_limit,
        cause="limit",
        needs=("reflection",),
        simulated=True,
    ),
    Claim(
        id="efficiency",
        figure="reflection",
        place="Section IV-B-5",
        paraphrase="The rates of the schemes with IRSs rise with the reflecting efficiency.",
        rule="Each curve must rise at each step. The numbers are rises in bit/s/Hz.",
        experiment=efficiency,
        cause="grid",
        needs=("IRSs",),
        simulated=True,
    ),
)
