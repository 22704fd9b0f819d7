"""Changing which streams are served, which no ascent does.

Where the streams nearly fill the antennas, or users look alike, each choice of streams has a local
optimum of its own. A round drops, adds or swaps streams in several ways, gives each design a few
steps, and ascends from the most promising. Rounds go on while one of them gains.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray, energy, herm
from refimpl.ascent.loops import Ascent
from refimpl.ascent.streams import Streams, find_streams
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.rjd.bcd import Options, Run


def other_choices(streams: Streams) -> Iterator[RealArray]:
    """Yield the choices of streams that are worth a try, as masks."""
    served, weights = streams.served, streams.channels.weights[:, None]
    on, off = np.flatnonzero(served), np.flatnonzero(~served & (weights > 0))

    def flipped(*places: RealArray) -> RealArray:
        mask = served.flatten()
        mask[np.hstack(places)] ^= True
        return mask.reshape(served.shape)

    worth = weights * np.log1p(streams.sinr)
    weakest = on[np.argsort(worth.ravel()[on], kind="stable")]
    yield from map(flipped, weakest[: tol.MOVES_OF_A_KIND * (len(on) > 1)])
    yield from (flipped(weakest[: 2**i]) for i in range(1, int(np.log2(max(len(on) - 1, 1))) + 1))

    # What a new stream would get beside the served ones, and whose place it could take.
    own = np.array([streams.rows(g)[g] for g in range(len(served))])
    free, overlap = np.zeros(served.shape), np.zeros((*served.shape, len(on)))
    for g, wanted in enumerate(own):
        rows = streams.rows(g)[served]
        gram = rows @ herm(rows) + len(on) * np.eye(len(on))
        parts = wanted @ herm(rows) @ np.linalg.inv(gram)
        free[g], overlap[g] = energy(wanted - parts @ rows, 2), np.abs(parts) ** 2
    hope = (weights * np.log1p(free)).ravel()[off]
    yield from map(flipped, off[np.argsort(-hope, kind="stable")][: tol.MOVES_OF_A_KIND])

    overlap = overlap.reshape(served.size, len(on))[off]
    if len(served) > 1:  # an AP of its own may give up a stream to take this one
        size = served[0].size
        overlap = np.where(off[:, None] // size == on // size, 1.0, overlap.clip(max=1))
        reach = np.minimum(overlap * streams.sinr.ravel()[on], energy(own, 3).reshape(-1, 1)[off])
    else:
        reach = overlap * streams.sinr.ravel()[on] + free.reshape(-1, 1)[off] / max(len(on), 1)
    each = np.broadcast_to(weights, served.shape).ravel()
    gain = each[off, None] * np.log1p(reach) - worth.ravel()[on]
    for place in np.argsort(-gain, axis=None, kind="stable")[: 2 * tol.MOVES_OF_A_KIND]:
        yield flipped(off[place // len(on)], on[place % len(on)])

    alone = weights[:, 0] * np.log1p(energy(own, 3).sum(axis=0)).sum(axis=1)
    yield np.broadcast_to(np.arange(len(alone))[:, None] == alone.argmax(), served.shape)


def search(
    channels: Channels,
    run: Run,
    options: Options,
    plain: Ascent,
    ascend: Ascent,
    others: list[Design],
) -> Run:
    """Continue a converged run with moves. Each one that gains counts as an iteration.

    `others` are designs to ascend from as well, before the first moves.
    """
    transmission, free = options.transmission, np.ones(run.design.theta.size, dtype=bool)
    loose = replace(options, tol=max(options.tol, tol.MOVE_GAIN * min(run.history[-1], 1.0)))
    best, history, evaluations = run, list(run.history), run.evaluations

    def gains(design: Design) -> bool:
        nonlocal best, evaluations
        found, before = ascend(channels, design, loose, free), best.history[-1]
        evaluations += found.evaluations
        if found.history[-1] > before * (1 + tol.TIGHT) and len(history) <= options.max_iter:
            best = found
            history.append(found.history[-1])
        return bool(best.history[-1] > before + loose.tol)

    for design in others:
        gains(design)
    brief = replace(loose, max_iter=tol.TRIAL_ITERATIONS)
    for _ in range(tol.MOVE_ROUNDS):
        streams = find_streams(channels, best.design, transmission)
        trials = [plain(channels, streams.serving(m), brief, free) for m in other_choices(streams)]
        trials.sort(key=lambda trial: -trial.history[-1])
        evaluations += sum(trial.evaluations for trial in trials)
        if not any(gains(trial.design) for trial in trials[: tol.FULL_TRIALS]):
            break
    if best is not run and (loose.tol > options.tol or not best.converged):
        best = ascend(channels, best.design, options, free)
        history[-1], evaluations = best.history[-1], evaluations + best.evaluations
    return Run(best.design, np.array(history), best.converged, evaluations)
