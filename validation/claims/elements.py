"""Claims of Section IV-B-2, about the number of elements."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from refimpl.arrays import RealArray
from validation.claims.rules import Finding, above, below
from validation.claims.simulated_network import IRS_SCHEMES, RJD_SCHEMES, Lab, gain
from validation.claims.verdicts import Claim
from validation.harness.statistics import estimate
from validation.report import document as doc

SIZES = (10, 20, 40, 60, 100)
CONSIDERABLE, RECOVERED = 5, 2  # percent of the rate


def _curves(
    lab: Lab, schemes: tuple[str, ...]
) -> Iterator[tuple[str, dict[int, RealArray], float]]:
    """Yield each curve of the figure: its name, its rates by N, and its κ²."""
    for scheme in schemes:
        for kappa2 in lab.error_levels[: 1 if scheme == "upper-bound" else None]:
            name = lab.label(scheme) + f" at κ² = {kappa2:g}" * (scheme != "upper-bound")
            yield name, {N: lab.rate(scheme, N=N, kappa2=kappa2) for N in SIZES}, kappa2


def irs_gain(lab: Lab) -> Finding:
    """Compare with the network that has no IRS."""
    tests = [
        above(
            "gain over no IRS (%)", gain(rates[N], lab.rate("no-irs", kappa2=kappa2)), CONSIDERABLE
        ).of(name, f"N = {N}")
        for name, rates, kappa2 in _curves(lab, RJD_SCHEMES)
        for N in SIZES
    ]
    return Finding(
        tests,
        context=[above("gain over random phases (%)", gain(lab.rate(), lab.rate("random-phases")))],
    )


def rate_grows_with_n(lab: Lab) -> Finding:
    """Follow each curve step by step."""
    return Finding(
        [
            above("rise of the rate", rates[b] - rates[a]).of(name, f"N = {a} to {b}")
            for name, rates, _ in _curves(lab, IRS_SCHEMES)
            for a, b in pairwise(SIZES)
        ]
    )


def gain_saturates(lab: Lab) -> Finding:
    """Ask of each later step that it still rises, but less than the first."""
    tests = []
    for name, rates, _ in _curves(lab, RJD_SCHEMES):
        first, *later = ((b, (rates[b] - rates[a]) * 10 / (b - a)) for a, b in pairwise(SIZES))
        for N, slope in later:
            tests.append(
                above("first slope less this one", first[1] - slope).of(name, f"at N = {N}")
            )
            tests.append(above("this slope", slope).of(name, f"at N = {N}"))
    return Finding(tests)


def quantisation_gap(lab: Lab) -> Finding:
    """Follow the gap between 2 bits and 1 along N, and the loss along the bits."""
    tests = []
    for kappa2 in lab.error_levels:
        lead = {
            N: lab.rate("rjd-2bit", N=N, kappa2=kappa2) - lab.rate("rjd-1bit", N=N, kappa2=kappa2)
            for N in SIZES
        }
        tests += [
            above("growth of the lead", lead[b] - lead[a]).of(
                f"the 2-bit lead at κ² = {kappa2:g}", f"N = {a} to {b}"
            )
            for a, b in pairwise(SIZES)
        ]
    bits = range(1, 6)
    losses = [-gain(lab.rate(f"rjd-{b}bit"), lab.rate()) for b in bits]
    tests.append(
        below("loss against continuous (%)", losses[-1], RECOVERED).of("the recovery with 5 bits")
    )
    once = [-gain(replace(lab, rounds_once=True).rate(f"rjd-{b}bit"), lab.rate()) for b in bits]
    curves = [
        doc.series(name, map(str, bits), map(estimate, own), key=key)
        for name, key, own in (
            ("Rounded in each update", "rjd-2bit", losses),
            ("Rounded once", "rjd-2bit-once", once),
        )
    ]
    axes = doc.panel("Phase resolution (bits)", "Loss against continuous (%)", curves)
    return Finding(
        tests,
        blocks=[
            doc.figure(
                "quantisation-gap", "RJD's loss from discrete phases, with 95% intervals.", [axes]
            )
        ],
    )


_LEVELS = (
    "The manuscript does not give its two error levels; we use its default κ² and ten times that."
)
CLAIMS = (
    Claim(
        id="irs-gain",
        figure="elements",
        place="the abstract and Section IV-B-2",
        paraphrase="IRSs raise the rate considerably.",
        rule=f"We read “considerably” as over {CONSIDERABLE}%, for each RJD scheme and each N. "
        f"{_LEVELS}",
        experiment=irs_gain,
        cause="error",
        needs=("reflection",),
        simulated=True,
    ),
    Claim(
        id="rate-grows-with-n",
        figure="elements",
        place="Section IV-B-2",
        paraphrase="The rates of all the schemes with IRSs rise with N, at two error levels.",
        rule=f"Each curve must rise at each step. {_LEVELS}",
        experiment=rate_grows_with_n,
        cause="error",
        needs=("reflection",),
        simulated=True,
    ),
    Claim(
        id="gain-saturates",
        figure="elements",
        place="Section IV-B-2",
        paraphrase="With CSI error, the RJD schemes' curves flatten as N grows.",
        rule=(
            "A slope, in bit/s/Hz for ten elements, must be below that from N = 10 to 20. It must "
            "also be positive: the same paragraph says that the rates rise, and a fall is not "
            "flattening."
        ),
        experiment=gain_saturates,
        cause="error",
        needs=("CSI error", "reflection"),
        simulated=True,
    ),
    Claim(
        id="quantisation-gap",
        figure="elements",
        place="Section IV-B-2",
        paraphrase="The gap between 2 bits and 1 grows with N, and finer phases make up the loss.",
        rule=f"The gap must grow at each step. We read “compensated” as 5 bits coming within "
        f"{RECOVERED}% of continuous phases.",
        experiment=quantisation_gap,
        cause="grid",
        needs=("reflection",),
        simulated=True,
    ),
)
