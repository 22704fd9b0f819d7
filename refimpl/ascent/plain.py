"""The plain ascent: quasi-Newton steps in the precoders and the phases together.

This module decides which steps are taken and when they stop, for both back ends. A back end's
`Climber` takes the steps, and `steps.quasi_newton` explains them.
"""

from collections.abc import Iterator

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2
from refimpl.ascent.prepared import Climber, PreparedProblem
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.runs import Run, Stop, Stopping

# One entry for each step of an iteration. It is true if the step gets a new preconditioner.
_STEP_NUMBERS = np.arange(tol.STEPS_PER_ITERATION)
RENEWALS_AT_FIRST = np.isin(_STEP_NUMBERS, tol.FIRST_RENEWALS)
RENEWALS_LATER = _STEP_NUMBERS == 0


def ascend(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Ascend in the precoders, and in the elements that can follow a gradient."""
    climber = problem.climber(start)
    history = [climber.nats / LN2]
    reason = Stop.MAX_ITER
    for stop in iterations(climber, stopping, takes_precoder_steps(problem)):
        history.append(climber.nats / LN2)
        if stop is not None:
            reason = stop
    return Run(climber.design, np.array(history), reason, climber.evaluations)


def iterations(
    climber: Climber, stopping: Stopping, with_precoder_steps: bool = False
) -> Iterator[Stop | None]:
    """Advance the climber. After each iteration, yield why it stops, or None if it does not.

    It stops when an iteration gains less than `tol` and the gradient along the constraints is at
    most `tol` times the objective. It also stops when no step gains more than rounding. After
    `max_iter` iterations it ends without a reason.
    """
    for iteration in range(stopping.max_iter):
        nats_before = climber.nats
        precoder_gain = 0.0
        if with_precoder_steps and iteration >= tol.JOINT_ITERATIONS:
            _step_precoders_alone(climber)
            precoder_gain = (climber.nats - nats_before) / LN2

        renewals = RENEWALS_AT_FIRST if iteration == 0 else RENEWALS_LATER
        has_stalled = climber.take_steps(renewals)
        gain = (climber.nats - nats_before) / LN2

        is_flat = climber.residual <= stopping.tol * climber.nats
        is_stuck = has_stalled and precoder_gain < max(stopping.tol, tol.LEAST_PRECODER_GAIN)
        if is_stuck or (is_flat and gain < stopping.tol):
            yield Stop.TOLERANCE if is_flat else Stop.STALLED
            return
        yield None


def takes_precoder_steps(problem: Problem) -> bool:
    """Say whether the network is large enough for extra steps on the precoders alone to pay.

    They work on fixed effective channels, and so spare the two products over all the elements.
    """
    channels = problem.channels
    if problem.phases.has_free_modulus or channels.alpha == 0:
        return False
    antennas = channels.L * channels.Mb
    elements = channels.R * channels.N
    return min(antennas, elements) >= tol.PRECODER_STEPS_FROM


def _step_precoders_alone(climber: Climber) -> None:
    """Advance the climber by a few iterations in which the phases stay fixed."""
    precoder_climber = climber.precoders_alone()
    for _ in range(tol.PRECODER_ITERATIONS):
        has_stalled = precoder_climber.take_steps(RENEWALS_LATER)
        if has_stalled:
            break
    climber.take_over(precoder_climber)
