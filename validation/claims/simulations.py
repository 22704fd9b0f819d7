"""Claims of the manuscript's Section IV. They rest on the simulated network."""

from functools import partial

import numpy as np

from refimpl.arrays import RealArray
from validation.claims.rules import Finding, Test, above, below, within
from validation.claims.simulated_network import Lab
from validation.claims.verdicts import Claim
from validation.harness.statistics import estimate
from validation.report import document as doc

simulated = partial(Claim, simulated=True)
RESOLUTIONS = ("rjd", "rjd-2bit", "rjd-1bit")


def gain(rates: RealArray, baseline: RealArray) -> RealArray:
    """Return each draw's gain in percent."""
    return 100 * (rates / baseline - 1)


def few_iterations(lab: Lab) -> Finding:
    """Count the iterations to given shares of the final rate."""
    reach = {N: lab.column("reach", N=N).reshape(lab.draws, -1) for N in (20, 50)}
    rows = [
        (
            N,
            *map(estimate, own.T),
            estimate(lab.column("iterations", N=N)),
            np.median(lab.column("stationarity", N=N)),
        )
        for N, own in reach.items()
    ]
    columns = (
        "N",
        *(f"To {100 * level:g}%" for level in lab.simulator.levels),
        "To the stop",
        "Projected gradient",
    )
    return Finding(
        [
            below("iterations to 99% of the final rate, N = 20", reach[20][:, 1], 15),
            above("more iterations to 99% for N = 50", reach[50][:, 1] - reach[20][:, 1]),
        ],
        blocks=[
            doc.table(
                columns,
                rows,
                "Iterations of RJD with tol = 10⁻³, and its median residual at the stop.",
            )
        ],
    )


def bits_convergence(lab: Lab) -> Finding:
    """Compare iteration counts across resolutions."""
    counts = {scheme: lab.column("iterations", scheme) for scheme in RESOLUTIONS}
    ratios = {scheme: np.log2(counts[scheme] / counts["rjd"]) for scheme in RESOLUTIONS[1:]}
    rows = [
        (lab.simulator.label(s), estimate(own), estimate(lab.rate(s))) for s, own in counts.items()
    ]
    return Finding(
        [
            within(f"log₂ of iterations, {s[4]}-bit over continuous", own, 0.5)
            for s, own in ratios.items()
        ],
        blocks=[doc.table(("Scheme", "Iterations", "Final rate"), rows)],
    )


def irs_gain(lab: Lab) -> Finding:
    """Compare with no IRS and with random phases."""

    def over(scheme: str, name: str, **settings: float) -> Test:
        gains = gain(lab.rate("rjd", **settings), lab.rate(scheme, **settings))
        return above(f"gain (%) over {name}", gains, 5)

    return Finding(
        [over("no-irs", "no IRS"), over("random-phases", "random phases")],
        context=[over("no-irs", f"no IRS, κ² = {k:g}", kappa2=k) for k in (0.01, 0.1)],
    )


def robustness(lab: Lab) -> Finding:
    """Compare with a design that trusts the estimates."""
    tests = [
        above(
            f"gain over non-robust (%), κ² = {k:g}",
            gain(lab.rate(kappa2=k), lab.rate("non-robust", kappa2=k)),
            1,
        )
        for k in (0.001, 0.01, 0.1)
    ]
    return Finding(tests, tests[1:])


def upper_bound_gap(lab: Lab) -> Finding:
    """Follow the gap to perfect CSI along κ² and N."""

    def gap(**settings: float) -> RealArray:
        return lab.rate("upper-bound", **settings) - lab.rate("rjd", **settings)

    steps = (("kappa2", "κ²", 0.001, 0.01), ("kappa2", "κ²", 0.01, 0.1), ("N", "N", 20, 60))
    return Finding(
        [
            above(
                f"growth of the gap, {symbol} from {a:g} to {b:g}",
                gap(**{key: b}) - gap(**{key: a}),
            )
            for key, symbol, a, b in steps
        ]
    )


def error_hurts_irs_more(lab: Lab) -> Finding:
    """Compare what each scheme loses to the error."""

    def loss(scheme: str) -> RealArray:
        return lab.rate(scheme, kappa2=1e-4) - lab.rate(scheme, kappa2=0.01)

    tests = [
        above(f"extra loss, {lab.simulator.label(s)}", loss(s) - loss("no-irs"))
        for s in RESOLUTIONS
    ]
    return Finding(tests, tests[:1])


def ap_irs_error_dominates(lab: Lab) -> Finding:
    """Put the error in one link type at a time."""

    def worse_than(link: str, N: int) -> Test:
        other, own = (lab.rate(kappa2=0.01, error_links=links, N=N) for links in (link, "S"))
        return above(f"loss from S less loss from {link}, N = {N}", other - own)

    stated = [worse_than(link, N) for link in "DG" for N in (20, 40)]
    return Finding(stated, context=[worse_than("D", 10)])


