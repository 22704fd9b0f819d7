"""The last steps at high SNR, where rounding hides gains in the rate that the gradient still shows.

Newton steps need no line search. A preconditioned one covers the flat directions, and disturbs the
nulls at second order. Plain ones, which see the stiff directions first, then restore them.
"""

from functools import partial

import numpy as np

from refimpl.arrays import LN2, RealArray
from refimpl.ascent.quasi_newton import Point, preconditioner
from refimpl.model.channels import Channels
from refimpl.rjd.bcd import Options, Run

REACHED = 1e-3  # the residual that a line search on the rate reaches, even at 60 dB
ENOUGH = 5e-6  # at ordinary SNR the line search alone ends below this
RATE_NOISE = 2e-11  # relative rounding of the rate at 60 dB, when V is all but singular
PROBE = 1e-7  # a step far inside the rate's bend, and far above the gradient's rounding
ROUNDS = 3
KRYLOV_STEPS = ((1000, True), (100, False), (100, False))  # and whether preconditioned


def _gradient(point: Point) -> RealArray:
    return point.tangent(point.gradient)


def _residual(point: Point) -> float:
    return float(np.linalg.norm(_gradient(point)))


def _newton_step(point: Point, steps: int, preconditioned: bool) -> tuple[Point, int]:
    """Solve for the step by MINRES, on differences of the gradient; count the evaluations."""
    from scipy.sparse.linalg import LinearOperator, minres

    evaluations, guess = 1, preconditioner(point)

    def curvature(vector: RealArray) -> RealArray:
        nonlocal evaluations
        size, evaluations = np.linalg.norm(vector) / PROBE, evaluations + 2
        probe = point.tangent(vector) / (size or 1.0)
        change = _gradient(point.retract(-probe)) - _gradient(point.retract(probe))
        return point.tangent(change) * size / 2

    operator = partial(LinearOperator, point.gradient.shape * 2, dtype=float)
    M = operator(lambda v: point.tangent(guess(point.tangent(v)))) if preconditioned else None
    try:
        step = minres(operator(curvature), _gradient(point), M=M, maxiter=steps, rtol=1e-12)[0]
    except ValueError:  # MINRES broke down: rounding made the singular M look indefinite
        return point, evaluations
    return point.retract(point.tangent(step)), evaluations


def newton_finish(channels: Channels, run: Run, options: Options, free: RealArray) -> Run:
    """Return the run with a smaller projected gradient at no lower a rate, or else unchanged."""
    if options.tol >= REACHED:
        return run
    best = point = first = Point(channels, run.design, options.transmission, free)
    evaluations = run.evaluations + 1
    for _ in range(ROUNDS):
        if _residual(best) <= max(options.tol, ENOUGH) * best.nats:
            break
        for steps, preconditioned in KRYLOV_STEPS:
            point, used = _newton_step(point, steps, preconditioned)
            evaluations += used
        if not point.nats >= first.nats * (1 - RATE_NOISE):
            break
        best = min(best, point, key=_residual)
    last = run.history[-1] if best is first else max(run.history[-1], best.nats / LN2)
    return Run(best.design, np.append(run.history[:-1], last), True, evaluations)
