"""Claims of Section IV-A, about the speed of convergence."""

import numpy as np

from refimpl.arrays import RealArray
from validation.claims.claim import IF_ROUNDED_ONCE, SimulatedClaim
from validation.claims.rules import Finding, Test, above, below, within
from validation.claims.simulated_network import RJD_SCHEMES, Lab, in_words
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Block

SIZES = (20, 50)  # N
FEW = 15  # iterations
LIMITED = 0.5  # log₂ of a ratio of iterations, which is a factor of √2

# Columns of a record's field `reach`: the iterations to 90%, 95% and 99% of the final rate.
TO_90, TO_95, TO_99 = 0, 1, 2


def _iterations_to_reach(lab: Lab, scheme: str, N: int, column: int) -> RealArray:
    """Return each draw's iterations to the share of the final rate that `column` stands for."""
    reach = lab.column("reach", scheme, N=N).reshape(lab.draws, -1)  # (draws, shares)
    return reach[:, column]


def _few_tests(lab: Lab, scheme: str, column: int) -> list[Test]:
    """Test at each N that a scheme comes near its final rate in a few iterations."""
    percent = 100 * lab.simulator.levels[column]
    tests = []
    for N in SIZES:
        iterations = lab.sample(_iterations_to_reach, scheme, N, column)
        test = below(f"iterations, N = {N}", iterations, FEW)
        miss = (
            f"with {in_words(scheme)}, {percent:g}% of the final rate takes {{mean}} iterations "
            f"at N = {N}"
        )
        tests.append(test.scoped(lab.label(scheme), f"to {percent:g}% of the final rate", miss))
    return tests


def _extra_iterations(lab: Lab, scheme: str) -> RealArray:
    """Return how many more iterations each draw needs for the larger N."""
    smaller, larger = (_iterations_to_reach(lab, scheme, N, TO_99) for N in SIZES)
    return larger - smaller


def _slower_test(lab: Lab, scheme: str) -> Test:
    """Test that a scheme needs more iterations for the larger N."""
    test = above("more iterations to 99% for N = 50", lab.sample(_extra_iterations, scheme))
    miss = f"with {in_words(scheme)}, it converges no more slowly for N = 50 than for N = 20"
    return test.scoped(lab.label(scheme), "slower for larger N", miss)


def _iterations_table(lab: Lab) -> Block:
    rows: list[list[doc.CellContent]] = []
    for scheme in RJD_SCHEMES:
        for N in SIZES:
            to_each_level = [
                estimate(_iterations_to_reach(lab, scheme, N, column))
                for column in range(len(lab.simulator.levels))
            ]
            to_the_stop = estimate(lab.column("iterations", scheme, N=N))
            rows.append([lab.label(scheme), N, *to_each_level, to_the_stop])
    levels = [f"To {100 * level:g}%" for level in lab.simulator.levels]
    columns = ["Scheme", "N", *levels, "To the stop"]
    caption = (
        "Mean iterations to each share of the final rate, under our default. The algorithm stops "
        "when an iteration gains less than 10⁻³ bit/s/Hz."
    )
    return doc.table(columns, rows, caption)


def few_iterations(lab: Lab) -> Finding:
    """Count the iterations to given shares of the final rate."""
    stated = []
    remarks = []
    for scheme in RJD_SCHEMES:
        stated += _few_tests(lab, scheme, TO_90)
        stricter = _few_tests(lab, scheme, TO_95) + _few_tests(lab, scheme, TO_99)
        if lab.is_kind:
            remarks += stricter
        else:
            stated += stricter
        stated.append(_slower_test(lab, scheme))
    return Finding(stated, context=remarks, blocks=[_iterations_table(lab)])


FEW_ITERATIONS = SimulatedClaim(
    id="few-iterations",
    place="Section IV-A",
    figure="convergence",
    paraphrase=(
        "The three RJD schemes converge after a few iterations, and more slowly for larger N."
    ),
    gist="the algorithm converges in a few iterations",
    rule=(
        f"We read “a few” as under {FEW}. The text does not say how near the final rate counts as "
        "converged, so our default tries 90%, 95% and 99%, and the best case 90% alone. The "
        "numbers are iterations."
    ),
    threshold=f"{FEW} iterations",
    experiment=few_iterations,
    needs=("reflection",),
    cause="slow",
    condition="if 90% of the final rate counts as converged",
)


def _log_ratio_of_iterations(lab: Lab, coarser: str, finer: str, N: int) -> RealArray:
    ratio = lab.column("iterations", coarser, N=N) / lab.column("iterations", finer, N=N)
    return np.log2(ratio)


def bits_convergence(lab: Lab) -> Finding:
    """Compare the iterations to the stop across the phases' resolutions."""
    pairs = {
        "1 bit against 2": ("rjd-1bit", "rjd-2bit"),
        "2 bits against continuous": ("rjd-2bit", "rjd"),
        "1 bit against continuous": ("rjd-1bit", "rjd"),
    }
    tests = []
    for pair, (coarser, finer) in pairs.items():
        for N in SIZES:
            log_ratios = lab.sample(_log_ratio_of_iterations, coarser, finer, N)
            test = within("log₂ of the ratio of iterations", log_ratios, LIMITED)
            miss = f"at N = {N}, the iterations for {pair} differ by more than a factor of √2"
            tests.append(test.scoped(pair, f"N = {N}", miss))
    return Finding(tests)


BITS_CONVERGENCE = SimulatedClaim(
    id="bits-convergence",
    place="Section IV-A",
    figure="convergence",
    paraphrase="The size of the phase grid has a limited impact on the speed of convergence.",
    gist="the phase resolution barely affects convergence",
    rule=(
        "We read “limited” as a factor of √2 in the iterations to the stop. The numbers are log₂ "
        "of their ratio."
    ),
    experiment=bits_convergence,
    needs=("reflection",),
    cause="grid",
    condition=IF_ROUNDED_ONCE,
)

CLAIMS = (FEW_ITERATIONS, BITS_CONVERGENCE)
