"""The accelerated solver with a free modulus, which lets an element reflect less of the CSI error.

Both the design with a fixed modulus and θ = 0, the network without IRSs, are then feasible.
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
    """Ascend from the fixed-modulus design and from the one without IRSs, and return the best.

    A start with some modulus below α is ascended from as well.
    """
    if stopping.max_iter == 0:
        return plain.ascend(problem, start, stopping)

    on_circle = problem.on_circle()
    fixed = with_fixed_modulus(on_circle, on_circle.feasible.project(start), stopping)
    bare = problem.without_irs()
    without_irs = with_fixed_modulus(bare, _start_without_irs(bare, start), stopping)

    starts = [fixed.design, Design(without_irs.design.W, np.zeros_like(start.theta))]
    if np.any(np.abs(start.theta) < (1 - tol.INSIDE_THE_DISC) * problem.channels.alpha):
        starts.insert(0, start)
    runs = [plain.ascend(problem, design, stopping) for design in starts]
    best = max(runs, key=lambda run: run.rate)

    # The history begins at the start, and leaves out the iterations that were still below it.
    starting_rate = problem.rate(start)
    later = best.history[1:]
    history = np.append(starting_rate, later[later >= min(starting_rate, best.rate)])
    evaluations = sum(run.evaluations for run in (fixed, without_irs, *runs))
    return Run(best.design, history, best.stop, evaluations)


def _start_without_irs(bare: PreparedProblem, start: Design) -> Design:
    no_phases = np.zeros((0, 0), np.complex128)
    streams = start.W.shape[-1]
    if streams > bare.channels.Mu:  # Matched filters have no more than Mu columns.
        return Design(start.W, no_phases)
    return Design(matched_precoders(bare, no_phases, streams), no_phases)
