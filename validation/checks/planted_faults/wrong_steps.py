"""Mistakes in the two steps of Algorithm 3: P3 for the precoders, and P5 for the phases."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from refimpl import PhaseResult
from refimpl.arrays import ComplexArray, herm
from refimpl.convex import certificates
from refimpl.convex.certificates import Relaxation
from refimpl.convex.lowrank import lowrank_relaxation
from refimpl.model.channels import other_transmission
from refimpl.model.design import on_circle
from refimpl.model.problem import Problem, make_problem
from refimpl.model.stacking import network_precoders, stack_by_user, stack_incident
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.rjd.phases import PhaseProblem, aso, phase_problem
from refimpl.rjd.precoder import (
    PrecoderProblem,
    PrecoderSolution,
    bisect_multipliers,
    diagonal_blocks,
    precoder_problem,
    solve_precoders,
)
from validation.checks.framework.subject import CORRECT, BuildP3
from validation.checks.planted_faults.wrappers import ChannelChange

# Building and solving P3


def p3_under_other_constraints(change: ChannelChange) -> BuildP3:
    """Build P3 for changed channels, with the power limits and the clusters that those have."""

    def wrong(problem: Problem, theta: ComplexArray, aux: Auxiliaries) -> PrecoderProblem:
        changed = make_problem(change(problem.channels), problem.transmission)
        return precoder_problem(changed, theta, aux)

    return wrong


def under_total_power(P3: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    """Limit the sum of the APs' powers, with one multiplier for them all."""
    L, K, Mb, d = W.shape
    A = block_diag(*diagonal_blocks(P3.A, P3.groups))
    total_power = P3.power.p_max.sum(keepdims=True)
    as_one_ap = bisect_multipliers(A[None], stack_by_user(P3.C)[None], total_power)
    precoders = as_one_ap.W.reshape(K, L, Mb, d).swapaxes(0, 1)
    return PrecoderSolution(precoders, np.repeat(as_one_ap.multipliers, L))


def with_loose_bisection(P3: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    """Stop Algorithm 1 at a tolerance of 10⁻³. It applies only where each AP stands alone."""
    L = len(W)
    if P3.groups < L:
        return solve_precoders(P3, W)
    return bisect_multipliers(diagonal_blocks(P3.A, L), P3.C, P3.power.p_max, 1e-3)


def at_full_power(P3: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    """Scale the precoders up to every limit, even where the optimum leaves one slack."""
    solution = solve_precoders(P3, W)
    return PrecoderSolution(P3.power.fill(solution.W), solution.multipliers)


# Building P5


def _factors_of_Z(
    problem: Problem, W: ComplexArray, aux: Auxiliaries
) -> tuple[ComplexArray, ComplexArray]:
    """Return Σ_k G_k M_k G_k^H and S Q S^H. Z is the first ⊙ the transpose of the second."""
    channels = problem.channels
    G = stack_by_user(channels.G)
    _, M = aux.weighted(channels)
    receive = (G @ M @ herm(G)).sum(axis=0)

    incident = stack_incident(channels.S) @ network_precoders(W, problem.transmission)
    transmit = (incident @ herm(incident)).sum(axis=0)
    return receive, transmit


def p5_without_transpose(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Forget the transpose in Z."""
    receive, transmit = _factors_of_Z(problem, W, aux)
    return replace(phase_problem(problem, W, aux), Z=receive * transmit)


def p5_with_omega_conjugated(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Conjugate the linear term."""
    P5 = phase_problem(problem, W, aux)
    return replace(P5, omega=P5.omega.conj())


def p5_with_other_Q(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Build Z from the coherent transmit covariance Q where it is noncoherent, and the reverse."""
    other = make_problem(problem.channels, other_transmission(problem.transmission))
    receive, transmit = _factors_of_Z(other, W, aux)
    return replace(phase_problem(problem, W, aux), Z=receive * transmit.T)


# Solving P5, and bounding it


def aso_off_the_grid(
    P5: PhaseProblem, theta: ComplexArray, bits: int | None, *limits: float
) -> ComplexArray:
    """Return continuous phases, whatever the number of bits."""
    return CORRECT.aso(P5, theta, None, *limits)


def aso_with_one_sweep(
    Z: ComplexArray, omega: ComplexArray, alpha: float, start: ComplexArray
) -> PhaseResult:
    """Report the phases after ASO's first sweep as its answer."""
    P5 = PhaseProblem(Z, omega, alpha)
    theta = aso(P5, start, sweeps=1)
    converged = CORRECT.solve_phases(Z, omega, alpha=alpha, start=start)
    return replace(converged, theta=theta, value=P5.value(theta))


def aso_for_exact(
    Z: ComplexArray, omega: ComplexArray, time_limit: float = 0, **settings: object
) -> PhaseResult:
    """Run ASO in place of branch and bound."""
    return CORRECT.solve_phases(Z, omega, "aso", **settings)


def objective_for_bound(P5: PhaseProblem, theta: ComplexArray) -> float:
    """Leave the eigenvalue out of the certified bound. What remains is the objective at θ."""
    v = np.append(on_circle(theta, 1.0), 1)[:, None]
    return float(certificates.dual_estimate(certificates.lifted_cost(P5), v).sum())


def lifted_cost_without_alpha(P5: PhaseProblem, bits: int | None) -> ComplexArray:
    """Build the relaxation's cost as if α were 1."""
    return certificates.lifted_cost(replace(P5, alpha=1.0), bits)


def unconverged_relaxation(
    P5: PhaseProblem, rng: np.random.Generator, bits: int | None = None
) -> Relaxation:
    """Never improve the low-rank factor, and give its value as the bound."""

    def no_sweeps(C: ComplexArray, factor: ComplexArray, *limits: float) -> ComplexArray:
        return factor

    relaxation = lowrank_relaxation(P5, rng, no_sweeps, bits)
    return relaxation._replace(upper_bound=relaxation.value)
