"""Claims of Section IV-B-2, about the number of elements N of each IRS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from refimpl.arrays import RealArray
from validation.claims.claim import IF_ROUNDED_ONCE, SimulatedClaim
from validation.claims.rules import Finding, above, below
from validation.claims.simulated_network import IRS_SCHEMES, RJD_SCHEMES, Lab, gain, in_words, rise
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Block

SIZES = (10, 20, 40, 60, 100)  # N
RESOLUTIONS = (1, 2, 3, 4, 5)  # bits
CONSIDERABLE = 5  # percent of the rate
RECOVERED = 2  # percent of the rate

_ERROR_LEVELS = (
    "The manuscript does not give its two error levels. One is its default κ². The other is ten "
    "times that in our default, and a tenth of it in the best case. The range of N is our choice."
)


@dataclass(frozen=True)
class _Curve:
    """One scheme's rates against N, at one error level."""

    scheme: str
    kappa2: float
    name: str
    words: str  # as they would follow "with"


def _curves(lab: Lab, schemes: Sequence[str]) -> Iterator[_Curve]:
    """Yield each curve of the figure. Upper Bound has perfect CSI, and so only one."""
    for scheme in schemes:
        if scheme == "upper-bound":
            yield _Curve(scheme, lab.error_levels[0], lab.label(scheme), in_words(scheme))
            continue
        for kappa2 in lab.error_levels:
            name = f"{lab.label(scheme)} at κ² = {kappa2:g}"
            words = f"{in_words(scheme)} at κ² = {kappa2:g}"
            yield _Curve(scheme, kappa2, name, words)


def _gain_from_irs(lab: Lab, curve: _Curve, N: int) -> RealArray:
    """Return each draw's gain over the network that has no IRS, in percent."""
    with_irs = lab.rate(curve.scheme, N=N, kappa2=curve.kappa2)
    return gain(with_irs, lab.rate("no-irs", kappa2=curve.kappa2))


def irs_gain(lab: Lab) -> Finding:
    """Compare with the network that has no IRS."""
    tests = []
    for curve in _curves(lab, RJD_SCHEMES):
        for N in SIZES:
            test = above("gain over no IRS (%)", lab.sample(_gain_from_irs, curve, N), CONSIDERABLE)
            miss = f"with {curve.words}, IRSs of {N} elements gain {{mean}}%"
            tests.append(test.scoped(curve.name, f"N = {N}", miss))

    remark = above("gain over random phases (%)", gain(lab.rate("rjd"), lab.rate("random-phases")))
    return Finding(tests, context=[remark])


IRS_GAIN = SimulatedClaim(
    id="irs-gain",
    place="the abstract and Section IV-B-2",
    figure="elements",
    paraphrase="IRSs raise the rate considerably.",
    gist="the IRSs raise the rate considerably",
    rule=(
        f"We read “considerably” as over {CONSIDERABLE}%, for each RJD scheme and each N. "
        f"{_ERROR_LEVELS} The numbers are gains in percent."
    ),
    threshold=f"a {CONSIDERABLE}% gain",
    experiment=irs_gain,
    is_slow_to_settle=True,  # With 1 bit and the largest IRSs, the gain is near the threshold.
    needs=("reflection",),
    cause="error",
)


def rate_grows_with_n(lab: Lab) -> Finding:
    """Follow each curve step by step."""
    tests = []
    for curve in _curves(lab, IRS_SCHEMES):
        for start, end in pairwise(SIZES):
            rises = lab.sample(rise, curve.scheme, "N", start, end, kappa2=curve.kappa2)
            test = above("rise of the rate", rises)
            miss = f"with {curve.words}, the rate does not rise from N = {start} to {end}"
            tests.append(test.scoped(curve.name, f"N = {start} to {end}", miss))
    return Finding(tests)


RATE_GROWS_WITH_N = SimulatedClaim(
    id="rate-grows-with-n",
    place="Section IV-B-2",
    figure="elements",
    paraphrase="The rates of all the schemes with IRSs rise with N, at two error levels.",
    gist="the rate rises with N",
    rule=f"Each curve must rise at each step. {_ERROR_LEVELS} The numbers are rises in bit/s/Hz.",
    experiment=rate_grows_with_n,
    needs=("reflection",),
    cause="error",
)


def _slope(lab: Lab, curve: _Curve, start: int, end: int) -> RealArray:
    """Return each draw's rise for ten elements, between N = `start` and N = `end`."""
    return rise(lab, curve.scheme, "N", start, end, kappa2=curve.kappa2) * 10 / (end - start)


def _decrease_of_the_slope(lab: Lab, curve: _Curve, start: int, end: int) -> RealArray:
    """Return how far a later slope lies below the first, on each draw.

    A curve that falls from the start has no gain that could shrink. Its first slope then counts as
    zero, since the fall itself is a matter for the claim that the rates rise.
    """
    first_slope = _slope(lab, curve, SIZES[0], SIZES[1])
    later_slope = _slope(lab, curve, start, end)
    if estimate(first_slope).mean < 0:
        return -later_slope
    return first_slope - later_slope


