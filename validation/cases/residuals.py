"""Measures of how far a result is from what it should be."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.rjd.phases import PhaseProblem


def relative(actual: ComplexArray | float, expected: ComplexArray | float) -> float:
    """Return ‖actual − expected‖ / ‖expected‖, or the plain distance if zero is expected."""
    distance = np.linalg.norm(np.ravel(actual - expected))
    size = np.linalg.norm(np.ravel(expected))
    if size == 0:
        return float(distance)
    return float(distance / size)


def largest_fall(values: RealArray) -> float:
    """Return the largest decrease from one value to the next, relative to the largest value."""
    fall = np.max(-np.diff(values), initial=0.0)
    size = np.abs(values).max()
    if size == 0:
        return float(fall)
    return float(fall / size)


def element_gain(problem: PhaseProblem, theta: ComplexArray) -> float:
    """Return the most that P5's objective could gain if one element of θ changed alone.

    As a function of θ_n, the objective is 2 Re(θ_n* μ_n) plus a constant, with μ of eq. (36a).
    So its best value is 2α|μ_n| plus that constant.
    """
    mu = problem.omega - problem.Z @ theta + problem.Z.diagonal() * theta
    gains = 2 * (problem.alpha * np.abs(mu) - (theta.conj() * mu).real)
    return float(np.max(gains))
