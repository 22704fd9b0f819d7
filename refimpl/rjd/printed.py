"""Algorithm 3 as the manuscript prints it. It mixes two signal models and does not ascend."""

from dataclasses import replace

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem, make_problem
from refimpl.model.rates import rate
from refimpl.rjd.auxiliaries import Auxiliaries, covariances
from refimpl.rjd.bcd import Steps
from refimpl.rjd.phases import PhaseProblem, phase_problem
from refimpl.rjd.precoder import PrecoderProblem, precoder_problem


def printed_covariances(
    channels: Channels, design: Design
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return each AP's signal H_lk^H W_lk, (L, K, Mu, d), and the noncoherent T and V."""
    B, T, V = covariances(make_problem(channels, "noncoherent"), design)
    return np.array(np.split(B, channels.L, axis=-1)), T, V


def printed_auxiliaries(problem: Problem, design: Design) -> Auxiliaries:
    """Return Y of eq. (14), which adds amplitudes, and Ū of eq. (16), which adds powers.

    The problem's transmission only says how the design is scored.
    """
    B, T, V = printed_covariances(problem.channels, design)
    U = (herm(B) @ np.linalg.solve(V, B)).sum(axis=0)
    Y = np.linalg.solve(T, B.sum(axis=0))
    scored = rate(problem.channels, *design, problem.transmission)
    return Auxiliaries(Y, np.eye(U.shape[-1]) + U, scored)


def _coherent(problem: Problem) -> Problem:
    return Problem(problem.channels, "coherent", problem.feasible)


def printed_precoder_problem(
    problem: Problem, theta: ComplexArray, aux: Auxiliaries
) -> PrecoderProblem:
    """Return P3 with the per-AP A_l of eq. (18) and d streams."""
    return replace(precoder_problem(_coherent(problem), theta, aux), groups=problem.channels.L)


def problem_with_U(problem: Problem, theta: ComplexArray, aux: Auxiliaries) -> PrecoderProblem:
    """Return P3 with U in place of Ū on the right-hand side, as eq. (21) has it."""
    U = replace(aux, U_bar=aux.U_bar - np.eye(aux.U_bar.shape[-1]))
    C = precoder_problem(problem, theta, U).C
    return replace(precoder_problem(problem, theta, aux), C=C)


def literal_precoder_problem(
    problem: Problem, theta: ComplexArray, aux: Auxiliaries
) -> PrecoderProblem:
    """Return the printed P3, with U too."""
    return replace(problem_with_U(_coherent(problem), theta, aux), groups=problem.channels.L)


def printed_phase_problem(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Return P5 with the coherent Q that identity (25b) brings in."""
    return phase_problem(_coherent(problem), W, aux)


PRINTED = Steps(
    auxiliaries=printed_auxiliaries,
    precoder_problem=printed_precoder_problem,
    phase_problem=printed_phase_problem,
)
LITERAL = replace(PRINTED, precoder_problem=literal_precoder_problem)
