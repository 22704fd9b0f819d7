"""The gradient that the search for the ceiling's parameters follows, against finite differences.

A wrong gradient would make the ceiling loose but leave it true, since any parameters prove a bound.
"""

import numpy as np

from refimpl import Channels
from refimpl.convex.ceiling import scaled_network
from refimpl.convex.ceiling_search import Search
from validation.cases import tolerances as tol
from validation.checks.framework.evidence import Evidence

STEP = 1e-6


def measure_search_gradient(
    channels: Channels, rng: np.random.Generator, evidence: Evidence
) -> None:
    """Compare every entry of the gradient, at a random point near the search's first guess."""
    for kind in ("together", "apart"):
        search = Search(scaled_network(channels, "noncoherent", "fixed"), kind, rng)
        first_guess = search.first_guess()
        x = first_guess + 0.02 * rng.standard_normal(len(first_guess))

        slopes = []
        for move in STEP * np.eye(len(x)):
            rise = search.at(x + move).value - search.at(x - move).value
            slopes.append(rise / (2 * STEP))
        gradient = search.at(x).gradient
        evidence.same("the search's gradient", gradient, slopes, kind, tol.FINITE_DIFFERENCE)
