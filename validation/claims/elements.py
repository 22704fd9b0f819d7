"""Claims of Section IV-B-2, about the number of elements N of each IRS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from refimpl.arrays import RealArray
from validation.claims.claim import SimulatedClaim
from validation.claims.rules import Finding, above, below
from validation.claims.simulated_network import IRS_SCHEMES, RJD_SCHEMES, Lab, gain, in_words
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Block

SIZES = (10, 20, 40, 60, 100)  # N
RESOLUTIONS = (1, 2, 3, 4, 5)  # bits
CONSIDERABLE = 5  # percent of the rate
RECOVERED = 2  # percent of the rate

_ERROR_LEVELS = (
    "The manuscript does not give its two error levels. One is its default κ². The other is ten "
    "times that in our default, and a tenth of it in the best case."
)


@dataclass(frozen=True)
class _Curve:
    """One scheme's rates against N, at one error level."""

    name: str
    words: str  # as they would follow "with"
    kappa2: float
    rates: dict[int, RealArray]  # of every draw, by N

    def rise(self, start: int, end: int) -> RealArray:
        """Return each draw's rise from N = `start` to N = `end`."""
        return self.rates[end] - self.rates[start]

    def slope(self, start: int, end: int) -> RealArray:
        """Return that rise for ten elements."""
        return self.rise(start, end) * 10 / (end - start)

    def no_rise_in_words(self, start: int, end: int) -> str:
        """Say that the curve does not rise there."""
        return f"with {self.words}, the rate does not rise from N = {start} to {end}"


def _curves(lab: Lab, schemes: Sequence[str]) -> Iterator[_Curve]:
    """Yield each curve of the figure. Upper Bound has perfect CSI, and so only one."""

    def rates(scheme: str, kappa2: float) -> dict[int, RealArray]:
        return {N: lab.rate(scheme, N=N, kappa2=kappa2) for N in SIZES}

    for scheme in schemes:
        if scheme == "upper-bound":
            kappa2 = lab.error_levels[0]
            yield _Curve(lab.label(scheme), in_words(scheme), kappa2, rates(scheme, kappa2))
            continue
        for kappa2 in lab.error_levels:
            name = f"{lab.label(scheme)} at κ² = {kappa2:g}"
            words = f"{in_words(scheme)} at κ² = {kappa2:g}"
            yield _Curve(name, words, kappa2, rates(scheme, kappa2))


def irs_gain(lab: Lab) -> Finding:
    """Compare with the network that has no IRS."""
    tests = []
    for curve in _curves(lab, RJD_SCHEMES):
        without_irs = lab.rate("no-irs", kappa2=curve.kappa2)
        for N in SIZES:
            test = above("gain over no IRS (%)", gain(curve.rates[N], without_irs), CONSIDERABLE)
            miss = f"with {curve.words}, the gain from IRSs of {N} elements is {{mean}}%"
            tests.append(test.scoped(curve.name, f"N = {N}", miss))

    remark = above("gain over random phases (%)", gain(lab.rate("rjd"), lab.rate("random-phases")))
    return Finding(tests, context=[remark])


IRS_GAIN = SimulatedClaim(
    id="irs-gain",
    place="the abstract and Section IV-B-2",
    figure="elements",
    paraphrase="IRSs raise the rate considerably.",
    rule=(
        f"We read “considerably” as over {CONSIDERABLE}%, for each RJD scheme and each N. "
        f"{_ERROR_LEVELS} The numbers are gains in percent."
    ),
    experiment=irs_gain,
    needs=("reflection",),
    cause="error",
)


def rate_grows_with_n(lab: Lab) -> Finding:
    """Follow each curve step by step."""
    tests = []
    for curve in _curves(lab, IRS_SCHEMES):
        for start, end in pairwise(SIZES):
            test = above("rise of the rate", curve.rise(start, end))
            miss = curve.no_rise_in_words(start, end)
            tests.append(test.scoped(curve.name, f"N = {start} to {end}", miss))
    return Finding(tests)


RATE_GROWS_WITH_N = SimulatedClaim(
    id="rate-grows-with-n",
    place="Section IV-B-2",
    figure="elements",
    paraphrase="The rates of all the schemes with IRSs rise with N, at two error levels.",
    rule=f"Each curve must rise at each step. {_ERROR_LEVELS} The numbers are rises in bit/s/Hz.",
    experiment=rate_grows_with_n,
    needs=("reflection",),
    cause="error",
)


