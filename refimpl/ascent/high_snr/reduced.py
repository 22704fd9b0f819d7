"""The ascent in reduced coordinates: when they are renewed and when it stops, for both back ends.

`steps.reduced_coordinates` explains the coordinates, and the augmented Lagrangian through which the
power limits enter. The rate can fall while the multipliers settle, so both ascents here return the
best design that they have met.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import LN2
from refimpl.ascent.gradients import stationarity_residual
from refimpl.ascent.prepared import PreparedProblem
from refimpl.ascent.steps.reduced_coordinates import make_frame, next_multipliers, used_power
from refimpl.model.channels import has_manuscripts_constraints
from refimpl.model.design import Design
from refimpl.model.stacking import from_groups
from refimpl.runs import Run, Stop, Stopping


class Iterate(NamedTuple):
    """A feasible design after one iteration. Rates and gains are in bit/s/Hz."""

    design: Design
    rate: float
    gain: float  # of the augmented Lagrangian, in this iteration
    unused_worth: float  # what the power that is left over would be worth
    evaluations: int  # in this iteration

    def promises_less_than(self, tolerance: float) -> bool:
        """Say whether little was gained, and little is left in the power limits."""
        return max(self.gain, self.unused_worth) < tolerance


def ascend(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Ascend until an iteration promises less than `tol` and the stationarity residual meets it.

    As the plain ascent does, it also stops when an iteration gains no more than rounding. Testing
    the residual takes extra steps, so each test that fails makes the next wait an iteration longer.
    """
    best = _BestSoFar(start, problem.rate(start))
    iterates = _iterates(problem, start)
    tests = 0
    next_test = 0
    for iteration in range(stopping.max_iter):
        latest = next(iterates)
        has_stalled = latest.gain <= tol.STALLED * latest.rate
        is_test_due = latest.promises_less_than(stopping.tol) and iteration >= next_test
        if not (has_stalled or is_test_due):
            best.add(latest)
            continue

        cleaned = _without_leftover_interference(problem, latest, has_stalled)
        best.add(cleaned)
        if stationarity_residual(problem, cleaned.design) <= stopping.tol:
            return best.as_run(Stop.TOLERANCE)
        if has_stalled:
            return best.as_run(Stop.STALLED)
        tests += 1
        next_test = iteration + tests
    return best.as_run(Stop.MAX_ITER)


def ascend_roughly(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Ascend until an iteration promises less than `tol`, whatever the gradient."""
    best = _BestSoFar(start, problem.rate(start))
    iterates = _iterates(problem, start)
    for _ in range(stopping.max_iter):
        latest = next(iterates)
        best.add(latest)
        if latest.promises_less_than(stopping.tol):
            return best.as_run(Stop.TOLERANCE)
    return best.as_run(Stop.MAX_ITER)


def _without_leftover_interference(
    problem: PreparedProblem, latest: Iterate, has_stalled: bool
) -> Iterate:
    """Return the iterate after a few precoder steps of Algorithm 3.

    Near the end, what is left of the interference makes the plain gradient large, though it costs
    no rate. These steps remove it, so that the gradient can be tested.
    """
    steps = tol.CLEANING_STEPS_AT_A_STALL if has_stalled else tol.CLEANING_STEPS
    stopping = Stopping(tol.CLEANING_GAIN * latest.rate, steps)
    run = problem.precoders_alone().rjd(latest.design, stopping)
    evaluations = latest.evaluations + run.evaluations
    return latest._replace(design=run.design, rate=run.rate, evaluations=evaluations)


class _BestSoFar:
    """The best design of an ascent, the best rate after each iteration, and the cost."""

    def __init__(self, start: Design, starting_rate: float) -> None:
        self._design = start
        self._history = [starting_rate]
        self._evaluations = 1

    def add(self, latest: Iterate) -> None:
        """Count an iteration. Of two designs with all but equal rates, keep the later."""
        best_rate = self._history[-1]
        if latest.rate >= best_rate * (1 - tol.EQUAL_RATES):
            self._design = latest.design
        self._history.append(max(latest.rate, best_rate))
        self._evaluations += latest.evaluations

    def as_run(self, stop: Stop) -> Run:
        return Run(self._design, np.array(self._history), stop, self._evaluations)


def _iterates(problem: PreparedProblem, start: Design) -> Iterator[Iterate]:
    """Yield the design after each iteration, without end.

    The steps work on X = W / √p_max, shape (L·Mb, K·d), and on u = θ / α. They may break the power
    limits, so each design is scaled until it just meets the tightest one.
    """
    power = problem.power
    alpha = problem.channels.alpha
    clusters = problem.coupled_clusters
    space = problem.reduced_space(start.W.shape[-1])

    X = np.ascontiguousarray(problem.by_group(start.W / power.amplitude)[0])
    u = start.theta.ravel() / alpha if alpha > 0 else np.ones(start.theta.size, complex)
    multipliers = np.ones(power.count)
    used = used_power(X, power.count)
    stiffness = _Stiffness()
    # Under the manuscript's constraints, runs converge without a stiffer penalty.
    may_oscillate = not has_manuscripts_constraints(problem.channels)

    # A frame is one set of coordinates. Only the first iteration has more than one.
    steps_in_each_frame: tuple[int, ...] = tol.FIRST_FRAMES
    while True:
        gain = 0.0
        evaluations = 1
        for steps in steps_in_each_frame:
            local = space.local(X, u)
            frame, coupling = make_frame(local, used, multipliers, clusters, stiffness.value)
            X, u, gain_in_nats, step_evaluations = space.take_steps(frame, coupling, X, u, steps)
            multipliers = next_multipliers(frame, X)
            used = used_power(X, power.count)
            gain += gain_in_nats / LN2
            evaluations += step_evaluations
        steps_in_each_frame = (tol.STEPS_PER_ITERATION,)

        W = power.fill_together(from_groups(X, start.W.shape) * power.amplitude)
        design = Design(W, alpha * u.reshape(start.theta.shape))
        unused_worth = multipliers @ (1 - used / used.max()) / LN2
        latest = Iterate(design, problem.rate(design), gain, unused_worth, evaluations)
        if may_oscillate:
            stiffness.update(latest)
        yield latest


class _Stiffness:
    """The weight of the penalty on the power limits. It doubles if the multipliers oscillate.

    They do if the penalty is too weak, as it can be under per-antenna limits. The rate then stops
    rising, though the power that is left over is still worth something. Each such iteration is a
    setback, and SETBACKS of them double the weight.
    """

    def __init__(self) -> None:
        self.value = tol.STIFFNESS
        self._best_rate = -np.inf
        self._setbacks = 0

    def update(self, latest: Iterate) -> None:
        """Take note of an iteration."""
        if latest.rate > self._best_rate:
            self._best_rate = latest.rate
        elif latest.unused_worth > max(latest.gain, tol.SETTLED_POWER * latest.rate):
            self._setbacks += 1

        if self._setbacks == tol.SETBACKS:
            self.value = min(2 * self.value, tol.MOST_STIFFNESS)
            self._setbacks = 0
