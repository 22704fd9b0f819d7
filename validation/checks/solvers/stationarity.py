"""RJD, the corrected Algorithm 3, ends at a stationary point of the rate."""

from functools import partial
from typing import NamedTuple

from refimpl import Design, Result, solve, stationarity
from refimpl.rjd.bcd import rjd
from refimpl.runs import Stopping
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of
from validation.report import document as doc

MOST_ITERATIONS = 30_000
LEAST_GAIN = 1e-11  # RJD has stalled when an iteration gains less than this share of the rate.
REFERENCE_ITERATIONS = 5


class _Convergence(NamedTuple):
    """The end of a run of RJD."""

    result: Result
    needed_help: bool  # RJD was too slow, and resumed from the accelerated solver's design.


def _run_to_convergence(case: Case) -> _Convergence:
    """Run RJD until it stalls. Where it crawls, the accelerated solver takes it most of the way."""
    run = partial(solve, case.channels, transmission=case.transmission)
    rough_rate = run(start=case.start, max_iter=20).rate
    run_until_stalled = partial(run, tol=LEAST_GAIN * rough_rate, max_iter=MOST_ITERATIONS)

    result = run_until_stalled(start=case.start)
    if result.converged or result.stationarity <= tol.STATIONARY:
        return _Convergence(result, needed_help=False)

    ahead = run(method="accelerated", start=case.start, tol=1e-8, max_iter=5000)
    return _Convergence(run_until_stalled(start=(ahead.W, ahead.theta)), needed_help=True)


def check_stationarity(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Measure the rate's projected gradient at the point where RJD stalls.

    An algorithm with a wrong step may stall too, but not where that gradient vanishes. The long run
    is compiled. A few iterations of the NumPy steps follow, so that they are held to the same test.
    """
    iterations = []
    helped_runs = 0
    for case in setting.cases("stationarity"):
        result, needed_help = _run_to_convergence(case)
        stopping = Stopping(tol=0, max_iter=REFERENCE_ITERATIONS)
        continued = rjd(case.problem, Design(result.W, result.theta), stopping, steps_of(subject))

        residual = stationarity(case.channels, *continued.design, case.transmission)
        evidence.measure(
            "relative projected gradient", residual, tol.STATIONARY, case.name, near_by_design=True
        )
        iterations.append(result.iterations)
        if needed_help:
            helped_runs += 1

    sentences = [f"The runs took from {min(iterations):,} to {max(iterations):,} iterations."]
    if helped_runs:
        sentences.append(
            f"In {helped_runs} of them, RJD had not converged after {MOST_ITERATIONS:,} "
            "iterations, and resumed from the accelerated solver's design."
        )
    evidence.show(doc.text(" ".join(sentences)))


STATIONARITY = Check(
    id="stationarity",
    title="RJD ends at a stationary point",
    question="Is the rate's projected gradient near zero after a run to convergence?",
    formula='norm(Pi(x + nabla ln R) - x), quad x = (W_l \\/ sqrt(P_l^"max"), phi)',
    method=(
        "The compiled RJD runs until an iteration gains under 10⁻¹¹ of the rate. The plain NumPy "
        "code then takes five more iterations, and must not leave the point."
    ),
    run=check_stationarity,
    catches=("the other transmission's Q",),
    runs_on=any_channels,
)
