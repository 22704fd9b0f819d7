"""Claims of Section IV-A, about the speed of convergence."""

import numpy as np

from validation.claims.rules import Finding, Test, above, below, within
from validation.claims.simulated_network import RJD_SCHEMES, Lab, terms
from validation.claims.verdicts import Claim
from validation.harness.statistics import estimate
from validation.report import document as doc

SIZES = (20, 50)
FEW = 15


def few_iterations(lab: Lab) -> Finding:
    """Count the iterations to given shares of the final rate."""
    tests, remarks, rows, levels = list[Test](), list[Test](), [], lab.simulator.levels
    for scheme in RJD_SCHEMES:
        reach = {N: lab.column("reach", scheme, N=N).reshape(lab.draws, -1) for N in SIZES}
        for index, level in enumerate(levels[:3]):
            share = f"{100 * level:g}% of the final rate"
            (remarks if index and lab.is_kind else tests).extend(
                below(f"iterations, N = {N}", reach[N][:, index], FEW).of(
                    lab.label(scheme),
                    f"to {share}",
                    f"with {terms(scheme)}, {share} takes {{mean}} iterations at N = {N}",
                )
                for N in SIZES
            )
        slower = above("more iterations to 99% for N = 50", reach[50][:, 2] - reach[20][:, 2])
        miss = f"with {terms(scheme)}, it converges no more slowly for N = 50 than for N = 20"
        tests.append(slower.of(lab.label(scheme), "slower for larger N", miss))
        stops = {N: estimate(lab.column("iterations", scheme, N=N)) for N in SIZES}
        rows += [(lab.label(scheme), N, *map(estimate, reach[N].T), stops[N]) for N in SIZES]
    columns = ("Scheme", "N", *(f"To {100 * level:g}%" for level in levels), "To the stop")
    table = doc.table(columns, rows, "Iterations under our default, with tol = 10⁻³.")
    return Finding(tests, context=remarks, blocks=[table])


def bits_convergence(lab: Lab) -> Finding:
    """Compare iteration counts across resolutions."""
    pairs = {
        "1 bit against 2": ("rjd-1bit", "rjd-2bit"),
        "2 bits against continuous": ("rjd-2bit", "rjd"),
        "1 bit against continuous": ("rjd-1bit", "rjd"),
    }
    return Finding(
        [
            within(
                "log₂ of the ratio of iterations",
                np.log2(np.divide(*(lab.column("iterations", s, N=N) for s in pair))),
                0.5,
            ).of(
                name,
                f"N = {N}",
                f"at N = {N}, the iterations for {name} differ by more than a factor of √2",
            )
            for name, pair in pairs.items()
            for N in SIZES
        ]
    )


CLAIMS = (
    Claim(
        id="few-iterations",
        figure="convergence",
        place="Section IV-A",
        paraphrase="The three RJD schemes converge after a few iterations, and more slowly for "
        "larger N.",
        rule=(
            f"We read “a few” as under {FEW}. The text does not say how near the final rate counts "
            "as converged, so our default tries 90%, 95% and 99%, and the best case 90% alone. "
            "The numbers are iterations."
        ),
        experiment=few_iterations,
        cause="slow",
        needs=("reflection",),
        simulated=True,
    ),
    Claim(
        id="bits-convergence",
        figure="convergence",
        place="Section IV-A",
        paraphrase="The size of the phase grid has a limited impact on the speed of convergence.",
        rule="We read “limited” as a factor of √2 in the iterations to the stop. The numbers "
        "are log₂ of their ratio.",
        experiment=bits_convergence,
        cause="grid",
        needs=("reflection",),
        simulated=True,
    ),
)
