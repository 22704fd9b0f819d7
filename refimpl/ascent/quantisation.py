"""From a continuous design to b-bit phases."""

import math

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent.prepared import PreparedProblem, Solver
from refimpl.model.channels import Channels
from refimpl.model.design import Design, on_circle
from refimpl.model.phase_sets import Grid
from refimpl.runs import Run, Stop, Stopping


def quantise(
    problem: PreparedProblem, start: Design, continuous: Run, stopping: Stopping, ascend: Solver
) -> Run:
    """Return a design on the grid that is no worse than `start`, which is on it."""
    grid = problem.phases
    assert isinstance(grid, Grid)
    starting_rate = continuous.history[0]

    turned, rounded_rate, offsets_tried = best_offset(problem, grid, continuous.design)
    gradual, gradual_evaluations = quantise_gradually(problem, grid, turned, stopping, ascend)
    runs = [polish(problem, gradual, stopping, ascend)]
    if rounded_rate > runs[0].rate:
        runs.append(polish(problem, problem.feasible.project(turned), stopping, ascend))
    if max(run.history[0] for run in runs) < starting_rate:
        runs.append(polish(problem, start, stopping, ascend))

    best = max(runs, key=lambda run: run.rate)
    history = np.append(starting_rate, best.history[best.history >= starting_rate])
    evaluations = continuous.evaluations + offsets_tried + gradual_evaluations
    evaluations += sum(run.evaluations for run in runs)
    return Run(best.design, history, best.stop, evaluations)


def best_offset(problem: PreparedProblem, grid: Grid, design: Design) -> tuple[Design, float, int]:
    """Turn all phases by the one offset after which rounding gives the highest rate.

    Return the turned design, its rate once rounded, and the number of offsets that were scored.
    With one antenna at each end, every rounding is scored, and the best is the optimum.
    """
    W, theta = design
    is_single_link = problem.channels.D.size == 1
    if is_single_link:
        theta = _aligned_with_direct_link(problem.channels)
    offsets = distinct_offsets(grid, theta)
    if not is_single_link:
        offsets = offsets[:: math.ceil(len(offsets) / tol.OFFSETS)]
    turns = np.exp(1j * offsets)
    rates = [problem.rate(Design(W, grid.project(theta * turn))) for turn in turns]
    return Design(W, theta * turns[np.argmax(rates)]), max(rates), len(rates)


def distinct_offsets(grid: Grid, theta: ComplexArray) -> RealArray:
    """Return one offset for each way in which θ rounds, within half a grid step of zero.

    The rounding changes only where an element crosses the middle between two allowed phases.
    """
    half_step = grid.spacing / 2
    crossings = -np.angle(theta).ravel() % grid.spacing - half_step
    edges = np.concatenate([[-half_step], np.sort(crossings), [half_step]])
    return (edges[:-1] + edges[1:]) / 2


def _aligned_with_direct_link(channels: Channels) -> ComplexArray:
    """Return the continuous optimum of a single-antenna link, which an ascent only comes near."""
    paths = channels.links.by_element().reshape(channels.R, channels.N)
    direct = channels.D.conj().item() or 1.0
    return on_circle(direct * paths.conj(), channels.alpha)


def quantise_gradually(
    problem: PreparedProblem, grid: Grid, design: Design, stopping: Stopping, ascend: Solver
) -> tuple[Design, int]:
    """Fix the phases nearest the grid a few at a time, and let all the rest adapt after each.

    Return the design and the evaluations.
    """
    continuous = problem.on_circle()
    each_stage = Stopping(stopping.tol, tol.QUANTISATION_ITERATIONS)
    held = np.zeros(design.theta.size, dtype=bool)
    evaluations = 0
    for stages_left in range(tol.QUANTISATION_STAGES, 0, -1):
        theta = design.theta.flatten()
        nearest_first = np.argsort(np.where(held, np.inf, grid.distances(theta)), kind="stable")
        fixed_now = nearest_first[: math.ceil(np.count_nonzero(~held) / stages_left)]
        theta[fixed_now] = grid.project(theta[fixed_now])
        held = held.copy()
        held[fixed_now] = True
        design = Design(design.W, theta.reshape(design.theta.shape))
        run = ascend(continuous.holding(held), design, each_stage)
        design = run.design
        evaluations += run.evaluations
    return design, evaluations


def polish(problem: PreparedProblem, design: Design, stopping: Stopping, ascend: Solver) -> Run:
    """Alternate a discrete sweep with a full re-solve of the precoders; one entry per round."""
    history = []
    evaluations = 0
    for _ in range(stopping.max_iter):
        sweep = problem.rjd(design, Stopping(stopping.tol, max_iter=1))
        run = ascend(problem, sweep.design, stopping)
        design = run.design
        history.append(run.rate)
        evaluations += sweep.evaluations + run.evaluations
        if run.converged and run.rate - sweep.history[0] < stopping.tol:
            return Run(design, np.array(history), run.stop, evaluations)
    return Run(design, np.array(history), Stop.MAX_ITER, evaluations)
