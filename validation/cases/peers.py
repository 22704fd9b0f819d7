"""Two published ways to solve P5, for comparison with the manuscript's ASO.

P5 maximises 2 Re θ^H ω − θ^H Z θ over |θ_n| = α. Both methods start from a given θ, shape (RN,),
and return a better one.
"""

import importlib.util

import numpy as np
from scipy.linalg import eigvalsh

from refimpl.arrays import ComplexArray
from refimpl.model.design import on_circle
from refimpl.rjd.phases import PhaseProblem

HAS_PYMANOPT = importlib.util.find_spec("pymanopt") is not None


def majorisation_minimisation(
    problem: PhaseProblem, theta: ComplexArray, tolerance: float = 1e-9, steps: int = 20_000
) -> ComplexArray:
    """Return θ after updates of all phases at once, until one gains under `tolerance`, relatively.

    Each update is the exact optimum under the bound θ^H Z θ ≤ λ_max ‖θ‖² + linear terms.
    """
    last = len(theta) - 1
    largest_eigenvalue = eigvalsh(problem.Z, subset_by_index=[last, last])[0]

    previous_objective = -np.inf
    for _ in range(steps):
        gradient = problem.omega - problem.Z @ theta
        objective = np.vdot(theta, gradient + problem.omega).real
        if objective - previous_objective <= tolerance * abs(objective):
            break
        theta = on_circle(largest_eigenvalue * theta + gradient, problem.alpha)
        previous_objective = objective
    return theta


def riemannian_cg(problem: PhaseProblem, theta: ComplexArray) -> ComplexArray:
    """Return θ after Pymanopt's conjugate gradients, with exact gradients and its default stop."""
    import pymanopt

    # Pymanopt minimises, and its circles have radius 1. So the variable is u = θ/α.
    manifold = pymanopt.manifolds.ComplexCircle(len(theta))
    Z = problem.alpha**2 * problem.Z
    omega = problem.alpha * problem.omega

    @pymanopt.function.numpy(manifold)
    def cost(u: ComplexArray) -> float:
        return float(np.vdot(u, Z @ u - 2 * omega).real)

    @pymanopt.function.numpy(manifold)
    def gradient(u: ComplexArray) -> ComplexArray:
        return 2 * (Z @ u - omega)

    optimiser = pymanopt.optimizers.ConjugateGradient(verbosity=0)
    on_manifold = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)
    with np.errstate(all="ignore"):  # Its β divides by zero at an exact optimum.
        result = optimiser.run(on_manifold, initial_point=theta / problem.alpha)
        return problem.alpha * result.point
