"""Two published ways to solve P5, for comparison with ASO."""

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
    """Update all phases at once on the bound θ^H Z θ ≤ λ_max ‖θ‖² + linear terms."""
    n = len(theta)
    largest, value = eigvalsh(problem.Z, subset_by_index=[n - 1, n - 1])[0], -np.inf
    for _ in range(steps):
        field = problem.omega - problem.Z @ theta
        previous, value = value, np.vdot(theta, field + problem.omega).real
        if value - previous <= tolerance * abs(value):
            break
        theta = on_circle(largest * theta + field, problem.alpha)
    return theta


def riemannian_cg(problem: PhaseProblem, theta: ComplexArray) -> ComplexArray:
    """Run Pymanopt's conjugate gradients with exact gradients and its default stop rules."""
    import pymanopt

    manifold = pymanopt.manifolds.ComplexCircle(len(theta))
    Z, omega = problem.alpha**2 * problem.Z, problem.alpha * problem.omega

    @pymanopt.function.numpy(manifold)
    def cost(u: ComplexArray) -> float:
        return float(np.vdot(u, Z @ u - 2 * omega).real)

    @pymanopt.function.numpy(manifold)
    def gradient(u: ComplexArray) -> ComplexArray:
        return 2 * (Z @ u - omega)

    optimiser = pymanopt.optimizers.ConjugateGradient(verbosity=0)
    posed = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)
    with np.errstate(all="ignore"):  # its β divides by zero at an exact optimum
        return problem.alpha * optimiser.run(posed, initial_point=theta / problem.alpha).point
