"""The phase step of Algorithm 3 with a free modulus, |θ_n| ≤ α.

The CSI error then adds a diagonal to Z, which on the manuscript's circle is only a constant. P5
becomes convex.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from refimpl.arrays import ComplexArray
from refimpl.ascent.gradients import error_diagonal
from refimpl.model.problem import Problem
from refimpl.rjd import bcd
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.rjd.phases import PhaseProblem, aso, phase_problem


def disc_problem(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Build P5 with the error's diagonal."""
    P5 = phase_problem(problem, W, aux)
    return replace(P5, Z=P5.Z + np.diag(error_diagonal(problem, W, aux)))


def update_in_disc(P5: PhaseProblem, theta: ComplexArray, n: int, bits: int | None) -> None:
    """Set θ_n, in place, to its best value in the disc with the others fixed."""
    row = P5.Z[n]
    mu = P5.omega[n] - row @ theta + row[n] * theta[n]
    divisor = max(row[n].real, abs(mu) / P5.alpha)
    if divisor > 0:
        theta[n] = mu / divisor


disc_sweeps = partial(aso, update=update_in_disc)
STEPS = bcd.Steps(phase_problem=disc_problem, update_phases=disc_sweeps)
