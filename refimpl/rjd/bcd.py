"""Algorithm 3: block coordinate descent (BCD) over Y, Ū, the precoders and the phases.

The loop takes its steps as arguments. So the corrected algorithm, the printed one and the variants
with another phase step all run through the same lines.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from refimpl.arrays import ComplexArray
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.phases import PhaseProblem, aso, phase_problem
from refimpl.rjd.precoder import (
    PrecoderProblem,
    PrecoderSolution,
    precoder_problem,
    solve_precoders,
)
from refimpl.runs import Run, Stop, Stopping, has_settled

# The signature of each step. The array is θ for building P3 and solving P5, and otherwise W.
ComputeAuxiliaries = Callable[[Problem, Design], Auxiliaries]
BuildP3 = Callable[[Problem, ComplexArray, Auxiliaries], PrecoderProblem]
SolveP3 = Callable[[PrecoderProblem, ComplexArray], PrecoderSolution]
BuildP5 = Callable[[Problem, ComplexArray, Auxiliaries], PhaseProblem]
SolveP5 = Callable[[PhaseProblem, ComplexArray, int | None], ComplexArray]


@dataclass(frozen=True)
class Steps:
    """The parts of one iteration. Replace any of them to get another algorithm."""

    auxiliaries: ComputeAuxiliaries = auxiliaries  # steps 1 and 2
    precoder_problem: BuildP3 = precoder_problem  # step 3
    solve_precoders: SolveP3 = solve_precoders
    phase_problem: BuildP5 = phase_problem  # step 4
    update_phases: SolveP5 = aso


CORRECTED = Steps()


def rjd(problem: Problem, start: Design, stopping: Stopping, steps: Steps = CORRECTED) -> Run:
    """Run Algorithm 3 until an iteration changes the rate by less than `stopping.tol`.

    Steps 1 and 2 also give the rate, so those of the next iteration come before the test.
    """
    design = start
    aux = steps.auxiliaries(problem, design)
    history = [aux.rate]

    stop = Stop.MAX_ITER
    for _ in range(stopping.max_iter):
        design = update_design(problem, design, aux, steps)
        aux = steps.auxiliaries(problem, design)
        history.append(aux.rate)
        if has_settled(history[-2], history[-1], stopping.tol):
            stop = Stop.TOLERANCE
            break
    return Run(design, np.array(history), stop, evaluations=len(history))


def update_design(problem: Problem, design: Design, aux: Auxiliaries, steps: Steps) -> Design:
    """Run steps 3 and 4 of Algorithm 3, both with the same Y and Ū.

    Step 4 updates every element. It is left out if the problem holds them all fixed.
    """
    W, theta = design
    P3 = steps.precoder_problem(problem, theta, aux)
    W = steps.solve_precoders(P3, W).W

    if problem.phases.can_change:
        P5 = steps.phase_problem(problem, W, aux)
        theta_vector = steps.update_phases(P5, theta.ravel(), problem.phases.bits)
        theta = theta_vector.reshape(theta.shape)
    return Design(W, theta)
