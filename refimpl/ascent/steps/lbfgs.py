"""The memory and the two-loop recursion of L-BFGS, written for ascent.

The memory holds *pairs*: a step s, and the amount y by which the gradient fell over that step.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray

Preconditioner = Callable[[RealArray], RealArray]  # applies a first guess of the inverse Hessian
Pairs = deque[tuple[RealArray, RealArray]]  # (s, y), the oldest first

SHORTENING_FACTOR = 3  # by which a line search divides a step that fails


def no_pairs(capacity: int = tol.MEMORY) -> Pairs:
    """Return an empty memory, which forgets its oldest pair when it is full."""
    return deque(maxlen=capacity)


def remember(pairs: Pairs, s: RealArray, y: RealArray) -> None:
    """Store a pair, unless it shows next to no curvature or the wrong sign of it."""
    if s @ y > tol.LEAST_CURVATURE * np.sqrt((s @ s) * (y @ y)):
        pairs.append((s, y))


def direction(gradient: RealArray, pairs: Pairs, precondition: Preconditioner) -> RealArray:
    """Return the quasi-Newton step: the L-BFGS inverse Hessian times the gradient."""
    coefficients = []
    for s, y in reversed(pairs):
        coefficient = s @ gradient / (s @ y)
        coefficients.append(coefficient)
        gradient = gradient - coefficient * y

    # The first guess is scaled to match the curvature of the latest pair.
    step = precondition(gradient)
    if pairs:
        s, y = pairs[-1]
        step *= s @ y / (y @ precondition(y))

    for (s, y), coefficient in zip(pairs, reversed(coefficients), strict=True):
        step += (coefficient - y @ step / (s @ y)) * s
    return step
