"""Step 4 of Algorithm 3: the phases, for fixed Y, Ū and precoders.

`phase_problem` builds P5, eqs. (24)-(32). `aso` is Algorithm 2, the alternate sequential
optimisation, which improves one element at a time by eqs. (33)-(40).

Q = Σ_k X_k X_k^H is the covariance of what the APs send. The manuscript calls it W, and uses the
letter Q for S Q S^H.
"""

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.design import nearest_phase
from refimpl.model.problem import Problem
from refimpl.model.stacking import per_ap_streams, stack_by_user, times_covariance
from refimpl.rjd.auxiliaries import Auxiliaries
from refimpl.tolerances import SWEEP_GAIN, SWEEPS


@dataclass(frozen=True)
class PhaseProblem:
    """P5, eq. (32): maximise −θ^H Z θ + 2 Re θ^H ω subject to |θ_n| = α.

    The vector θ lists the elements of one IRS after another.
    """

    Z: ComplexArray  # (RN, RN)
    omega: ComplexArray  # (RN,)
    alpha: float

    def value(self, theta: ComplexArray) -> Any:
        """Return the objective in nats: a number for one θ, or an array for a θ in each row."""
        return np.sum(theta.conj() * (2 * self.omega - theta @ self.Z.T), axis=-1).real


# A function that sets element n of θ in place. Its arguments are P5, θ, n and the bits.
ElementUpdate = Callable[[PhaseProblem, ComplexArray, int, int | None], None]


def phase_problem(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    """Build P5 by eqs. (27)-(31).

        Z = (Σ_k G_k M_k G_k^H) ⊙ (S Q S^H)^T                           eq. (30)
        ω = diag(Σ_k G_k (w_k Y_k Ū_k X_k^H − M_k D_k^H Q) S^H)         eq. (31)

    Through eq. (25b), the manuscript always takes the Q of coherent APs. Here Q is that of the
    problem's transmission.
    """
    channels = problem.channels
    YU, M = aux.weighted(channels)
    Z = channels.links.quadratic_term(problem.by_group(W), M)

    # ω is the gradient at θ = 0, where only the direct links remain.
    direct_links = herm(stack_by_user(channels.D))
    omega = channels.links.through_elements(gradient_by_channels(problem, W, direct_links, YU, M))
    return PhaseProblem(Z, omega, channels.alpha)


def gradient_by_channels(
    problem: Problem, W: ComplexArray, F: ComplexArray, YU: ComplexArray, M: ComplexArray
) -> ComplexArray:
    """Return w_k Y_k Ū_k X_k^H − M_k F_k Q, the gradient of f1 by each channel F_k.

    It has the shape of F, (K, Mu, L·Mb). YU and M are those of `Auxiliaries.weighted`.
    """
    linear_term = np.concatenate(per_ap_streams(YU, problem.groups) @ herm(W), axis=-1)
    quadratic_term = times_covariance(M @ F, problem.by_group(W))
    return linear_term - quadratic_term


def update_element(problem: PhaseProblem, theta: ComplexArray, n: int, bits: int | None) -> None:
    """Set θ_n, in place, to its best allowed value while the other elements stay fixed.

        θ_n = α exp(j arg μ_n)        eq. (40)

    With `bits`, the angle is rounded here, and not once at the end. The nearest allowed phase is
    the exact maximum for this element, so ASO still ascends. If μ_n = 0, every phase is as good.
    """
    mu = element_coefficient(problem, theta, n)
    if mu != 0:
        angle = nearest_phase(cmath.phase(mu), bits)
        theta[n] = cmath.rect(problem.alpha, angle)


def element_coefficient(problem: PhaseProblem, theta: ComplexArray, n: int) -> complex:
    """Return μ_n = ω_n − Σ_{m≠n} Z_nm θ_m, eq. (36a)."""
    row = problem.Z[n]
    return problem.omega[n] - row @ theta + row[n] * theta[n]


def aso(
    problem: PhaseProblem,
    theta: ComplexArray,
    bits: int | None = None,
    tolerance: float = SWEEP_GAIN,
    sweeps: int = SWEEPS,
    update: ElementUpdate = update_element,
) -> ComplexArray:
    """Run Algorithm 2 from `theta`, shape (RN,), and return the new phases.

    A sweep updates every element once. The sweeps end when one gains no more than `tolerance` times
    the objective.
    """
    theta = theta.copy()
    value = problem.value(theta)
    for _ in range(sweeps):
        for n in range(len(theta)):
            update(problem, theta, n, bits)
        previous_value = value
        value = problem.value(theta)
        if value - previous_value <= tolerance * abs(value):
            break
    return theta