def gain_saturates(lab: Lab) -> Finding:
    """Compare slopes against N, with and without error."""

    def slope(low: int, high: int, scheme: str = "rjd") -> RealArray:
        return (lab.rate(scheme, N=high) - lab.rate(scheme, N=low)) * 10 / (high - low)

    return Finding(
        [
            above("slope over N = 10–40 less slope over 40–100", slope(10, 40) - slope(40, 100)),
            above(
                "half of perfect CSI's slope less RJD's, 40–100",
                slope(40, 100, "upper-bound") / 2 - slope(40, 100),
            ),
        ]
    )


def quantisation_gap(lab: Lab) -> Finding:
    """Follow the gap between 2 bits and 1 along N, and the loss along the bits."""
    bits = range(1, 6)
    gap = [lab.rate("rjd-2bit", N=N) - lab.rate("rjd-1bit", N=N) for N in (20, 100)]
    grows = above("growth of the 2-bit lead, N from 20 to 100", gap[1] - gap[0])
    losses = {
        m: [-gain(lab.rate(f"{m}-{b}bit"), lab.rate(m)) for b in bits]
        for m in ("rjd", "accelerated")
    }
    labels = {
        "rjd": "RJD, from a random start",
        "accelerated": "Accelerated, from the continuous design",
    }
    curves = [
        doc.series(labels[m], map(str, bits), map(estimate, own), key=m)
        for m, own in losses.items()
    ]
    axes = doc.panel("Phase resolution (bits)", "Loss against continuous (%)", curves)
    return Finding(
        [grows, below("loss with 5 bits (%)", losses["rjd"][-1], 2)],
        [
            grows,
            below("loss with 5 bits, from the continuous design (%)", losses["accelerated"][-1], 2),
        ],
        blocks=[
            doc.figure("quantisation", "Loss from discrete phases, with 95% intervals.", [axes])
        ],
    )


def location_peaks(lab: Lab) -> Finding:
    """Compare each IRS's position with its neighbours, and mirrored positions with each other."""
    rate = {chi: lab.rate(chi=chi) for chi in range(25, 176, 25)}
    peaks = [
        above(f"χ = {chi} m over χ = {chi + side} m", rate[chi] - rate[chi + side])
        for chi in (50, 100, 150)
        for side in (-25, 25)
    ]
    mirrored = [
        within(f"χ = {chi} m against {200 - chi} m (%)", gain(rate[chi], rate[200 - chi]), 5)
        for chi in (50, 75)
    ]
    coarse = lab.rate("rjd-2bit", chi=100) - lab.rate("rjd-2bit", chi=112.5)
    return Finding(peaks + mirrored, context=[above("χ = 100 m over 112.5 m, with 2 bits", coarse)])


def path_loss_limit(lab: Lab) -> Finding:
    """Test for equivalence with the network that has no IRS."""
    gains = {e: gain(lab.rate(exponent_irs=e), lab.rate("no-irs")) for e in (2.8, 3.2, 3.6, 4.0)}
    tests = [within(f"gain over no IRS (%), exponent {e:g}", own, 1) for e, own in gains.items()]
    return Finding(tests[2:], context=tests[:2])


def efficiency(lab: Lab) -> Finding:
    """Follow the rate along α."""
    steps = [("rjd", 0.2, 0.6), ("rjd", 0.6, 1.0), ("rjd-2bit", 0.2, 1.0), ("rjd-1bit", 0.2, 1.0)]
    *tests, last_step = [
        above(
            f"rise for α from {a:g} to {b:g}, {lab.simulator.label(s)}",
            lab.rate(s, alpha=b) - lab.rate(s, alpha=a),
        )
        for s, a, b in [*steps, ("rjd-1bit", 0.6, 1.0)]
    ]
    return Finding(tests, tests[:2], context=[last_step])


