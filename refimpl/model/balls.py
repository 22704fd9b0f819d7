"""Moving within a product of balls, which power limits and a free modulus both are.

Each row of `points` is a point in a unit ball of its own. A ball's constraint is *active* if the
point lies on its surface and the gradient points outward. Its Lagrange multiplier is then positive,
and the point moves along the surface. Gradients and steps are flat vectors, row after row.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, energy
from refimpl.tolerances import TIGHT


def real_rows(values: ComplexArray, count: int) -> RealArray:
    """Cut an array into `count` rows, each with its real and imaginary parts in turn."""
    return np.ascontiguousarray(values).reshape(count, -1).view(np.float64)


def lagrange_multipliers(points: RealArray, gradient: RealArray) -> RealArray:
    """Return the outward gradient of each ball whose constraint is active, and 0 for the others."""
    outward = (points * gradient.reshape(points.shape)).sum(axis=1)
    is_on_surface = energy(points, axis=1) > 1 - TIGHT
    return np.where(is_on_surface & (outward > 0), outward, 0.0)


def tangent(points: RealArray, vector: RealArray, multipliers: RealArray) -> RealArray:
    """Return the vector without what would change the norm under an active constraint."""
    rows = vector.reshape(points.shape)
    radial = np.where(multipliers > 0, (rows * points).sum(axis=1), 0.0)
    return (rows - radial[:, None] * points).ravel()


def retract(points: RealArray, step: RealArray, multipliers: RealArray) -> ComplexArray:
    """Return the points after a step, back in their balls, as complex numbers.

    A point under an active constraint returns to the surface, even from inside.
    """
    moved = points + step.reshape(points.shape)
    norms = np.linalg.norm(moved, axis=1)
    divisors = np.where(multipliers > 0, norms, np.maximum(norms, 1))
    moved /= divisors[:, None]
    return moved.view(np.complex128)


def secant(old: RealArray, new: RealArray, multipliers: RealArray) -> tuple[RealArray, RealArray]:
    """Return the move from `old` to `new`, and what the surfaces' curvature adds along it."""
    move = new - old
    curvature = multipliers[:, None] * move
    return move.ravel(), curvature.ravel()
