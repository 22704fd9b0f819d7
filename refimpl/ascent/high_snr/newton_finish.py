"""The last steps at high SNR, where rounding hides gains in the rate that the gradient still shows.

Newton steps need no line search. A preconditioned one covers the flat directions, and disturbs the
nulls at second order. Plain ones, which see the stiff directions first, then restore them.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2, RealArray
from refimpl.ascent.steps.quasi_newton import Point, preconditioner
from refimpl.model.problem import Problem
from refimpl.runs import Run, Stop, Stopping


class _Curvature:
    """Minus the Hessian at a point, by differences of the gradient. It counts its evaluations."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.evaluations = 0

    def __call__(self, vector: RealArray) -> RealArray:
        point = self.point
        size = np.linalg.norm(vector) / tol.PROBE
        probe = point.tangent(vector) / (size or 1.0)
        change = point.retract(-probe).projected - point.retract(probe).projected
        self.evaluations += 2
        return point.tangent(change) * size / 2


def _newton_step(point: Point, steps: int, preconditioned: bool) -> tuple[Point, int]:
    """Solve for the step by MINRES. Return the new point and the evaluations."""
    from scipy.sparse.linalg import LinearOperator, minres

    shape = (len(point.gradient), len(point.gradient))
    curvature = _Curvature(point)
    M = None
    if preconditioned:
        guess = preconditioner(point)
        M = LinearOperator(shape, lambda v: point.tangent(guess(point.tangent(v))), dtype=float)
    operator = LinearOperator(shape, curvature, dtype=float)
    try:
        step, _ = minres(operator, point.projected, M=M, maxiter=steps, rtol=tol.KRYLOV_RESIDUAL)
    except ValueError:  # MINRES broke down: rounding made the singular M look indefinite
        return point, curvature.evaluations + 1
    return point.retract(point.tangent(step)), curvature.evaluations + 1


def newton_finish(problem: Problem, run: Run, stopping: Stopping) -> Run:
    """Return a converged run with a smaller projected gradient at no lower a rate, if possible."""
    if stopping.tol >= tol.REACHED:
        return run
    first = Point(problem, run.design)
    best = first
    point = first
    evaluations = run.evaluations + 1
    for _ in range(tol.NEWTON_ROUNDS):
        if best.residual <= max(stopping.tol, tol.ENOUGH) * best.nats:
            break
        for steps, preconditioned in tol.KRYLOV_STEPS:
            point, used = _newton_step(point, steps, preconditioned)
            evaluations += used
        if not point.nats >= first.nats * (1 - tol.RATE_NOISE):
            break
        if point.residual < best.residual:
            best = point
    if best is first:
        return run._replace(evaluations=evaluations)
    history = np.append(run.history[:-1], max(run.rate, best.nats / LN2))
    stop = Stop.TOLERANCE if best.residual <= stopping.tol * best.nats else run.stop
    return Run(best.design, history, stop, evaluations)