CLAIMS = (
    simulated(
        id="few-iterations",
        figure="convergence",
        place="Section IV-A",
        paraphrase="RJD reaches a stationary point in a few iterations, more for larger N.",
        rule=(
            "“A few” is read generously: under 15 iterations to 99% of the final rate. N = 50 "
            "must need more than N = 20."
        ),
        experiment=few_iterations,
        correction=(
            "Allow tens to hundreds of iterations, and check the projected gradient at the stop."
        ),
    ),
    simulated(
        id="bits-convergence",
        figure="convergence",
        place="Section IV-A",
        paraphrase="The phase resolution barely affects the speed of convergence.",
        rule=(
            "With 1 and 2 bits, the iterations to the stop must be within a factor of √2 of "
            "those with continuous phases."
        ),
        experiment=bits_convergence,
        correction=(
            "Expect the iteration count to change with the resolution: coarse phases freeze early."
        ),
    ),
    simulated(
        id="irs-gain",
        figure="layout",
        place="Section IV-B-2",
        paraphrase="IRSs raise the rate considerably.",
        rule="RJD must gain more than 5% over the network without IRSs, and over random phases.",
        experiment=irs_gain,
        correction="The IRSs' gain is small in this setting.",
    ),
    simulated(
        id="robustness",
        figure="csi-error",
        place="the abstract and Section IV-B-1",
        paraphrase="The design is resilient to CSI error.",
        rule=(
            "Under the error, RJD must beat a design that trusts the estimates by more than 1%, "
            "at κ² = 0.001, 0.01 and 0.1. The weaker version leaves out κ² = 0.001, the "
            "manuscript's own level."
        ),
        experiment=robustness,
        correction=(
            "At the manuscript's κ² = 0.001, the robust design gains little over one that trusts "
            "the estimates."
        ),
    ),
    simulated(
        id="upper-bound-gap",
        figure="elements",
        place="Sections IV-B-1 and IV-B-2",
        paraphrase="The gap to perfect CSI grows with κ² and with N.",
        rule=(
            "The gap must grow at each step below. Upper Bound is RJD with perfect CSI: a local "
            "optimum, and no true bound."
        ),
        experiment=upper_bound_gap,
        correction="The gap to perfect CSI does not grow throughout.",
    ),
    simulated(
        id="error-hurts-irs-more",
        figure="csi-error",
        place="Section IV-B-1",
        paraphrase="Schemes with IRSs lose more to CSI error than the plain network.",
        rule=(
            "From κ² = 0.0001 to 0.01, each RJD scheme must lose more than Conventional CF. The "
            "weaker version covers continuous phases alone."
        ),
        experiment=error_hurts_irs_more,
        correction="Not every scheme with IRSs loses more than the plain network.",
    ),
    simulated(
        id="ap-irs-error-dominates",
        figure="error-type",
        place="Section IV-B-1",
        paraphrase="Error in the AP–IRS channel matters most.",
        rule=(
            "With κ² = 0.01 in one link type at a time, S must cost more than D and more than G. "
            "The manuscript's error scale gives larger matrices a larger relative error, and S "
            "is the largest."
        ),
        experiment=ap_irs_error_dominates,
        correction="Error in the AP–IRS channel is not the most harmful in this setting.",
    ),
    simulated(
        id="gain-saturates",
        figure="elements",
        place="Section IV-B-2",
        paraphrase="CSI error makes the gain flatten as N grows.",
        rule=(
            "RJD's slope, in bit/s/Hz for ten elements, must fall, and end below half of the "
            "slope with perfect CSI."
        ),
        experiment=gain_saturates,
        correction="The rate keeps growing with N in this setting.",
    ),
    simulated(
        id="quantisation-gap",
        figure="elements",
        place="Section IV-B-2",
        paraphrase="The gap between 1 and 2 bits grows with N, and finer phases recover the loss.",
        rule=(
            "The gap must be larger at N = 100 than at 20, and 5 bits must come within 2% of "
            "continuous phases. The weaker version quantises the continuous design gradually."
        ),
        experiment=quantisation_gap,
        correction=(
            "RJD stalls on a phase grid, even a fine one. Quantise the continuous design instead."
        ),
    ),
    simulated(
        id="location-peaks",
        figure="location",
        place="Section IV-B-3",
        paraphrase="The rate peaks beside each IRS, symmetrically about χ = 100 m.",
        rule=(
            "At χ = 50, 100 and 150 m the rate with continuous phases must exceed that 25 m to "
            "either side, and mirrored positions must agree within 5%. The assumed layout is "
            "itself symmetric, with IRSs at these places."
        ),
        experiment=location_peaks,
        correction="The rate does not peak symmetrically beside each IRS on this layout.",
    ),
    simulated(
        id="path-loss-limit",
        figure="path-loss",
        place="Section IV-B-4",
        paraphrase="The IRSs' gain is gone from a path-loss exponent of 3.6.",
        rule="At exponents 3.6 and 4, RJD must be within 1% of Conventional CF.",
        experiment=path_loss_limit,
        correction="The IRSs still matter at an exponent of 3.6 in this setting.",
    ),
    simulated(
        id="efficiency",
        figure="reflection",
        place="Section IV-B-5",
        paraphrase="The rate rises with the reflecting efficiency.",
        rule=(
            "The rate must rise at each step below. The weaker version covers continuous phases "
            "alone."
        ),
        experiment=efficiency,
        correction="A higher reflecting efficiency does not help every scheme.",
    ),
)