def gain_saturates(lab: Lab) -> Finding:
    """Ask of each later step that it gains less than the first."""
    tests = []
    for curve in _curves(lab, RJD_SCHEMES):
        for start, end in pairwise(SIZES[1:]):
            decrease = lab.sample(_decrease_of_the_slope, curve, start, end)
            test = above("first slope less this one", decrease)
            miss = f"with {curve.words}, the slope has not decreased by N = {end}"
            tests.append(test.scoped(curve.name, f"N = {start} to {end}", miss))
    return Finding(tests)


GAIN_SATURATES = SimulatedClaim(
    id="gain-saturates",
    place="Section IV-B-2",
    figure="elements",
    paraphrase="With CSI error, the slopes of the RJD schemes' curves decrease as N grows.",
    gist="the gain from more elements shrinks as N grows",
    rule=(
        "Each later slope must be below that from N = 10 to 20. A slope may turn negative: that is "
        "counted once, under the claim that the rates rise with N. For the same reason, a curve "
        "that falls from the start need only go on falling. The numbers are decreases of the "
        "slope, in bit/s/Hz for ten elements."
    ),
    experiment=gain_saturates,
    is_slow_to_settle=True,  # Its differences are small, and need many draws of the largest IRSs.
    needs=("CSI error", "reflection"),
    cause="error",
)


def _quantisation_loss(lab: Lab, bits: int) -> RealArray:
    """Return each draw's loss against continuous phases, in percent."""
    return -gain(lab.rate(f"rjd-{bits}bit"), lab.rate("rjd"))


def _quantisation_figure(lab: Lab) -> Block:
    """Plot the loss against the resolution, for both ways of rounding the phases."""
    roundings = (
        ("Rounded in each update", lab),
        ("Rounded once, and refitted", replace(lab, is_kind=True)),
    )
    labels = [str(bits) for bits in RESOLUTIONS]
    curves = []
    for name, rounding_lab in roundings:
        losses = [estimate(_quantisation_loss(rounding_lab, bits)) for bits in RESOLUTIONS]
        curves.append(doc.series(name, labels, losses))

    panel = doc.panel("Phase resolution (bits)", "Loss against continuous (%)", curves)
    caption = (
        "The share of the rate that the corrected algorithm loses with discrete phases, against "
        f"their resolution, at N = {lab.scenario.N} and κ² = {lab.scenario.kappa2:g} with "
        f"{lab.transmission} transmission. With {RESOLUTIONS[-1]} bits, the loss is "
        f"{doc.number(curves[0]['y'][-1], 2)}% if the phases are rounded in each update, and "
        f"{doc.number(curves[1]['y'][-1], 2)}% if they are rounded once. Points are means over "
        f"{lab.draws} draws, with 95% intervals."
    )
    return doc.figure("quantisation-gap", caption, [panel])


def _growth_of_the_lead(lab: Lab, start: int, end: int, kappa2: float) -> RealArray:
    """Return how much the lead of 2 bits over 1 grows from N = `start` to `end`, on each draw."""
    rise_with_2_bits = rise(lab, "rjd-2bit", "N", start, end, kappa2=kappa2)
    rise_with_1_bit = rise(lab, "rjd-1bit", "N", start, end, kappa2=kappa2)
    return rise_with_2_bits - rise_with_1_bit


def quantisation_gap(lab: Lab) -> Finding:
    """Follow the gap between 2 bits and 1 along N, and the loss along the bits."""
    tests = []
    for kappa2 in lab.error_levels:
        for start, end in pairwise(SIZES):
            test = above("growth of the lead", lab.sample(_growth_of_the_lead, start, end, kappa2))
            miss = (
                f"at κ² = {kappa2:g}, the lead of 2 bits over 1 does not grow from N = {start} "
                f"to {end}"
            )
            group = f"2-bit lead at κ² = {kappa2:g}"
            tests.append(test.scoped(group, f"N = {start} to {end}", miss))

    losses = lab.sample(_quantisation_loss, bits=5)
    recovery = below("loss against continuous (%)", losses, RECOVERED)
    miss = "5-bit phases lose {mean}% of the rate"
    tests.append(recovery.scoped("Loss (%)", "5 bits", miss))

    if lab.is_kind:  # The default lab's figure shows this way of rounding too.
        return Finding(tests)
    return Finding(tests, blocks=[_quantisation_figure(lab)])


QUANTISATION_GAP = SimulatedClaim(
    id="quantisation-gap",
    place="Section IV-B-2",
    figure="elements",
    paraphrase="The gap between 2 bits and 1 grows with N, and finer phases make up the loss.",
    gist="more bits matter more as N grows, and make up the loss",
    rule=(
        "The gap must grow at each step. We read “compensated” as 5 bits coming within "
        f"{RECOVERED}% of continuous phases. The lead's growth is in bit/s/Hz."
    ),
    threshold=f"a {RECOVERED}% loss",
    experiment=quantisation_gap,
    is_slow_to_settle=True,  # The lead grows by little, so every curve needs many draws.
    needs=("reflection",),
    cause="grid",
    condition=IF_ROUNDED_ONCE,
)

CLAIMS = (IRS_GAIN, RATE_GROWS_WITH_N, GAIN_SATURATES, QUANTISATION_GAP)
