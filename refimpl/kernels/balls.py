"""Moving within a product of unit balls, compiled. `model.balls` explains the method.

The power limits are such a product, and so are the discs of a free modulus. A real vector x is cut
into equal parts, each a point in a ball of its own. A ball's constraint *binds* if the point lies
on its surface and the gradient points outward. Its multiplier is then positive.

Gradients and steps may be longer than x. Only their first len(x) entries are used.
"""

import numpy as np

from refimpl.arrays import RealArray
from refimpl.kernels.algebra import add_scaled, dot, rescale
from refimpl.kernels.jit import kernel
from refimpl.tolerances import TIGHT


@kernel
def lagrange_multipliers(x: RealArray, gradient: RealArray, balls: int) -> RealArray:
    """Return the outward gradient of each ball whose constraint binds, and 0 for the others.

    NumPy counterpart: `model.balls.lagrange_multipliers`.
    """
    multipliers = np.zeros(balls)
    size = len(x) // max(balls, 1)
    for ball in range(balls):
        point = x[ball * size : (ball + 1) * size]
        if dot(point, point) > 1 - TIGHT:
            outward = dot(point, gradient[ball * size : (ball + 1) * size])
            multipliers[ball] = max(outward, 0.0)
    return multipliers


@kernel
def make_tangent(vector: RealArray, x: RealArray, multipliers: RealArray) -> None:
    """Remove from a vector, in place, what would change the norm under a constraint that binds.

    NumPy counterpart: `model.balls.tangent`.
    """
    size = len(x) // max(len(multipliers), 1)
    for ball in range(len(multipliers)):
        if multipliers[ball] > 0:
            point = x[ball * size : (ball + 1) * size]
            part = vector[ball * size : (ball + 1) * size]
            add_scaled(part, -dot(point, part), point)


@kernel
def retract(x: RealArray, step: RealArray, multipliers: RealArray) -> None:
    """Take a step in place, and bring each point back into its ball.

    A point whose constraint binds returns to the surface, even from inside.
    NumPy counterpart: `model.balls.retract`.
    """
    size = len(x) // len(multipliers)
    add_scaled(x, 1.0, step)
    for ball in range(len(multipliers)):
        point = x[ball * size : (ball + 1) * size]
        squared_norm = dot(point, point)
        if multipliers[ball] > 0 or squared_norm > 1:
            rescale(point, 1 / np.sqrt(squared_norm))


@kernel
def record_move(
    s: RealArray, y: RealArray, old: RealArray, new: RealArray, multipliers: RealArray
) -> None:
    """Write the move from `old` to `new` into s, and add the surfaces' curvature along it to y.

    NumPy counterpart: `model.balls.secant`.
    """
    size = len(new) // max(len(multipliers), 1)
    for ball in range(len(multipliers)):
        for i in range(ball * size, (ball + 1) * size):
            s[i] = new[i] - old[i]
            y[i] += multipliers[ball] * s[i]
