"""The accelerated solver's promises: it ends feasible, stationary and no lower than it began."""

import numpy as np

from refimpl import Design, Result, stationarity
from refimpl.model.design import on_circle
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import relative
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_fall, measure_feasibility
from validation.report import document as doc


def _solve_and_measure(
    case: Case, bits: int | None, subject: Subject, evidence: Evidence
) -> Result:
    """Run the solver to convergence, measure each promise, and return its result."""
    channels, transmission = case.channels, case.transmission
    start = Design(case.start.W, on_circle(case.start.theta, channels.alpha, bits))
    result = subject.accelerated(
        channels, transmission=transmission, bits=bits, start=start, tol=1e-6, max_iter=5000
    )

    residual = stationarity(channels, result.W, result.theta, transmission, bits=bits)
    evidence.measure("relative projected gradient", residual, tol.STATIONARY, case.name)
    measure_feasibility(evidence, channels, result, case.name, bits=bits)

    starting_rate = subject.rate(channels, *start, transmission)
    final_rate = subject.rate(channels, result.W, result.theta, transmission)
    rates = np.append(starting_rate, result.history)
    measure_fall(evidence, "fall from the start", rates, case.name)
    difference = relative(result.rate, final_rate)
    evidence.measure("reported against recomputed rate", difference, tol.ROUNDING, case.name)
    return result


def check_accelerated(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Judge the accelerated solver by its final design, with continuous and with 2-bit phases.

    The rate, the projected gradient and the constraints are all computed again from that design.
    So nothing that the solver says of itself is taken on trust.
    """
    evaluations = []
    for case in setting.cases("accelerated"):
        continuous = _solve_and_measure(case, None, subject, evidence)
        evaluations.append(continuous.evaluations)
        _solve_and_measure(case, 2, subject, evidence)

    summary = (
        f"With continuous phases, the solver took from {min(evaluations):,} to "
        f"{max(evaluations):,} evaluations of the rate."
    )
    evidence.show(doc.text(summary))


ACCELERATED = Check(
    id="accelerated",
    title="The accelerated solver is stationary",
    question="Does the accelerated solver end feasible, stationary and no lower than its start?",
    method=(
        "The solver runs with a stopping tolerance of 10⁻⁶, with continuous and 2-bit phases. The "
        "plain NumPy code recomputes the rate and the projected gradient, which for discrete "
        "phases covers the precoders alone."
    ),
    run=check_accelerated,
    catches=("accelerated stops early",),
    runs_on=any_channels,
)
