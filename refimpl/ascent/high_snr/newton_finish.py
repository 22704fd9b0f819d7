"""The last steps at high SNR, where rounding hides gains in the rate that the gradient still shows.

A line search cannot see such gains, but Newton steps need none. A preconditioned step covers the
flat directions, and disturbs the nulls of the interference at second order. Steps without the
preconditioner see the stiff directions first, and so restore those nulls.
"""

from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2, RealArray
from refimpl.ascent.steps.quasi_newton import Point, preconditioner
from refimpl.model.problem import Problem
from refimpl.runs import Run, Stop, Stopping


def newton_finish(problem: Problem, run: Run, stopping: Stopping) -> Run:
    """Return a converged run with a smaller projected gradient at no lower a rate, if possible.

    The rounds of Newton steps end when the gradient is small enough, when they lose more rate than
    rounding explains, or after NEWTON_ROUNDS. They add no entry to the history.
    """
    if stopping.tol >= tol.REACHED:
        return run

    start = Point(problem, run.design)
    best = start
    point = start
    evaluations = run.evaluations + 1
    for _ in range(tol.NEWTON_ROUNDS):
        if best.residual <= max(stopping.tol, tol.ENOUGH) * best.nats:
            break
        for most_iterations, is_preconditioned in tol.KRYLOV_STEPS:
            step = _newton_step(point, most_iterations, is_preconditioned)
            point = step.point
            evaluations += step.evaluations
        has_kept_the_rate = point.nats >= start.nats * (1 - tol.RATE_NOISE)
        if not has_kept_the_rate:
            break
        if point.residual < best.residual:
            best = point

    if best is start:
        return run._replace(evaluations=evaluations)
    history = np.append(run.history[:-1], max(run.rate, best.nats / LN2))
    is_flat = best.residual <= stopping.tol * best.nats
    stop = Stop.TOLERANCE if is_flat else run.stop
    return Run(best.design, history, stop, evaluations)


class _NewtonStep(NamedTuple):
    """The point that a Newton step reached, and the evaluations of the rate that it took."""

    point: Point
    evaluations: int


def _newton_step(point: Point, most_iterations: int, is_preconditioned: bool) -> _NewtonStep:
    """Solve −Hessian · step = gradient by MINRES, along the constraints, and take that step."""
    from scipy.sparse.linalg import LinearOperator, minres

    size = len(point.gradient)
    inverse_guess = None
    if is_preconditioned:
        precondition = preconditioner(point)

        def along_constraints(vector: RealArray) -> RealArray:
            return point.tangent(precondition(point.tangent(vector)))

        inverse_guess = LinearOperator((size, size), along_constraints, dtype=float)

    curvature = _Curvature(point)
    try:
        step, _ = minres(
            LinearOperator((size, size), curvature, dtype=float),
            point.projected,
            M=inverse_guess,
            maxiter=most_iterations,
            rtol=tol.KRYLOV_RESIDUAL,
        )
    except ValueError:  # MINRES broke down: rounding made the singular M look indefinite.
        reached = point
    else:
        reached = point.retract(point.tangent(step))
    return _NewtonStep(reached, curvature.evaluations + 1)


class _Curvature:
    """Multiplies a vector by minus the Hessian at a point, and counts the evaluations it takes."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.evaluations = 0

    def __call__(self, vector: RealArray) -> RealArray:
        """Take a central difference of the gradient, over a step of length PROBE along `vector`."""
        point = self.point
        scale = np.linalg.norm(vector) / tol.PROBE
        probe = point.tangent(vector)
        if scale != 0:
            probe = probe / scale

        fall_of_gradient = point.retract(-probe).projected - point.retract(probe).projected
        self.evaluations += 2
        return point.tangent(fall_of_gradient) * scale / 2
