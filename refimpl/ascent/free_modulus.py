"""The accelerated solver for |θ_n| ≤ α, which lets an element reflect less of the CSI error.

Two known designs are then feasible: the one with a fixed modulus, and θ = 0, which is the network
without IRSs. The solver ascends from both, so it ends below neither.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.ascent import plain
from refimpl.ascent.prepared import PreparedProblem, Solver
from refimpl.model.design import Design
from refimpl.rjd.start import matched_precoders
from refimpl.runs import Run, Stopping


def accelerated(
    problem: PreparedProblem, start: Design, stopping: Stopping, with_fixed_modulus: Solver
) -> Run:
    """Ascend from the fixed-modulus design and from the one without IRSs, and return the best run.

    The solver `with_fixed_modulus` finds those two designs. If `start` has some modulus below α,
    there is a third ascent from it.
    """
    if stopping.max_iter == 0:
        return plain.ascend(problem, start, stopping)

    on_circle = problem.on_circle()
    fixed_run = with_fixed_modulus(on_circle, on_circle.feasible.project(start), stopping)
    without_irs = problem.without_irs()
    direct_run = with_fixed_modulus(without_irs, _start_without_irs(without_irs, start), stopping)
    irs_switched_off = Design(direct_run.design.W, np.zeros_like(start.theta))

    starts = [fixed_run.design, irs_switched_off]
    if np.any(np.abs(start.theta) < (1 - tol.INSIDE_THE_DISC) * problem.channels.alpha):
        starts.insert(0, start)
    runs = [plain.ascend(problem, design, stopping) for design in starts]
    best = max(runs, key=lambda run: run.rate)

    # The history begins at the start, and leaves out the iterations that were still below it.
    starting_rate = problem.rate(start)
    later_rates = best.history[1:]
    is_kept = later_rates >= min(starting_rate, best.rate)
    history = np.append(starting_rate, later_rates[is_kept])

    evaluations = fixed_run.evaluations + direct_run.evaluations
    evaluations += sum(run.evaluations for run in runs)
    return Run(best.design, history, best.stop, evaluations)


def _start_without_irs(without_irs: PreparedProblem, start: Design) -> Design:
    """Return matched filters for the direct links, with as many streams as `start` has."""
    no_phases = np.zeros((0, 0), np.complex128)
    streams = start.W.shape[-1]
    if streams > without_irs.channels.Mu:  # Matched filters have no more than Mu columns.
        return Design(start.W, no_phases)
    return Design(matched_precoders(without_irs, no_phases, streams), no_phases)
