"""Claims of Section IV-B-2, about the number of elements."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from refimpl.arrays import RealArray
from validation.claims.rules import Finding, above, below
from validation.claims.simulated_network import IRS_SCHEMES, RJD_SCHEMES, Lab, gain, terms
from validation.claims.verdicts import Claim
from validation.harness.statistics import estimate
from validation.report import document as doc

SIZES = (10, 20, 40, 60, 100)
CONSIDERABLE, RECOVERED = 5, 2  # percent of the rate


class _Curve(NamedTuple):
    name: str
    words: str  # as they would follow "with"
    rates: dict[int, RealArray]  # by N
    kappa2: float


def _curves(lab: Lab, schemes: tuple[str, ...]) -> Iterator[_Curve]:
    """Yield each curve of the figure."""
    for scheme in schemes:
        for kappa2 in lab.error_levels[: 1 if scheme == "upper-bound" else None]:
            level = f" at κ² = {kappa2:g}" * (scheme != "upper-bound")
            rates = {N: lab.rate(scheme, N=N, kappa2=kappa2) for N in SIZES}
            yield _Curve(lab.label(scheme) + level, terms(scheme) + level, rates, kappa2)


def irs_gain(lab: Lab) -> Finding:
    """Compare with the network that has no IRS."""
    tests = [
        above(
            "gain over no IRS (%)", gain(rates[N], lab.rate("no-irs", kappa2=kappa2)), CONSIDERABLE
        ).of(name, f"N = {N}", f"with {words}, the gain from IRSs of {N} elements is {{mean}}%")
        for name, words, rates, kappa2 in _curves(lab, RJD_SCHEMES)
        for N in SIZES
    ]
    return Finding(
        tests,
        context=[above("gain over random phases (%)", gain(lab.rate(), lab.rate("random-phases")))],
    )


def _falls(words: str, a: int, b: int) -> str:
    return f"with {words}, the rate does not rise from N = {a} to {b}"


def rate_grows_with_n(lab: Lab) -> Finding:
    """Follow each curve step by step."""
    return Finding(
        [
            above("rise of the rate", rates[b] - rates[a]).of(
                name, f"N = {a} to {b}", _falls(words, a, b)
            )
            for name, words, rates, _ in _curves(lab, IRS_SCHEMES)
            for a, b in pairwise(SIZES)
        ]
    )


def gain_saturates(lab: Lab) -> Finding:
    """Ask of each later step that it still rises, but less than the first."""
    tests = []
    for name, words, rates, _ in _curves(lab, RJD_SCHEMES):
        slopes = {(a, b): (rates[b] - rates[a]) * 10 / (b - a) for a, b in pairwise(SIZES)}
        (_, first), *later = slopes.items()
        for (a, b), slope in later:
            place, steep = f"N = {a} to {b}", f"with {words}, the curve is no flatter at N = {b}"
            tests.append(above("first slope less this one", first - slope).of(name, place, steep))
            tests.append(above("this slope", slope).of(name, place, _falls(words, a, b)))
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
                f"2-bit lead at κ² = {kappa2:g}",
                f"N = {a} to {b}",
                f"at κ² = {kappa2:g}, the lead of 2 bits over 1 does not grow from N = {a} to {b}",
            )
            for a, b in pairwise(SIZES)
        ]

    def loss(own: Lab, bits: int) -> RealArray:
        return -gain(own.rate(f"rjd-{bits}bit"), own.rate())

    recovery = below("loss against continuous (%)", loss(lab, 5), RECOVERED)
    tests.append(recovery.of("Loss (%)", "5 bits", "5-bit phases still lose {mean}% of the rate"))
    if lab.is_kind:
        return Finding(tests)
    curves = [
        doc.series(name, "12345", [estimate(loss(own, b)) for b in range(1, 6)], key=key)
        for name, key, own in (
            ("Rounded in each update", "rjd-2bit", lab),
            ("Rounded once, and refitted", "rjd-2bit-refit", replace(lab, is_kind=True)),
        )
    ]
    axes = doc.panel("Phase resolution (bits)", "Loss against continuous (%)", curves)
    caption = f"RJD's loss from discrete phases; {lab.draws} draws, {lab.transmission}."
    return Finding(tests, blocks=[doc.figure("quantisation-gap", caption, [axes])])


_LEVELS = (
    "The manuscript does not give its two error levels. One is its default κ². The other is ten "
    "times that in our default, and a tenth of it in the best case."
)
CLAIMS = (
    Claim(
        id="irs-gain",
        figure="elements",
        place="the abstract and Section IV-B-2",
        paraphrase="IRSs raise the rate considerably.",
        rule=f"We read “considerably” as over {CONSIDERABLE}%, for each RJD scheme and each N. "
        f"{_LEVELS} The numbers are gains in percent.",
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
        rule=f"Each curve must rise at each step. {_LEVELS} The numbers are rises in bit/s/Hz.",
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
            "flattening. Each number is the slope, or its drop from the first, whichever is less."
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
        f"{RECOVERED}% of continuous phases. The lead's growth is in bit/s/Hz.",
        experiment=quantisation_gap,
        cause="grid",
        needs=("reflection",),
        simulated=True,
    ),
)
