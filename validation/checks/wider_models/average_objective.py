"""The solver for eq. (9): its sampled objective, its gradient, and its gain on fresh errors.

The other solvers maximise the rate, which is a lower bound on the average rate of eq. (9). This one
maximises eq. (9) itself, with its mean taken over a fixed set of drawn CSI errors.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from refimpl import Channels, Design, Result, Scenario
from refimpl.arrays import LN2, RealArray
from refimpl.ascent.average import fixed_errors
from refimpl.ascent.gradients import Gradient
from refimpl.model.problem import Problem, make_problem
from refimpl.rjd.start import random_start
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.finite_differences import STEP
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_feasibility, measure_reported_rate
from validation.report import document as doc

OBJECTIVES = 60  # each with a set of drawn errors of its own
ERRORS_IN_OBJECTIVE = 100
FRESH_ERRORS = 6000  # on which the designs are scored
ERROR_FACTOR = 5  # multiplies the variances of the small networks
LEAST_GAIN = 0.01  # over the design that maximises the rate, where the error is large

SampledObjective = Callable[[Problem, Design], Gradient]


def _with_larger_errors(channels: Channels) -> Channels:
    variances = {name: value for name, value in vars(channels).items() if name.startswith("var_")}
    return channels.replace(**{name: ERROR_FACTOR * value for name, value in variances.items()})


def _check_mean(
    case: Case, objectives: list[SampledObjective], subject: Subject, evidence: Evidence
) -> None:
    """The objectives must have the same mean as the average rate over as many fresh errors."""
    problem = case.problem
    values = np.array([objective(problem, case.start).nats / LN2 for objective in objectives])
    average = subject.average_rate(
        case.channels,
        *case.start,
        case.transmission,
        samples=OBJECTIVES * ERRORS_IN_OBJECTIVE,
        seed=case.rng,
    )
    batch_means = average.samples.reshape(OBJECTIVES, -1).mean(axis=1)
    evidence.mean_is("objective against the average rate", values - batch_means, 0, case.name)


def _check_gradient(case: Case, objective: SampledObjective, evidence: Evidence) -> None:
    """The objective's gradient must match a central difference along a random direction."""
    problem = case.problem
    W, theta = case.start
    along_W = by_loops.gaussian(case.rng, *W.shape)
    along_phase = case.rng.standard_normal(theta.shape)

    def moved_by(t: float) -> Gradient:
        return objective(problem, Design(W + t * along_W, theta * np.exp(1j * t * along_phase)))

    gradient = moved_by(0)
    slope = np.vdot(gradient.by_W, along_W).real + gradient.by_phase @ along_phase.ravel()
    numerical_slope = (moved_by(STEP).nats - moved_by(-STEP).nats) / (2 * STEP)
    error = abs(slope - numerical_slope) / gradient.nats
    evidence.measure("gradient", error, tol.FINITE_DIFFERENCE, case.name)


def _check_solver(case: Case, subject: Subject, evidence: Evidence) -> float:
    """Its design must be no worse than that which maximises the rate. Return its relative gain."""
    channels, transmission = case.channels, case.transmission
    run = partial(subject.accelerated, channels, transmission=transmission, start=case.start)
    for_rate = run(objective="rate")
    for_average = run(objective="average")

    def on_fresh_errors(result: Result) -> RealArray:
        """Return samples of eq. (9). One seed gives both designs the same errors."""
        return subject.average_rate(
            channels, result.W, result.theta, transmission, samples=FRESH_ERRORS, seed=1
        ).samples

    before = on_fresh_errors(for_rate)
    after = on_fresh_errors(for_average)
    losses = before - after
    standard_error = np.std(losses) / np.sqrt(FRESH_ERRORS) + tol.ROUNDING
    z_score = np.mean(losses) / standard_error
    evidence.measure("z-score, loss against the bound's design", z_score, tol.Z_LIMIT, case.name)

    measure_reported_rate(evidence, channels, for_average, transmission, case.name)
    measure_feasibility(evidence, channels, for_average, case.name)
    return float(after.mean() / before.mean() - 1)


def _check_gain_with_large_errors(subject: Subject, evidence: Evidence) -> None:
    """Where the rate is a loose bound, the solver must gain. Every run uses the same network."""
    channels = Scenario(L=3, R=1, K=2, N=10, kappa2=0.1).draw(0)
    rng = np.random.default_rng(0)
    start = random_start(make_problem(channels), rng)
    case = Case("κ² = 0.1", channels, "coherent", start, rng)

    gain = _check_solver(case, subject, evidence)
    evidence.holds("no gain of 1% where the error is large", gain > LEAST_GAIN, case.name)
    summary = (
        "On a small network with κ² = 0.1, maximising eq. (9) in place of its lower bound changed "
        f"the average rate by {doc.percent(gain)}."
    )
    evidence.show(doc.text(summary))


def check_average_objective(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check the objective against eq. (9) and its gradient against differences, then the solver.

    A design may fit the errors that it was optimised on, and do badly on others. So the designs
    are scored on errors that the solver has not seen.
    """
    for index, case in enumerate(setting.wider_cases("average", 1)):
        channels = _with_larger_errors(case.channels)
        case = case._replace(channels=channels, start=case.start_on_circle)
        objectives = [
            subject.sampled_gradient(fixed_errors(channels, ERRORS_IN_OBJECTIVE, case.rng))
            for _ in range(OBJECTIVES)
        ]
        _check_mean(case, objectives, subject, evidence)
        _check_gradient(case, objectives[0], evidence)
        if index == 0 or setting.profile.complete:  # The solver is slow.
            _check_solver(case, subject, evidence)

    if setting.profile.full_cases:
        _check_gain_with_large_errors(subject, evidence)


AVERAGE_OBJECTIVE = Check(
    id="average-objective",
    title="Maximising eq. (9) itself",
    question=(
        "Is the sampled objective eq. (9), is its gradient right, and is its design no worse "
        "on fresh errors?"
    ),
    method=(
        "The objective is compared with the average rate, which is checked above, and its "
        "gradient with central differences. Both designs are scored on the same fresh errors."
    ),
    run=check_average_objective,
    catches=("fixed errors without ΔG",),
    usual_seconds=3,
)