def gain_saturates(lab: Lab) -> Finding:
    """Ask of each later step that it still rises, but less than the first."""
    first_step, *later_steps = pairwise(SIZES)
    tests = []
    for curve in _curves(lab, RJD_SCHEMES):
        first_slope = curve.slope(*first_step)
        for start, end in later_steps:
            slope = curve.slope(start, end)
            step = f"N = {start} to {end}"

            flatter = above("first slope less this one", first_slope - slope)
            miss = f"with {curve.words}, the curve is no flatter at N = {end}"
            tests.append(flatter.scoped(curve.name, step, miss))

            rising = above("this slope", slope)
            tests.append(rising.scoped(curve.name, step, curve.no_rise_in_words(start, end)))
    return Finding(tests)


GAIN_SATURATES = SimulatedClaim(
    id="gain-saturates",
    place="Section IV-B-2",
    figure="elements",
    paraphrase="With CSI error, the RJD schemes' curves flatten as N grows.",
    rule=(
        "A slope, in bit/s/Hz for ten elements, must be below that from N = 10 to 20. It must also "
        "be positive: the same paragraph says that the rates rise, and a fall is not flattening. "
        "Each number is the slope, or its drop from the first, whichever is less."
    ),
    experiment=gain_saturates,
    needs=("CSI error", "reflection"),
    cause="error",
)


def _quantisation_loss(lab: Lab, bits: int) -> RealArray:
    """Return each draw's loss against continuous phases, in percent."""
    return -gain(lab.rate(f"rjd-{bits}bit"), lab.rate("rjd"))


def _quantisation_figure(lab: Lab) -> Block:
    """Plot the loss against the resolution, for both ways of rounding the phases."""
    roundings = (
        ("Rounded in each update", "rjd-2bit", lab),
        ("Rounded once, and refitted", "rjd-2bit-refit", replace(lab, is_kind=True)),
    )
    labels = [str(bits) for bits in RESOLUTIONS]
    curves = []
    for name, colour_key, rounding_lab in roundings:
        losses = [estimate(_quantisation_loss(rounding_lab, bits)) for bits in RESOLUTIONS]
        curves.append(doc.series(name, labels, losses, key=colour_key))

    panel = doc.panel("Phase resolution (bits)", "Loss against continuous (%)", curves)
    caption = f"RJD's loss from discrete phases; {lab.draws} draws, {lab.transmission}."
    return doc.figure("quantisation-gap", caption, [panel])


def quantisation_gap(lab: Lab) -> Finding:
    """Follow the gap between 2 bits and 1 along N, and the loss along the bits."""

    def lead(N: int, kappa2: float) -> RealArray:
        return lab.rate("rjd-2bit", N=N, kappa2=kappa2) - lab.rate("rjd-1bit", N=N, kappa2=kappa2)

    tests = []
    for kappa2 in lab.error_levels:
        leads = {N: lead(N, kappa2) for N in SIZES}
        for start, end in pairwise(SIZES):
            test = above("growth of the lead", leads[end] - leads[start])
            miss = (
                f"at κ² = {kappa2:g}, the lead of 2 bits over 1 does not grow from N = {start} "
                f"to {end}"
            )
            group = f"2-bit lead at κ² = {kappa2:g}"
            tests.append(test.scoped(group, f"N = {start} to {end}", miss))

    recovery = below("loss against continuous (%)", _quantisation_loss(lab, bits=5), RECOVERED)
    miss = "5-bit phases still lose {mean}% of the rate"
    tests.append(recovery.scoped("Loss (%)", "5 bits", miss))

    if lab.is_kind:  # The default lab's figure shows this way of rounding too.
        return Finding(tests)
    return Finding(tests, blocks=[_quantisation_figure(lab)])


QUANTISATION_GAP = SimulatedClaim(
    id="quantisation-gap",
    place="Section IV-B-2",
    figure="elements",
    paraphrase="The gap between 2 bits and 1 grows with N, and finer phases make up the loss.",
    rule=(
        "The gap must grow at each step. We read “compensated” as 5 bits coming within "
        f"{RECOVERED}% of continuous phases. The lead's growth is in bit/s/Hz."
    ),
    experiment=quantisation_gap,
    needs=("reflection",),
    cause="grid",
)

CLAIMS = (IRS_GAIN, RATE_GROWS_WITH_N, GAIN_SATURATES, QUANTISATION_GAP)
