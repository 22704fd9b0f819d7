"""L-BFGS on a plain real vector, for the searches that lower the ceiling.

Nothing here needs to be right for the ceiling to be true.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray
from refimpl.ascent.steps import lbfgs

STEPS_COMPARED = 3  # over which the gain is measured
LEAST_PROMISE = 0.01  # of the least gain; a step that promises less ends the climb

Details = TypeVar("Details")


class Point(NamedTuple, Generic[Details]):
    """A function's value at x, with its gradient and a guess of its inverse curvature."""

    x: RealArray
    value: float
    gradient: RealArray
    precondition: lbfgs.Preconditioner
    details: Details  # what else the function computed there, for its caller


def climb(
    at: Callable[[RealArray], Point[Details]], x: RealArray, steps: int, least_gain: float
) -> Point[Details]:
    """Maximise the function `at` from x, in at most `steps` steps, and return the last point.

    It stops sooner when three steps together gain less than the share `least_gain` of the value.
    `at` may raise LinAlgError for an x outside its domain.
    """
    pairs = lbfgs.no_pairs(tol.CEILING_MEMORY)
    point = at(x)
    values = [point.value]
    for _ in range(steps):
        step = lbfgs.direction(point.gradient, pairs, point.precondition)
        if not step @ point.gradient > LEAST_PROMISE * least_gain * abs(point.value):
            break

        higher = _line_search(at, point, step)
        if higher is None:
            if not pairs:
                break
            pairs.clear()  # The memory may have misled the step, so try once more without it.
            continue

        lbfgs.remember(pairs, higher.x - point.x, point.gradient - higher.gradient)
        point = higher
        values.append(point.value)
        if len(values) > STEPS_COMPARED:
            gain = point.value - values[-1 - STEPS_COMPARED]
            if gain < least_gain * abs(point.value):
                break
    return point


def _line_search(
    at: Callable[[RealArray], Point[Details]], point: Point[Details], step: RealArray
) -> Point[Details] | None:
    """Shorten a step until it reaches a higher point, and return that point if there is one."""
    for _ in range(tol.CEILING_SHORTENINGS):
        try:
            trial = at(point.x + step)
        except np.linalg.LinAlgError:
            trial = None
        if trial is not None and trial.value > point.value:
            return trial
        step = step / lbfgs.SHORTENING_FACTOR
    return None
