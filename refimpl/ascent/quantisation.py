"""From a continuous design to b-bit phases."""

from dataclasses import replace

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import energy
from refimpl.ascent.loops import Loops
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design, nearest_phase, on_circle
from refimpl.model.rates import rate
from refimpl.rjd.bcd import Options, Run


def quantise(
    channels: Channels, start: Design, continuous: Run, options: Options, loops: Loops
) -> Run:
    """Return a design on the grid that is no worse than `start`, which is on it."""
    turned, first = best_turn(channels, continuous.design, options), continuous.history[0]
    design, evaluations = quantise_gradually(channels, turned or continuous.design, options, loops)
    runs = [polish(channels, design, options, loops)]
    if turned is not None:
        rounded = on_circle(turned.theta, channels.alpha, options.bits)
        runs.append(polish(channels, Design(turned.W, rounded), options, loops))
    if max(run.history[0] for run in runs) < first:
        runs.append(polish(channels, start, options, loops))
    best = max(runs, key=lambda run: run.history[-1])
    return best._replace(
        history=np.append(first, best.history[best.history >= first]),
        evaluations=continuous.evaluations + evaluations + sum(run.evaluations for run in runs),
    )


def best_turn(channels: Channels, design: Design, options: Options) -> Design | None:
    """Turn all phases together, to where rounding costs least. With a direct link, return None.

    The rounding changes only where an element crosses the middle of a step.
    """
    (W, theta), step = design, 2 * np.pi / 2 ** (options.bits or 0)
    if energy(channels.D) > tol.NO_DIRECT_LINK * energy(effective_channels(channels, theta)):
        return None
    crossings = np.sort((step / 2 - np.angle(theta).ravel()) % step)
    middles = (crossings + np.append(crossings[1:], crossings[0] + step)) / 2
    turned = [theta * np.exp(1j * turn) for turn in middles[:: -(-len(middles) // tol.TURNS)]]
    rounded = (on_circle(each, channels.alpha, options.bits) for each in turned)
    rates = [rate(channels, W, each, options.transmission) for each in rounded]
    return Design(W, turned[np.argmax(rates)])


def quantise_gradually(
    channels: Channels, design: Design, options: Options, loops: Loops
) -> tuple[Design, int]:
    """Fix the phases nearest the grid a few at a time, and let all the rest adapt after each."""
    free, evaluations = np.ones(design.theta.size, dtype=bool), 0
    for stages_left in range(tol.QUANTISATION_STAGES, 0, -1):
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
