"""The memory and the two-loop recursion of L-BFGS, for ascent."""

from collections import deque
from collections.abc import Callable

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray

Preconditioner = Callable[[RealArray], RealArray]
Pairs = deque[tuple[RealArray, RealArray]]  # steps s, each with the fall y of the gradient


def no_pairs() -> Pairs:
    """Return an empty memory."""
    return deque(maxlen=tol.MEMORY)


def remember(pairs: Pairs, s: RealArray, y: RealArray) -> None:
    """Store a step and its change of gradient, if the curvature along it is positive."""
    if s @ y > tol.LEAST_CURVATURE * np.sqrt((s @ s) * (y @ y)):
        pairs.append((s, y))


def direction(gradient: RealArray, pairs: Pairs, precondition: Preconditioner) -> RealArray:
    """Apply the L-BFGS inverse Hessian, by the two-loop recursion."""
    factors = []
    for s, y in reversed(pairs):
        factors.append(s @ gradient / (s @ y))
        gradient = gradient - factors[-1] * y
    step = precondition(gradient)
    if pairs:
        s, y = pairs[-1]
        step *= s @ y / (y @ precondition(y))
    for (s, y), factor in zip(pairs, reversed(factors), strict=True):
        step += (factor - y @ step / (s @ y)) * s
    return step
