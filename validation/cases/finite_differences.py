"""Gradients from a function's values alone, to compare with those that refimpl derives."""

from collections.abc import Callable

import numpy as np

from refimpl.arrays import ComplexArray

STEP = 1e-5  # of a central difference, for variables whose size is about 1


def numerical_gradient(function: Callable[[ComplexArray], float], x: ComplexArray) -> ComplexArray:
    """Return ∂/∂Re x + j ∂/∂Im x of a real function, entry by entry, by central differences."""
    gradient = np.zeros(x.shape, complex)
    for index in np.ndindex(x.shape):
        for direction in (1, 1j):
            move = np.zeros(x.shape, complex)
            move[index] = STEP * direction
            gradient[index] += direction * (function(x + move) - function(x - move)) / (2 * STEP)
    return gradient


def fourth_order_slope(function: Callable[[float], float], step: float) -> float:
    """Return a function's derivative at zero, with an error of the order of step⁴."""
    near = function(step) - function(-step)
    return (8 * near - function(2 * step) + function(-2 * step)) / (12 * step)
