"""The plain ascent: which quasi-Newton steps are taken, and when they stop, on either back end."""

from collections.abc import Iterator

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2
from refimpl.ascent.prepared import Climber, PreparedProblem
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.runs import Run, Stop, Stopping

# The steps of an iteration, with true before those that get a new preconditioner.
_STEPS = np.arange(tol.STEPS_PER_ITERATION)
FIRST_ITERATION = np.isin(_STEPS, tol.FIRST_RENEWALS)
LATER_ITERATION = _STEPS == 0


def ascend(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Ascend in the precoders, and in the elements that can follow a gradient."""
    climber = problem.climber(start)
    history = [climber.nats / LN2]
    stop = None
    for stop in iterations(climber, stopping, takes_precoder_steps(problem)):  # noqa: B007
        history.append(climber.nats / LN2)
    return Run(climber.design, np.array(history), stop or Stop.MAX_ITER, climber.evaluations)


def takes_precoder_steps(problem: Problem) -> bool:
    """Say whether the network is large enough for steps on the precoders alone to pay.

    They work on fixed effective channels, and so spare the two products over all the elements.
    """
    channels = problem.channels
    if problem.phases.has_free_modulus or channels.alpha == 0:
        return False
    return min(channels.L * channels.Mb, channels.R * channels.N) >= tol.PRECODER_STEPS_FROM


def iterations(
    climber: Climber, stopping: Stopping, with_precoder_steps: bool = False
) -> Iterator[Stop | None]:
    """Advance the climber. After each iteration, yield why it stops, or None if it does not.

    It stops when an iteration gains less than `tol` and the relative projected gradient is below
    `tol` too. It also stops when no step gains more than rounding.
    """
    for iteration in range(stopping.max_iter):
        before = climber.nats
        precoder_gain = 0.0
        if with_precoder_steps and iteration >= tol.JOINT_ITERATIONS:
            _step_precoders_alone(climber)
            precoder_gain = (climber.nats - before) / LN2
        has_stalled = climber.take_steps(LATER_ITERATION if iteration else FIRST_ITERATION)
        gain = (climber.nats - before) / LN2
        is_flat = climber.residual <= stopping.tol * climber.nats
        is_stuck = has_stalled and precoder_gain < max(stopping.tol, tol.LEAST_PRECODER_GAIN)
        if is_stuck or (is_flat and gain < stopping.tol):
            yield Stop.TOLERANCE if is_flat else Stop.STALLED
            return
        yield None


def _step_precoders_alone(climber: Climber) -> None:
    alone = climber.precoders_alone()
    for _ in range(tol.PRECODER_ITERATIONS):
        has_stalled = alone.take_steps(LATER_ITERATION)
        if has_stalled:
            break
    climber.take_over(alone)
