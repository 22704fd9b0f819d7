"""Claims of Sections IV-B-3 to IV-B-5: the users' place, the path loss and the efficiency."""

from itertools import pairwise

from refimpl.arrays import RealArray
from validation.claims.claim import IF_ROUNDED_ONCE, SimulatedClaim
from validation.claims.rules import Finding, Test, above, within
from validation.claims.simulated_network import IRS_SCHEMES, Lab, gain, in_words, rise

# The users are centred on x = χ.
ASIDE = 25  # metres from an IRS, at which the rate must be lower than beside it
MIRRORED_PLACES = ((25, 175), (50, 150), (75, 125))  # values of χ on either side of 100 m
SYMMETRIC = 5  # percent

# The path-loss exponents of the IRS links
EXPONENTS = (2.0, 2.2, 2.4, 2.6, 2.8, 3.2)  # over which the rate must fall
LARGE_EXPONENTS = (3.6, 4.0)  # at which the IRSs must make no difference
COINCIDING = 1  # percent

ALPHAS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)  # the reflecting efficiency


def _peak_tests(lab: Lab, scheme: str) -> list[Test]:
    """Test that the rate is higher beside each IRS than to either side of it."""
    _, irs_positions, _ = lab.scenario.positions()
    irs_places = sorted(set(irs_positions[:, 0].tolist()))
    tests = []
    for chi in irs_places:
        miss = f"with {in_words(scheme)}, the rate has no peak beside the IRS at {chi:g} m"
        for aside in (chi - ASIDE, chi + ASIDE):
            height = lab.sample(rise, scheme, "chi", aside, chi)
            test = above(f"rate less that at χ = {aside:g} m", height)
            tests.append(test.scoped(lab.label(scheme), f"peak at {chi:g} m", miss))
    return tests


def _asymmetry(lab: Lab, scheme: str, left: float, right: float) -> RealArray:
    """Return each draw's difference between the rates at two places, in percent."""
    return gain(lab.rate(scheme, chi=left), lab.rate(scheme, chi=right))


def _symmetry_tests(lab: Lab, scheme: str) -> list[Test]:
    """Test that the rates at mirrored places are about equal."""
    tests = []
    for left, right in MIRRORED_PLACES:
        asymmetry = lab.sample(_asymmetry, scheme, left, right)
        test = within(f"χ = {left} m against {right} m (%)", asymmetry, SYMMETRIC)
        miss = f"with {in_words(scheme)}, the rates at {left} m and {right} m differ by {{size}}%"
        tests.append(test.scoped(lab.label(scheme), "symmetry", miss))
    return tests


def location_peaks(lab: Lab) -> Finding:
    """Compare each IRS's position with its neighbours, and mirrored positions with each other."""
    tests = []
    for scheme in IRS_SCHEMES:
        tests += _peak_tests(lab, scheme)
        tests += _symmetry_tests(lab, scheme)
    return Finding(tests)


LOCATION_PEAKS = SimulatedClaim(
    id="location-peaks",
    place="Section IV-B-3",
    figure="location",
    paraphrase=(
        "The schemes with IRSs do best beside each IRS, about symmetrically around χ = 100 m."
    ),
    gist="the rate peaks beside each IRS",
    rule=(
        f"Beside each IRS the rate must exceed that {ASIDE} m to either side. We read "
        f"“approximately symmetric” as within {SYMMETRIC}%. Our assumed layout is itself "
        "symmetric. A peak's height is in bit/s/Hz, and the asymmetry in percent."
    ),
    threshold=f"a {SYMMETRIC}% asymmetry",
    experiment=location_peaks,
    needs=("reflection",),
    cause="grid",
)


