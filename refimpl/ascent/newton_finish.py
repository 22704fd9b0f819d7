"""The last steps at high SNR, where rounding hides gains in the rate that the gradient still shows.

Newton steps need no line search. A preconditioned one covers the flat directions, and disturbs the
nulls at second order. Plain ones, which see the stiff directions first, then restore them.
"""

from functools import partial

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2, RealArray
from refimpl.ascent.quasi_newton import Point, preconditioner
from refimpl.model.channels import Channels
from refimpl.rjd.bcd import Options, Run


def _newton_step(point: Point, steps: int, preconditioned: bool) -> tuple[Point, int]:
    """Solve for the step by MINRES, on differences of the gradient; count the evaluations."""
    from scipy.sparse.linalg import LinearOperator, minres

    evaluations, M = 1, None

    def curvature(vector: RealArray) -> RealArray:
        nonlocal evaluations
        size, evaluations = np.linalg.norm(vector) / tol.PROBE, evaluations + 2
        probe = point.tangent(vector) / (size or 1.0)
        change = point.retract(-probe).projected - point.retract(probe).projected
        return point.tangent(change) * size / 2

    operator = partial(LinearOperator, point.gradient.shape * 2, dtype=float)
    if preconditioned:
        guess = preconditioner(point)
        M = operator(lambda v: point.tangent(guess(point.tangent(v))))
    try:
        step = minres(operator(curvature), point.projected, M=M, maxiter=steps, rtol=1e-12)[0]
    except ValueError:  # MINRES broke down: rounding made the singular M look indefinite
        return point, evaluations
    return point.retract(point.tangent(step)), evaluations


def newton_finish(channels: Channels, run: Run, options: Options, free: RealArray) -> Run:
    """Return the run with a smaller projected gradient at no lower a rate, or else unchanged."""
    if options.tol >= tol.REACHED:
        return run
    best = point = first = Point(channels, run.design, options.transmission, free)
    evaluations = run.evaluations + 1
    for _ in range(tol.NEWTON_ROUNDS):
        if best.residual <= max(options.tol, tol.ENOUGH) * best.nats:
            break
        for steps, preconditioned in tol.KRYLOV_STEPS:
            point, used = _newton_step(point, steps, preconditioned)
            evaluations += used
        if not point.nats >= first.nats * (1 - tol.RATE_NOISE):
            break
        best = min(best, point, key=lambda at: at.residual)
    last = run.history[-1] if best is first else max(run.history[-1], best.nats / LN2)
    return Run(best.design, np.append(run.history[:-1], last), True, evaluations)
