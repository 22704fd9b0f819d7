"""The accelerated solver: quasi-Newton ascent, then moves between streams, then quantisation."""

import numpy as np

from refimpl import tolerances as tol
from refimpl.ascent.high_snr.choice_of_ascent import choose_ascent, levels, reduced_in_stages
from refimpl.ascent.prepared import PreparedProblem, Solver
from refimpl.ascent.quantisation import quantise
from refimpl.ascent.starts import nulling_starts
from refimpl.ascent.streams import moves
from refimpl.ascent.streams.served import users_compete
from refimpl.ascent.zero_forcing import zero_forcing
from refimpl.model.channels import implied_snr_db
from refimpl.model.design import Design
from refimpl.runs import Run, Stopping


def accelerated(
    problem: PreparedProblem, start: Design, stopping: Stopping, is_first: bool = True
) -> Run:
    """Return a feasible design of fixed modulus that is no worse than `start`.

    Only a first start may give way to designs of our own, which would make later ones all alike.
    """
    continuous = problem.on_circle()
    ascend = choose_ascent(continuous, start)
    if is_first and ascend is reduced_in_stages and stopping.max_iter > 0:
        run = _from_zero_forcing_if_better(continuous, start, stopping)
    else:
        run = ascend(continuous, start, stopping)

    if run.converged:
        run = _search_streams(continuous, start, run, stopping, ascend, is_first)

    if problem.phases.bits is None or not problem.phases.can_change or stopping.max_iter == 0:
        return run
    return quantise(problem, start, run, stopping, ascend)


def _from_zero_forcing_if_better(
    problem: PreparedProblem, start: Design, stopping: Stopping
) -> Run:
    """Ascend from zero-forcing if that can null all the interference, and beats the start."""
    channels = problem.channels
    d = start.W.shape[-1]
    if d == channels.Mu and channels.K * d <= channels.L * channels.Mb:
        forced = Design(zero_forcing(problem, start.theta, d), start.theta)
        starting_rate = problem.rate(start)
        if problem.rate(forced) > starting_rate:
            run = reduced_in_stages(problem, forced, stopping)
            return run._replace(history=np.append(starting_rate, run.history[1:]))
    return reduced_in_stages(problem, start, stopping)


def _search_streams(
    problem: PreparedProblem,
    start: Design,
    run: Run,
    stopping: Stopping,
    ascend: Solver,
    is_first: bool,
) -> Run:
    """Try other choices of streams.

    Where the users of noncoherent APs compete, a first start tries more designs too.
    """
    compete = users_compete(problem, start) and users_compete(problem, run.design)
    others = []
    if compete and is_first and problem.groups > 1:
        others = nulling_starts(problem, start)
        noisier = _with_more_noise(problem, run.design)
        if noisier is not None:
            at_lower_snr = accelerated(noisier, start, Stopping())
            run = run._replace(evaluations=run.evaluations + at_lower_snr.evaluations)
            others.append(at_lower_snr.design)
    return moves.search(problem, run, stopping, ascend, compete, others)


def _with_more_noise(problem: PreparedProblem, design: Design) -> PreparedProblem | None:
    """Return the problem at the next SNR below its own, of those where noncoherent moves work well.

    At high SNR a new stream drowns in interference before the others can make room for it.
    """
    channels = problem.channels
    snr = implied_snr_db(channels)
    lower = [each for each in tol.MOVE_SNRS_DB if each < snr - tol.LEAST_SNR_DROP_DB]
    if not lower or levels(problem, design).signal < tol.DROWNING_SIGNAL_DB:
        return None
    noise = channels.noise * 10 ** ((snr - lower[-1]) / 10)
    return problem.with_channels(channels.replace(noise=noise))