def path_loss_decline(lab: Lab) -> Finding:
    """Follow each curve until it nears the network without IRSs."""
    tests = []
    for scheme in IRS_SCHEMES:
        for start, end in pairwise(EXPONENTS):
            fall = lab.sample(rise, scheme, "exponent_irs", end, start)  # the rise backwards
            test = above("fall of the rate", fall)
            miss = (
                f"with {in_words(scheme)}, the rate does not fall from exponent {start:g} "
                f"to {end:g}"
            )
            tests.append(test.scoped(lab.label(scheme), f"{start:g} to {end:g}", miss))
    return Finding(tests)


PATH_LOSS_DECLINE = SimulatedClaim(
    id="path-loss-decline",
    place="Section IV-B-4",
    figure="path-loss",
    paraphrase=(
        "The rates of all the schemes with IRSs fall as the IRS links' path-loss exponent grows."
    ),
    gist="the rate falls as the path loss grows",
    rule=(
        f"Each curve must fall at each step, up to an exponent of {EXPONENTS[-1]:g}. The numbers "
        "are falls in bit/s/Hz."
    ),
    experiment=path_loss_decline,
    needs=("reflection",),
    cause="grid",
)


def _gain_at_exponent(lab: Lab, scheme: str, exponent: float) -> RealArray:
    """Return each draw's gain in percent over the network that has no IRS, under the same CSI."""
    has_perfect_csi = scheme == "upper-bound"
    without_irs = lab.rate("no-irs", kappa2=0) if has_perfect_csi else lab.rate("no-irs")
    return gain(lab.rate(scheme, exponent_irs=exponent), without_irs)


def path_loss_limit(lab: Lab) -> Finding:
    """Test for equivalence with the network that has no IRS."""
    tests = []
    for scheme in IRS_SCHEMES:
        for exponent in LARGE_EXPONENTS:
            gains = lab.sample(_gain_at_exponent, scheme, exponent)
            test = within("gain over no IRS (%)", gains, COINCIDING)
            miss = (
                f"with {in_words(scheme)}, the IRSs change the rate by {{mean}}% at "
                f"exponent {exponent:g}"
            )
            tests.append(test.scoped(lab.label(scheme), f"exponent {exponent:g}", miss))
    return Finding(tests)


PATH_LOSS_LIMIT = SimulatedClaim(
    id="path-loss-limit",
    place="Section IV-B-4",
    figure="path-loss",
    paraphrase=(
        "From a path-loss exponent of 3.6 on, the IRSs make almost no difference to the rate."
    ),
    gist="the IRSs' gain is gone at a path-loss exponent of 3.6",
    rule=(
        f"We read “approximately coinciding” as within {COINCIDING}%. Upper Bound is compared with "
        "a network that has perfect CSI too, which is kinder to the claim. The numbers are gains "
        "in percent."
    ),
    threshold=f"a {COINCIDING}% gain",
    experiment=path_loss_limit,
    needs=("reflection",),
    cause="limit",
)


def efficiency(lab: Lab) -> Finding:
    """Follow each curve along α."""
    tests = []
    for scheme in IRS_SCHEMES:
        for start, end in pairwise(ALPHAS):
            test = above("rise of the rate", lab.sample(rise, scheme, "alpha", start, end))
            miss = f"with {in_words(scheme)}, the rate does not rise from α = {start:g} to {end:g}"
            tests.append(test.scoped(lab.label(scheme), f"α = {start:g} to {end:g}", miss))
    return Finding(tests)


EFFICIENCY = SimulatedClaim(
    id="efficiency",
    place="Section IV-B-5",
    figure="reflection",
    paraphrase="The rates of the schemes with IRSs rise with the reflecting efficiency.",
    gist="the rate rises with the reflecting efficiency",
    rule="Each curve must rise at each step. The numbers are rises in bit/s/Hz.",
    experiment=efficiency,
    needs=("IRSs",),
    cause="grid",
    condition=IF_ROUNDED_ONCE,
)

CLAIMS = (LOCATION_PEAKS, PATH_LOSS_DECLINE, PATH_LOSS_LIMIT, EFFICIENCY)
