"""Measures of how far a result is from what it should be."""

from typing import Any

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.rjd.phases import PhaseProblem


def relative(found: Any, expected: Any) -> float:
    """Return ‖found − expected‖ / ‖expected‖, or the plain difference where that is zero."""
    return float(
        np.linalg.norm(np.ravel(found - expected)) / (np.linalg.norm(np.ravel(expected)) or 1)
    )


def largest_fall(values: RealArray) -> float:
    """Return the largest decrease from one value to the next, relative to the largest value."""
    return float(np.max(-np.diff(values), initial=0.0) / (np.abs(values).max() or 1.0))


def element_gain(problem: PhaseProblem, theta: ComplexArray) -> float:
    """Return the most that changing one element could gain."""
    mu = problem.omega - problem.Z @ theta + problem.Z.diagonal() * theta
    return float(np.max(2 * (problem.alpha * np.abs(mu) - (theta.conj() * mu).real)))
