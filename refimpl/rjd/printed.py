"""The steps of Algorithm 3 as the manuscript prints them. With these, it does not ascend.

The printed steps have two errors:

1. They mix two signal models. Eqs. (15), (16) and (18) add the APs' powers, as is right when each
   AP sends its own symbols. Eq. (14) and eqs. (24)-(32) add amplitudes, which needs common symbols.
2. Eq. (21) has U where P3 gives Ū = I + U.

`LITERAL` keeps both errors, and is the method "rjd-literal". `PRINTED` keeps only the first, and is
the method "rjd-printed". Plain typing errors are corrected in both: see docs/departures.md.
"""

from dataclasses import replace

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem, make_problem
from refimpl.model.rates import rate
from refimpl.rjd.auxiliaries import Auxiliaries, Covariances, covariances
from refimpl.rjd.bcd import Steps
from refimpl.rjd.phases import PhaseProblem, phase_problem
from refimpl.rjd.precoder import PrecoderProblem, precoder_problem


def printed_covariances(channels: Channels, design: Design) -> Covariances:
    """Return the covariances of eq. (15), which add the APs' powers.

    B holds each AP's signal H_lk^H W_lk apart, so its shape is (L, K, Mu, d).
    """
    B, T, V = covariances(make_problem(channels, "noncoherent"), design)
    B_by_ap = np.array(np.split(B, channels.L, axis=-1))
    return Covariances(B_by_ap, T, V)


def printed_auxiliaries(problem: Problem, design: Design) -> Auxiliaries:
    """Return Y and Ū = I + U as printed.

        Y_k = T_k^-1 Σ_l H_lk^H W_lk                    eq. (14), which adds amplitudes
        U_k = Σ_l W_lk^H H_lk V_k^-1 H_lk^H W_lk        eq. (16), which adds powers

    The problem's transmission only says how the design's rate is scored.
    """
    B, T, V = printed_covariances(problem.channels, design)
    Y = np.linalg.solve(T, B.sum(axis=0))
    U = (herm(B) @ np.linalg.solve(V, B)).sum(axis=0)
    U_bar = np.eye(U.shape[-1]) + U
    scored_rate = rate(problem.channels, design.W, design.theta, problem.transmission)
    return Auxiliaries(Y, U_bar, scored_rate)


def printed_precoder_problem(
    problem: Problem, theta: ComplexArray, aux: Auxiliaries
) -> PrecoderProblem:
    """Return P3 with d streams and the per-AP A_l of eq. (18), but with Ū in eq. (21)."""
    P3 = precoder_problem(_as_coherent(problem), theta, aux)
    return _split_by_ap(P3)


def literal_precoder_problem(
    problem: Problem, theta: ComplexArray, aux: Auxiliaries
) -> PrecoderProblem:
    """Return P3 with d streams and the per-AP A_l of eq. (18), and with U in eq. (21)."""
    P3 = problem_with_U(_as_coherent(problem), theta, aux)
    return _split_by_ap(P3)


def problem_with_U(problem: Problem, theta: ComplexArray, aux: Auxiliaries) -> PrecoderProblem:
    """Return P3 with the right-hand side of eq. (21) as printed. A_l keeps its Ū.

    as printed    W_lk = (A_l + λ_l I)^-1 H_lk Y_k U_k
    corrected     W_lk = (A_l + λ_l I)^-1 H_lk Y_k Ū_k
    """
    U = aux.U_bar - np.eye(aux.U_bar.shape[-1])
    printed_C = precoder_problem(problem, theta, replace(aux, U_bar=U)).C
    corrected_P3 = precoder_problem(problem, theta, aux)
    return replace(corrected_P3, C=printed_C)


def printed_phase_problem(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Return P5 for coherent APs, which eq. (25b) brings in whatever the transmission."""
    return phase_problem(_as_coherent(problem), W, aux)


def _as_coherent(problem: Problem) -> Problem:
    """Return the problem with coherent APs, whose d streams fit the printed Y and Ū."""
    return Problem(problem.channels, "coherent", problem.feasible)


def _split_by_ap(P3: PrecoderProblem) -> PrecoderProblem:
    """Let only the blocks A_l of eq. (18) count, as if each AP sent its own symbols."""
    L = len(P3.C)
    return replace(P3, groups=L)


PRINTED = Steps(
    auxiliaries=printed_auxiliaries,
    precoder_problem=printed_precoder_problem,
    phase_problem=printed_phase_problem,
)
LITERAL = replace(PRINTED, precoder_problem=literal_precoder_problem)
