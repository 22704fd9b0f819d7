"""Measures of how far a result is from what it should be."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.rjd.phases import PhaseProblem


def relative_to(amount: float, size: float) -> float:
    """Return amount / size, or the amount itself if the size is zero."""
    if size == 0:
        return float(amount)
    return float(amount / size)


def relative(actual: ComplexArray | float, expected: ComplexArray | float) -> float:
    """Return ‖actual − expected‖ / ‖expected‖, or the plain distance if zero is expected."""
    distance = float(np.linalg.norm(np.ravel(actual - expected)))
    size = float(np.linalg.norm(np.ravel(expected)))
    return relative_to(distance, size)


def largest_fall(values: RealArray) -> float:
    """Return the largest decrease from one value to the next, relative to the largest value."""
    fall = np.max(-np.diff(values), initial=0.0)
    return relative_to(fall, np.abs(values).max())


def element_gain(problem: PhaseProblem, theta: ComplexArray) -> float:
    """Return the most that P5's objective could gain if one element of θ changed alone.

    As a function of θ_n, the objective is 2 Re(θ_n* μ_n) plus a constant, with μ of eq. (36a).
    So its best value is 2α|μ_n| plus that constant.
    """
    mu = problem.omega - problem.Z @ theta + problem.Z.diagonal() * theta
    gains = 2 * (problem.alpha * np.abs(mu) - (theta.conj() * mu).real)
    return float(np.max(gains))
