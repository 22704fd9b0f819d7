"""The accelerated solver: quasi-Newton ascent, and for b-bit phases a gradual quantisation."""

from dataclasses import replace

import numpy as np

from refimpl.ascent.high_snr import choose_ascent
from refimpl.ascent.loops import Loops
from refimpl.model.channels import Channels
from refimpl.model.design import Design, nearest_phase, on_circle
from refimpl.rjd.bcd import Options, Run
from refimpl.tolerances import QUANTISATION_STAGES


def accelerated(channels: Channels, start: Design, options: Options, loops: Loops) -> Run:
    """Return a feasible design that is no worse than `start`."""
    free = np.ones(start.theta.size, dtype=bool)
    loops = loops._replace(ascend=choose_ascent(channels, start, options.transmission, loops))
    continuous = loops.ascend(channels, start, options, free)
    if options.bits is None or not free.size or channels.alpha == 0 or options.max_iter == 0:
        return continuous
    design, evaluations = quantise_gradually(channels, continuous.design, options, loops)
    run = polish(channels, design, options, loops)
    first = continuous.history[0]
    if run.history[0] < first:
        from_start = polish(channels, start, options, loops)
        evaluations += from_start.evaluations
        if run.history[-1] < from_start.history[-1]:
            run = from_start
    return run._replace(
        history=np.append(first, run.history[run.history >= first]),
        evaluations=continuous.evaluations + evaluations + run.evaluations,
    )


def quantise_gradually(
    channels: Channels, design: Design, options: Options, loops: Loops
) -> tuple[Design, int]:
    """Fix the phases nearest the grid a few at a time, and let all the rest adapt after each."""
    free, evaluations = np.ones(design.theta.size, dtype=bool), 0
    for stages_left in range(QUANTISATION_STAGES, 0, -1):
        theta = design.theta.flatten()
        distance = np.abs(np.angle(theta) - nearest_phase(np.angle(theta), options.bits))
        nearest = np.argsort(np.where(free, distance, np.inf), kind="stable")
        fixed = nearest[: -(-free.sum() // stages_left)]
        theta[fixed], free[fixed] = on_circle(theta[fixed], channels.alpha, options.bits), False
        design = Design(design.W, theta.reshape(design.theta.shape))
        run = loops.ascend(channels, design, replace(options, max_iter=2), free)
        design, evaluations = run.design, evaluations + run.evaluations
    return design, evaluations


def polish(channels: Channels, design: Design, options: Options, loops: Loops) -> Run:
    """Alternate a discrete sweep with a full re-solve of the precoders; one entry per round."""
    fixed = np.zeros(design.theta.size, dtype=bool)
    history: list[float] = []
    evaluations, converged = 0, False
    while len(history) < options.max_iter and not converged:
        sweep = loops.rjd(channels, design, replace(options, max_iter=1))
        run = loops.ascend(channels, sweep.design, options, fixed)
        design, evaluations = run.design, evaluations + sweep.evaluations + run.evaluations
        converged = run.converged and run.history[-1] - sweep.history[0] < options.tol
        history.append(run.history[-1])
    return Run(design, np.array(history), bool(converged), evaluations)
