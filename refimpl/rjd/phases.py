"""P5: the phases, for fixed Y, Ū and precoders."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.design import nearest_phase
from refimpl.model.problem import Problem
from refimpl.model.stacking import (
    per_ap_streams,
    stack_by_user,
    times_covariance,
)
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.tolerances import SWEEP_GAIN, SWEEPS


@dataclass(frozen=True)
class PhaseProblem:
    """Maximise −θ^H Z θ + 2 Re θ^H ω over |θ_n| = α, eq. (32); θ lists IRS after IRS."""

    Z: ComplexArray
    omega: ComplexArray
    alpha: float

    def value(self, theta: ComplexArray) -> Any:
        """Return the objective in nats, for one θ or for each row of `theta`."""
        return np.sum(theta.conj() * (2 * self.omega - theta @ self.Z.T), axis=-1).real


def channel_pull(
    problem: Problem, W: ComplexArray, F: ComplexArray, YU: ComplexArray, M: ComplexArray
) -> ComplexArray:
    """Return w_k Y_k Ū_k X_k^H − M_k F_k Q, the surrogate's gradient by each F_k."""
    wanted = np.concatenate(per_ap_streams(YU, problem.groups) @ herm(W), axis=-1)
    return wanted - times_covariance(M @ F, problem.by_group(W))


def phase_problem(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Build Z and ω of eqs. (27)-(31), with the Q of the problem's transmission."""
    channels = problem.channels
    YU, M = aux.weighted(channels)
    pull = channel_pull(problem, W, herm(stack_by_user(channels.D)), YU, M)
    Z = channels.links.quadratic_term(problem.by_group(W), M)
    return PhaseProblem(Z, channels.links.through_elements(pull), channels.alpha)


def update_element(problem: PhaseProblem, theta: ComplexArray, n: int, bits: int | None) -> None:
    """Set θ_n, in place, to its best allowed value with the others fixed: eqs. (36a) and (40)."""
    row = problem.Z[n]
    mu = problem.omega[n] - row @ theta + row[n] * theta[n]
    if mu != 0:
        theta[n] = cmath.rect(problem.alpha, nearest_phase(cmath.phase(mu), bits))


def aso(
    problem: PhaseProblem,
    theta: ComplexArray,
    bits: int | None = None,
    tolerance: float = SWEEP_GAIN,
    sweeps: int = SWEEPS,
    update: Callable[[PhaseProblem, ComplexArray, int, int | None], None] = update_element,
) -> ComplexArray:
    """Run Algorithm 2 until a sweep gains less than `tolerance` times the objective."""
    theta = theta.copy()
    value = problem.value(theta)
    for _ in range(sweeps):
        for n in range(len(theta)):
            update(problem, theta, n, bits)
        previous, value = value, problem.value(theta)
        if value - previous <= tolerance * abs(value):
            break
    return theta
