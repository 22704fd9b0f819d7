"""Ascent in `reduced_coordinates`: when they are renewed and when it stops, on either back end."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2, energy
from refimpl.ascent.gradients import stationarity_residual
from refimpl.ascent.prepared import PreparedProblem
from refimpl.ascent.steps.reduced_coordinates import make_frame, next_multipliers
from refimpl.model.channels import has_manuscripts_constraints
from refimpl.model.design import Design
from refimpl.model.stacking import from_groups
from refimpl.runs import Run, Stop, Stopping


class Iterate(NamedTuple):
    """A feasible design after one iteration. Rates and gains are in bit/s/Hz."""

    design: Design
    rate: float
    gain: float  # of the augmented Lagrangian, in this iteration
    unused: float  # what the power that is left over would be worth
    evaluations: int  # in this iteration

    def promises_less_than(self, tolerance: float) -> bool:
        """Say whether little was gained, and little is left in the power limits."""
        return max(self.gain, self.unused) < tolerance


class _Stiffness:
    """The weight of the penalty on the power limits. It doubles if the multipliers oscillate.

    They do if the penalty is too weak, as it can be under per-antenna limits. The rate then stops
    rising, though the power that is left over is still worth something.
    """

    def __init__(self) -> None:
        self.value = tol.STIFFNESS
        self._best_rate = -np.inf
        self._setbacks = 0

    def update(self, latest: Iterate) -> None:
        """Take note of an iteration."""
        if latest.rate > self._best_rate:
            self._best_rate = latest.rate
        elif latest.unused > max(latest.gain, tol.SETTLED_POWER * latest.rate):
            self._setbacks += 1
        if self._setbacks == tol.SETBACKS:
            self.value = min(2 * self.value, tol.MOST_STIFFNESS)
            self._setbacks = 0


def _iterates(problem: PreparedProblem, start: Design) -> Iterator[Iterate]:
    """Yield the design after each iteration, without end."""
    power = problem.power
    alpha = problem.channels.alpha
    space = problem.reduced_space(start.W.shape[-1])
    X = np.ascontiguousarray(problem.by_group(start.W / power.amplitude)[0])
    u = start.theta.ravel() / alpha if alpha else np.ones(start.theta.size, complex)
    multipliers = np.ones(power.count)
    used = energy(X.reshape(power.count, -1), 1)
    frames: tuple[int, ...] = tol.FIRST_FRAMES
    clusters = problem.coupled_clusters
    stiffness = _Stiffness()
    # Under the manuscript's constraints, runs converge without a stiffer penalty.
    may_oscillate = not has_manuscripts_constraints(problem.channels)
    while True:
        gain = 0.0
        evaluations = 1
        for steps in frames:
            local = space.local(X, u)
            frame, coupling = make_frame(local, used, multipliers, clusters, stiffness.value)
            X, u, nats, more_evaluations = space.take_steps(frame, coupling, X, u, steps)
            multipliers = next_multipliers(frame, X)
            used = energy(X.reshape(power.count, -1), 1)
            gain += nats / LN2
            evaluations += more_evaluations
        W = power.fill_together(from_groups(X, start.W.shape) * power.amplitude)
        design = Design(W, alpha * u.reshape(start.theta.shape))
        unused = multipliers @ (1 - used / used.max()) / LN2
        latest = Iterate(design, problem.rate(design), gain, unused, evaluations)
        if may_oscillate:
            stiffness.update(latest)
        yield latest
        frames = (tol.STEPS_PER_ITERATION,)


def ascend_roughly(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Return the best design met on the way. The gain alone stops the run."""
    best = start
    history = [problem.rate(start)]
    evaluations = 1
    iterates = _iterates(problem, start)
    for _ in range(stopping.max_iter):
        latest = next(iterates)
        evaluations += latest.evaluations
        if latest.rate >= history[-1] * (1 - tol.EQUAL_RATES):
            best = latest.design
        history.append(max(latest.rate, history[-1]))
        if latest.promises_less_than(stopping.tol):
            return Run(best, np.array(history), Stop.TOLERANCE, evaluations)
    return Run(best, np.array(history), Stop.MAX_ITER, evaluations)


def ascend(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Return the best design met on the way. It stops as the plain ascent does.

    Near the end, what is left of the interference makes the plain gradient large though it costs
    no rate. Precoder steps of Algorithm 3 remove it, before the gradient is tested. After each
    test that fails, the next one waits an iteration longer.
    """
    best = start
    history = [problem.rate(start)]
    evaluations = 1
    failed_tests = 0
    next_test = 0
    iterates = _iterates(problem, start)
    for iteration in range(stopping.max_iter):
        latest = next(iterates)
        design = latest.design
        rate = latest.rate
        evaluations += latest.evaluations
        has_stalled = latest.gain <= tol.STALLED * rate
        stop = None
        if has_stalled or (latest.promises_less_than(stopping.tol) and iteration >= next_test):
            steps = tol.CLEANING_STEPS_AT_A_STALL if has_stalled else tol.CLEANING_STEPS
            cleaning = Stopping(tol.CLEANING_GAIN * rate, steps)
            cleaned = problem.precoders_alone().rjd(design, cleaning)
            design = cleaned.design
            rate = cleaned.rate
            evaluations += cleaned.evaluations
            if stationarity_residual(problem, design) <= stopping.tol:
                stop = Stop.TOLERANCE
            elif has_stalled:
                stop = Stop.STALLED
            failed_tests += 1
            next_test = iteration + failed_tests
        if rate >= history[-1] * (1 - tol.EQUAL_RATES):
            best = design
        history.append(max(rate, history[-1]))
        if stop:
            return Run(best, np.array(history), stop, evaluations)
    return Run(best, np.array(history), Stop.MAX_ITER, evaluations)
