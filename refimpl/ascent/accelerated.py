"""The accelerated solver: quasi-Newton ascent, then moves between streams, then quantisation."""

import numpy as np

from refimpl import tolerances as tol
from refimpl.ascent import moves
from refimpl.ascent.high_snr import choose_ascent, levels
from refimpl.ascent.loops import Loops
from refimpl.ascent.quantisation import quantise
from refimpl.ascent.starts import nulling_starts
from refimpl.ascent.streams import users_compete
from refimpl.model.channels import Channels, implied_snr_db
from refimpl.model.design import Design
from refimpl.rjd.bcd import Options, Run


def accelerated(
    channels: Channels, start: Design, options: Options, loops: Loops, is_first: bool = True
) -> Run:
    """Return a feasible design that is no worse than `start`.

    Only a first start may give way to designs of our own, which would make later ones all alike.
    """
    free, transmission = np.ones(start.theta.size, dtype=bool), options.transmission
    ascend = choose_ascent(channels, start, transmission, loops)
    run = ascend(channels, start, options, free, is_first)
    if run.converged and all(
        users_compete(channels, at, transmission) for at in (start, run.design)
    ):
        others = []
        if is_first and transmission == "noncoherent" and channels.L > 1:
            others = nulling_starts(channels, start)
            if noisy := _with_more_noise(channels, run.design):
                lower = accelerated(noisy, start, Options(), loops)
                run = run._replace(evaluations=run.evaluations + lower.evaluations)
                others.append(lower.design)
        run = moves.search(channels, run, options, loops.ascend, ascend, others)
    if options.bits is None or not free.size or channels.alpha == 0 or options.max_iter == 0:
        return run
    return quantise(channels, start, run, options, loops._replace(ascend=ascend))


def _with_more_noise(channels: Channels, design: Design) -> Channels | None:
    """Return the network at the next SNR below its own, of those where noncoherent moves work well.

    At high SNR a new stream drowns in interference before the others can make room for it.
    """
    snr = implied_snr_db(channels)
    lower = [each for each in tol.MOVE_SNRS_DB if each < snr - 3]
    if not lower or levels(channels, design, "noncoherent").signal < tol.REDUCED_SIGNAL_DB:
        return None
    return channels.replace(noise=channels.noise * 10 ** ((snr - lower[-1]) / 10))
