"""The accelerated solver: a quasi-Newton ascent, then moves between streams, then quantisation.

The caller gives `tol` and `max_iter`. Names in capitals are constants of `refimpl.tolerances`, or
the reasons of `refimpl.runs.Stop`. An *iteration* is ten quasi-Newton steps, or fewer if a line
search fails. The *residual* is zero at a stationary point. The plain ascent measures it as the
length of the gradient of ln(rate) along the constraints. Reduced coordinates, like the `Result`,
take the length of one projected step along that gradient.

This solver keeps every |θ_n| at α. free_modulus.py builds on it for |θ_n| ≤ α.

Stage 1: ascend to a local optimum, with continuous phases
----------------------------------------------------------
high_snr/choice_of_ascent.py picks one of three ascents. Each stops with MAX_ITER once it has used
`max_iter` iterations, and otherwise as follows.

a. At ordinary SNR and size: the plain ascent (`iterations` in plain.py).
       TOLERANCE   An iteration gains less than `tol`, and the residual is at most `tol`.
       STALLED     No step gains more than rounding, though the residual is above `tol`.

b. At high SNR or in a large network, if the APs are coherent (or there is only one) and the signal
   is strong: reduced coordinates, in which the precoders follow the phases (`ascend` in
   high_snr/reduced.py).
       TOLERANCE   An iteration gains less than `tol`, the unused power is worth less than `tol`,
                   and the residual is at most `tol`.
       STALLED     An iteration gains no more than rounding, though the residual is above `tol`.
   The gain is that of the rate less a penalty on the power limits. A few steps in the precoders
   come before the residual is tested, so the last gain in `history` can exceed `tol`.

c. At high SNR or in a large network, otherwise: the plain ascent with the rules of a
   (`plain_in_stages` in high_snr/stages.py). If the signal is above CRAWLS_ABOVE_DB, and CRAWLING
   iterations have not been enough, it goes back to more noise once. Then it has one more rule.
       CRAWLED     CRAWLING iterations together gain less than `tol`.
   With `tol` below REACHED, Newton steps then shrink the residual (high_snr/newton_finish.py).

Both b and c first improve the start under more noise, which falls by STAGE_DB at a time
(high_snr/stages.py). Each noise level has fixed limits of its own, and counts as one iteration.

Stage 2: change which streams are served, if stage 1 has converged
------------------------------------------------------------------
Each round adds, drops or swaps streams, and ascends again as in stage 1 (`search` in
streams/moves.py). There are no rounds unless the users compete for the antennas, or an IRS might
feed one more stream. They end after MOVE_ROUNDS, or with the first in which no move gains more than
`tol` and MOVE_GAIN (which is relative below 1 bit/s/Hz). Each move that is kept counts as an
iteration, and none is kept beyond `max_iter`. The run's reason for stopping is that of the ascent
that reached the final design.

Stage 3: quantise, if the phases have b bits
--------------------------------------------
The phases are fixed to the grid in QUANTISATION_STAGES portions. Then a discrete sweep alternates
with an ascent in the precoders (`polish` in quantisation.py). That stops when a round gains less
than `tol` and its ascent has converged, with that ascent's reason. Otherwise it stops with MAX_ITER
after `max_iter` rounds. The run's history and its reason for stopping are those of this stage
alone. So a run with bits can report convergence although `max_iter` cut stage 1 short.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.ascent.high_snr.choice_of_ascent import choose_ascent
from refimpl.ascent.high_snr.levels import measure_levels
from refimpl.ascent.high_snr.stages import reduced_in_stages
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
    """Return a run that ends at a feasible design of fixed modulus, no worse than `start`.

    The module's docstring gives the three stages and their stop rules.

    `is_first` says whether this is the first of a solve's starts. Only that one may be replaced by
    designs that we construct, such as zero-forcing. They would make the later starts all alike.
    """
    continuous = problem.on_circle()
    may_iterate = stopping.max_iter > 0

    # Stage 1
    ascend = choose_ascent(continuous, start)
    if is_first and ascend is reduced_in_stages and may_iterate:
        run = _from_zero_forcing_if_better(continuous, start, stopping)
    else:
        run = ascend(continuous, start, stopping)

    # Stage 2
    if run.converged:
        run = _search_streams(continuous, start, run, stopping, ascend, is_first)

    # Stage 3
    has_discrete_phases = problem.phases.bits is not None and problem.phases.can_change
    if has_discrete_phases and may_iterate:
        run = quantise(problem, start, run, stopping, ascend)
    return run


def _from_zero_forcing_if_better(
    problem: PreparedProblem, start: Design, stopping: Stopping
) -> Run:
    """Ascend from zero-forcing if that can null all the interference, and beats the start."""
    channels = problem.channels
    d = start.W.shape[-1]
    can_null_everything = d == channels.Mu and channels.K * d <= channels.L * channels.Mb
    if can_null_everything:
        nulling_design = Design(zero_forcing(problem, start.theta, d), start.theta)
        starting_rate = problem.rate(start)
        if problem.rate(nulling_design) > starting_rate:
            run = reduced_in_stages(problem, nulling_design, stopping)
            # A history always begins at the caller's start.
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
    """Continue a converged run with other choices of streams.

    Where the users of noncoherent APs compete, a first start also tries designs whose phases null
    the interference, and the design for a lower SNR.
    """
    is_competitive = users_compete(problem, start) and users_compete(problem, run.design)
    has_noncoherent_aps = problem.groups > 1

    other_designs = []
    if is_competitive and is_first and has_noncoherent_aps:
        other_designs = nulling_starts(problem, start)
        noisier = _with_more_noise(problem, run.design)
        if noisier is not None:
            at_lower_snr = accelerated(noisier, start, Stopping())
            run = run._replace(evaluations=run.evaluations + at_lower_snr.evaluations)
            other_designs.append(at_lower_snr.design)
    return moves.search(problem, run, stopping, ascend, is_competitive, other_designs)


def _with_more_noise(problem: PreparedProblem, design: Design) -> PreparedProblem | None:
    """Return the problem at the next lower SNR of MOVE_SNRS_DB, or None if that would not help.

    At high SNR a new stream drowns in interference before the others can make room for it, so moves
    between noncoherent streams work better under more noise.
    """
    channels = problem.channels
    snr_db = implied_snr_db(channels)
    lower_snrs_db = [level for level in tol.MOVE_SNRS_DB if level < snr_db - tol.LEAST_SNR_DROP_DB]
    if not lower_snrs_db:
        return None
    if measure_levels(problem, design).signal_db < tol.DROWNING_SIGNAL_DB:
        return None

    drop_db = snr_db - lower_snrs_db[-1]
    noise = channels.noise * 10 ** (drop_db / 10)
    return problem.with_channels(channels.replace(noise=noise))
