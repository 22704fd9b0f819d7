"""The phase step of Algorithm 3 with a free modulus, |θ_n| ≤ α.

The CSI error then adds a diagonal to Z. On the manuscript's circle, |θ_n| = α, that diagonal adds
only a constant to the objective. On the disc it matters, and P5 becomes convex.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from refimpl.arrays import ComplexArray
from refimpl.ascent.gradients import error_diagonal
from refimpl.model.problem import Problem
from refimpl.rjd import bcd
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.rjd.phases import PhaseProblem, aso, element_coefficient, phase_problem


def disc_problem(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Build P5, with the cost of the CSI error added to the diagonal of Z."""
    P5 = phase_problem(problem, W, aux)
    return replace(P5, Z=P5.Z + np.diag(error_diagonal(problem, W, aux)))


def update_in_disc(P5: PhaseProblem, theta: ComplexArray, n: int, bits: int | None) -> None:
    """Set θ_n, in place, to its best value in the disc while the other elements stay fixed.

    That is μ_n / Z_nn, scaled back to the modulus α if it lies outside. A free modulus has no phase
    grid, so `bits` is not used.
    """
    mu = element_coefficient(P5, theta, n)
    divisor = max(P5.Z[n, n].real, abs(mu) / P5.alpha)
    if divisor > 0:
        theta[n] = mu / divisor


# Algorithm 2 and Algorithm 3, for a free modulus.
disc_sweeps = partial(aso, update=update_in_disc)
STEPS = bcd.Steps(phase_problem=disc_problem, update_phases=disc_sweeps)
