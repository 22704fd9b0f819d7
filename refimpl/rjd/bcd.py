"""Algorithm 3: block coordinate descent, with its steps as arguments."""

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


@dataclass(frozen=True)
class Steps:
    """The parts of one iteration. Replace any of them to get another algorithm."""

    auxiliaries: Callable[[Problem, Design], Auxiliaries] = auxiliaries
    precoder_problem: Callable[[Problem, ComplexArray, Auxiliaries], PrecoderProblem] = (
        precoder_problem
    )
    solve_precoders: Callable[[PrecoderProblem, ComplexArray], PrecoderSolution] = solve_precoders
    phase_problem: Callable[[Problem, ComplexArray, Auxiliaries], PhaseProblem] = phase_problem
    update_phases: Callable[[PhaseProblem, ComplexArray, int | None], ComplexArray] = aso


REFERENCE = Steps()


def iterate(problem: Problem, design: Design, aux: Auxiliaries, steps: Steps) -> Design:
    """Run steps 3 and 4 of Algorithm 3, both with the same Y and Ū.

    Step 4 updates every element. It is left out if the problem holds them all.
    """
    W, theta = design
    P3 = steps.precoder_problem(problem, theta, aux)
    W = steps.solve_precoders(P3, W).W
    if problem.phases.can_change:
        P5 = steps.phase_problem(problem, W, aux)
        theta = steps.update_phases(P5, theta.ravel(), problem.phases.bits).reshape(theta.shape)
    return Design(W, theta)


def rjd(problem: Problem, start: Design, stopping: Stopping, steps: Steps = REFERENCE) -> Run:
    """Run Algorithm 3 until an iteration changes the rate by less than `stopping.tol`."""
    design = start
    aux = steps.auxiliaries(problem, design)
    history = [aux.rate]
    for _ in range(stopping.max_iter):
        design = iterate(problem, design, aux, steps)
        aux = steps.auxiliaries(problem, design)
        history.append(aux.rate)
        if has_settled(history[-2], history[-1], stopping.tol):
            return Run(design, np.array(history), Stop.TOLERANCE, len(history))
    return Run(design, np.array(history), Stop.MAX_ITER, len(history))
