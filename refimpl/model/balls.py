"""Moving within a product of balls, which power limits and a free modulus both are.

Each row of `x` is a point in a unit ball. A ball *holds* its point back if the point lies on its
surface and the gradient points outward. The point then moves along the surface.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, energy
from refimpl.tolerances import TIGHT


def real_rows(values: ComplexArray, count: int) -> RealArray:
    """Cut an array into `count` rows, each with its real and imaginary parts in turn."""
    return np.ascontiguousarray(values).reshape(count, -1).view(np.float64)


def multipliers(x: RealArray, gradient: RealArray) -> RealArray:
    """Return the outward gradient of each ball that holds its point back, and 0 for the others."""
    outward = (x * gradient.reshape(x.shape)).sum(axis=1)
    is_on_surface = energy(x, 1) > 1 - TIGHT
    return np.where(is_on_surface & (outward > 0), outward, 0.0)


def tangent(x: RealArray, vector: RealArray, held_by: RealArray) -> RealArray:
    """Remove what would change the norm of a point that is held back."""
    rows = vector.reshape(x.shape)
    radial = np.where(held_by > 0, (rows * x).sum(axis=1), 0.0)
    return (rows - radial[:, None] * x).ravel()


def retract(x: RealArray, step: RealArray, held_by: RealArray) -> ComplexArray:
    """Return the points after a step, back in their balls, as complex numbers."""
    moved = x + step.reshape(x.shape)
    norms = np.linalg.norm(moved, axis=1)
    moved /= np.where(held_by > 0, norms, np.maximum(norms, 1))[:, None]
    return moved.view(np.complex128)


def secant(old: RealArray, new: RealArray, held_by: RealArray) -> tuple[RealArray, RealArray]:
    """Return the move from `old` to `new`, and what the surfaces' curvature adds along it."""
    move = new - old
    return move.ravel(), (held_by[:, None] * move).ravel()
