"""Choosing how to ascend, so that the number of steps does not grow with the SNR.

Coherent APs ascend in reduced coordinates, from zero-forcing if that can null all the
interference and beats the start. A start that is still swamped by interference is first improved
under more noise, which then falls in stages. So is a run that crawls, since a curved valley is
wider, and quicker to follow, under more noise.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray, energy
from refimpl.ascent import reduced
from refimpl.ascent.loops import Ascent, Loops
from refimpl.ascent.newton_finish import newton_finish
from refimpl.ascent.streams import noise_floor
from refimpl.ascent.zero_forcing import zero_forcing
from refimpl.model.channels import Channels, implied_snr_db
from refimpl.model.design import Design
from refimpl.model.rates import rate
from refimpl.rjd.auxiliaries import covariances
from refimpl.rjd.bcd import Options, Run


class Levels(NamedTuple):
    """Each user's noise with its CSI error, and two ratios to that in dB."""

    floor: RealArray
    signal: float  # of a stream, for the median user that is served
    interference: float  # in the quietest direction of the least disturbed user


def levels(channels: Channels, design: Design, transmission: str) -> Levels:
    """Measure how much a design has to gain from nulling its interference."""
    B, _, V = covariances(channels, design, transmission)
    floor = noise_floor(channels, design, transmission)
    each = energy(B, (1, 2)) / floor
    signal = np.median(each[~(each < tol.SERVED * each.max())]) / design.W.shape[-1]
    quietest = np.min(np.linalg.eigvalsh(V)[:, 0] / floor)
    return Levels(floor, *(10 * np.log10(max(ratio, 1e-30)) for ratio in (signal, quietest)))


def choose_ascent(
    channels: Channels, start: Design, transmission: str, loops: Loops
) -> Callable[..., Run]:
    """Return the ascent for this network. At ordinary SNR and size it is the plain one.

    A fifth argument that is true lets zero-forcing replace the start.
    """
    is_large = channels.L * channels.Mb >= tol.MANY_ANTENNAS
    if not is_large and not implied_snr_db(channels) >= tol.ORDINARY_SNR_DB:
        return lambda *given: loops.ascend(*given[:4])
    signal = levels(channels, start, transmission).signal
    follows = transmission == "coherent" or channels.L == 1
    follows &= signal >= (0 if is_large else tol.REDUCED_SIGNAL_DB) and bool(channels.weights.any())
    return partial(_in_stages, loops=loops, follows=bool(follows))


def _in_stages(
    channels: Channels,
    start: Design,
    options: Options,
    free: RealArray,
    may_force: bool = False,
    *,
    loops: Loops,
    follows: bool,
) -> Run:
    """Each stage before the last counts as one iteration."""
    transmission, d = options.transmission, start.W.shape[-1]
    best = design = start
    history, evaluations = [rate(channels, *start, transmission)], 1
    if options.max_iter == 0 or not history[0] > 0:
        return loops.ascend(channels, start, options, free)
    if may_force and follows and d == channels.Mu and channels.K * d <= channels.L * channels.Mb:
        forced = Design(zero_forcing(channels, start.theta, d, "coherent"), start.theta)
        design = forced if rate(channels, *forced, transmission) > history[0] else start
    stage: Ascent = loops.ascend
    last: Ascent = loops.ascend
    if follows:
        stage = partial(reduced.ascend, space=loops.space, hold_phases=None)
        held = partial(loops.rjd, hold_phases=True)
        last = partial(reduced.ascend, space=loops.space, hold_phases=held)

    def under_more_noise(design: Design, floor: RealArray, top: float, gain: float) -> Design:
        nonlocal best, evaluations
        limit = tol.STAGE_ITERATIONS[not follows]
        for excess in np.arange(top, 3, -tol.STAGE_DB)[: options.max_iter - len(history)]:
            noisy = channels.replace(noise=channels.noise + floor * (10 ** (excess / 10) - 1))
            run = stage(noisy, design, replace(options, tol=gain, max_iter=limit), free)
            design, evaluations = run.design, evaluations + run.evaluations + 1
            reached = rate(channels, *design, transmission)
            best = design if reached > history[-1] else best
            history.append(max(reached, history[-1]))
        return design

    def finish(design: Design, may_stall: bool = False) -> Run:
        nonlocal best, evaluations
        left = options.max_iter + 1 - len(history)
        limit = min(left, tol.CRAWLING) if may_crawl else left
        run = last(channels, design, replace(options, max_iter=limit), free)
        is_stalled = may_stall and limit < left and run.history[-1] - run.history[0] < options.tol
        is_best = run.history[-1] >= history[-1] or design is best
        best, evaluations = run.design if is_best else best, evaluations + run.evaluations
        history.extend(np.maximum(run.history[1:], history[-1]))
        return run._replace(converged=is_best and (run.converged or is_stalled))

    floor, signal, interference = levels(channels, design, transmission)
    may_crawl = not follows and signal > tol.RETREAT_DB + tol.STAGE_DB
    gain = tol.STAGE_GAIN / (10 if follows else 1)
    under_more_noise(design, floor, interference - tol.STAGE_DB, gain)
    best = best if len(history) > 1 else design
    run = finish(best)
    if not run.converged and len(history) <= options.max_iter:
        floor, signal, _ = levels(channels, best, transmission)
        gain = min(options.tol, tol.STAGE_GAIN) / 10
        run = finish(under_more_noise(best, floor, signal - tol.RETREAT_DB, gain))
    while not run.converged and len(history) <= options.max_iter:
        run = finish(best, may_stall=True)  # what is left of the gradient may cost no rate
    run = Run(best, np.array(history), run.converged, evaluations)
    return newton_finish(channels, run, options, free) if run.converged and not follows else run
