"""From a continuous design to one with b-bit phases, on the grid of eq. (43).

1. `best_offset` turns all phases by the common angle after which rounding loses least.
2. `quantise_gradually` fixes the phases to the grid a few at a time, while the rest adapts.
3. `polish` alternates discrete sweeps over the phases with ascents in the precoders.
"""

import math
from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent.prepared import PreparedProblem, Solver
from refimpl.model.channels import Channels
from refimpl.model.design import Design, on_circle
from refimpl.model.phase_sets import Grid
from refimpl.runs import Run, Stop, Stopping


class Turned(NamedTuple):
    """A continuous design whose phases have all been turned by one offset."""

    design: Design
    rounded_rate: float  # once its phases are rounded to the grid
    evaluations: int  # one for each offset that was scored


class Quantised(NamedTuple):
    """A design on the grid, and the evaluations of the rate that it took."""

    design: Design
    evaluations: int


def quantise(
    problem: PreparedProblem, start: Design, continuous: Run, stopping: Stopping, ascend: Solver
) -> Run:
    """Bring the `continuous` run onto the grid. It ends no lower than `start`, which is on it."""
    grid = problem.phases
    assert isinstance(grid, Grid)
    starting_rate = continuous.history[0]

    turned = best_offset(problem, grid, continuous.design)
    gradual = quantise_gradually(problem, grid, turned.design, stopping, ascend)
    runs = [polish(problem, gradual.design, stopping, ascend)]

    # Rounding all the phases at once may do better, and so may the start itself.
    if turned.rounded_rate > runs[0].rate:
        rounded = problem.feasible.project(turned.design)
        runs.append(polish(problem, rounded, stopping, ascend))
    if max(run.history[0] for run in runs) < starting_rate:
        runs.append(polish(problem, start, stopping, ascend))

    # The history begins at the start, and leaves out the rounds that were still below it.
    best = max(runs, key=lambda run: run.rate)
    history = np.append(starting_rate, best.history[best.history >= starting_rate])
    evaluations = continuous.evaluations + turned.evaluations + gradual.evaluations
    evaluations += sum(run.evaluations for run in runs)
    return Run(best.design, history, best.stop, evaluations)


def best_offset(problem: PreparedProblem, grid: Grid, design: Design) -> Turned:
    """Turn all phases by the one offset after which rounding gives the highest rate.

    At most OFFSETS offsets are scored. For a single link with one antenna at each end, every
    distinct rounding is scored, and the best of them is the exact optimum.
    """
    W, theta = design
    is_single_link = problem.channels.D.size == 1
    if is_single_link:
        theta = _aligned_with_direct_link(problem.channels)
        offsets = distinct_offsets(grid, theta)
    else:
        all_offsets = distinct_offsets(grid, theta)
        stride = math.ceil(len(all_offsets) / tol.OFFSETS)
        offsets = all_offsets[::stride]

    turns = np.exp(1j * offsets)
    rates = [problem.rate(Design(W, grid.project(theta * turn))) for turn in turns]
    best_turn = turns[np.argmax(rates)]
    return Turned(Design(W, theta * best_turn), max(rates), evaluations=len(rates))


def distinct_offsets(grid: Grid, theta: ComplexArray) -> RealArray:
    """Return one offset for each way in which θ rounds, within half a grid step of zero.

    The rounding changes only where an element crosses the middle between two allowed phases, so
    the offsets lie halfway between those crossings.
    """
    half_step = grid.spacing / 2
    angles = np.angle(theta).ravel()
    crossings = (-angles) % grid.spacing - half_step
    edges = np.concatenate([[-half_step], np.sort(crossings), [half_step]])
    return (edges[:-1] + edges[1:]) / 2


def _aligned_with_direct_link(channels: Channels) -> ComplexArray:
    """Return the continuous optimum of a single-antenna link, which an ascent only comes near."""
    paths = channels.links.by_element().reshape(channels.R, channels.N)
    direct = channels.D.conj().item()
    if direct == 0:  # Any common phase is then as good.
        direct = 1.0
    return on_circle(direct * paths.conj(), channels.alpha)


def quantise_gradually(
    problem: PreparedProblem, grid: Grid, design: Design, stopping: Stopping, ascend: Solver
) -> Quantised:
    """Fix the phases nearest the grid a few at a time, and let all the rest adapt after each."""
    continuous = problem.on_circle()
    stage_stopping = Stopping(stopping.tol, tol.QUANTISATION_ITERATIONS)
    is_held = np.zeros(design.theta.size, dtype=bool)
    evaluations = 0
    for stages_left in range(tol.QUANTISATION_STAGES, 0, -1):
        theta = design.theta.flatten()
        distances = np.where(is_held, np.inf, grid.distances(theta))
        count = math.ceil(np.count_nonzero(~is_held) / stages_left)
        nearest = np.argsort(distances, kind="stable")[:count]

        theta[nearest] = grid.project(theta[nearest])
        is_held = is_held.copy()  # The last stage's problem keeps the old array.
        is_held[nearest] = True

        partly_rounded = Design(design.W, theta.reshape(design.theta.shape))
        run = ascend(continuous.holding(is_held), partly_rounded, stage_stopping)
        design = run.design
        evaluations += run.evaluations
    return Quantised(design, evaluations)


def polish(problem: PreparedProblem, design: Design, stopping: Stopping, ascend: Solver) -> Run:
    """Improve a design on the grid in rounds, until one gains less than `stopping.tol`.

    A round is one iteration of Algorithm 3, for its discrete sweeps, and then a full ascent. Phases
    on a grid follow no gradient, so that ascent changes only the precoders. The history has one
    entry for each round, and none for `design` itself.
    """
    history = []
    evaluations = 0
    for _ in range(stopping.max_iter):
        swept = problem.rjd(design, Stopping(stopping.tol, max_iter=1))
        ascended = ascend(problem, swept.design, stopping)
        design = ascended.design
        history.append(ascended.rate)
        evaluations += swept.evaluations + ascended.evaluations

        gain = ascended.rate - swept.history[0]
        if ascended.converged and gain < stopping.tol:
            return Run(design, np.array(history), ascended.stop, evaluations)
    return Run(design, np.array(history), Stop.MAX_ITER, evaluations)
