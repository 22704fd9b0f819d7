"""The move that adds a stream and turns the IRSs to feed it.

A stream that is not served has no say in the gradient by the phases. If its channel exists only
through an IRS that points elsewhere, serving it gains nothing either. So the ascent stops, though
both changes together would gain. This happens under a line of sight, and to a user whose direct
link is blocked.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import BoolArray, ComplexArray, RealArray, herm
from refimpl.ascent.prepared import PreparedProblem
from refimpl.ascent.streams.choices import best_first
from refimpl.ascent.streams.phase_fitting import fit_phases
from refimpl.ascent.streams.served import Streams
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design
from refimpl.model.stacking import stack_by_user


def may_lack_a_stream(problem: PreparedProblem, design: Design) -> bool:
    """Say whether the move is worth a try. These tests cost far less than the try itself.

    One sign is a very weak mode in the network's channel, which is rare under rich scattering.
    With coherent APs, another is a column of W that is unused while some IRS does nothing.
    Among many streams, one more is not worth the cost of fitting the phases to them all.
    """
    channels = problem.channels
    has_many_streams = channels.K * channels.Mu > tol.MOST_FITTED_STREAMS
    if has_many_streams or not problem.phases.can_change:
        return False

    F = effective_channels(channels, design.theta) / np.sqrt(channels.noise)[:, None, None]
    if _has_weak_mode(np.concatenate(F) * problem.power.antenna_amplitudes):
        return True

    if problem.groups > 1:  # Noncoherent APs always leave columns unused.
        return False
    has_unused_column = _has_weak_mode(stack_by_user(design.W / problem.power.amplitude))
    return has_unused_column and _has_idle_irs(problem, design)


def _has_weak_mode(matrices: ComplexArray) -> bool:
    """Say whether some squared singular value of these matrices is far below the largest."""
    rows, columns = matrices.shape[-2:]
    if rows > columns:
        matrices = herm(matrices)
    gains = np.linalg.eigvalsh(matrices @ herm(matrices))
    return bool(gains.min() < tol.WEAK_MODE * gains.max())


def _has_idle_irs(problem: PreparedProblem, design: Design) -> bool:
    """Say whether all the phases of some IRS can be reversed at next to no cost."""
    least_rate = (1 - tol.IDLE_IRS) * problem.rate(design)
    for irs in range(len(design.theta)):
        theta = design.theta.copy()
        theta[irs] *= -1
        if problem.rate(Design(design.W, theta)) > least_rate:
            return True
    return False


def designs_with_a_fed_stream(streams: Streams) -> list[Design]:
    """Return designs that each serve one more stream, with phases that are aligned anew."""
    served = streams.served
    if served.sum() >= tol.MOST_FITTED_STREAMS:
        return []

    promised_rates = np.where(_has_room(streams), _rates_through_aligned_irss(streams), 0.0)
    designs = []
    for index in best_first(promised_rates)[: tol.FED_STREAMS]:
        group, user = np.unravel_index(index, promised_rates.shape)
        if promised_rates[group, user] > 0:
            first_unserved_column = served[group, user].sum()
            choice = served.copy()
            choice[group, user, first_unserved_column] = True
            designs.append(fit_phases(streams, choice))
    return designs


def _has_room(streams: Streams) -> BoolArray:
    """Say where W has a column to spare, and both ends an antenna, shape (groups, K)."""
    served = streams.served
    _, _, user_antennas, group_antennas = streams.F.shape
    has_column = ~served.all(axis=2)
    user_has_antenna = served.sum(axis=(0, 2)) < user_antennas
    group_has_antenna = served.sum(axis=(1, 2)) < group_antennas
    return streams.problem.may_serve & has_column & user_has_antenna & group_has_antenna[:, None]


def _rates_through_aligned_irss(streams: Streams) -> RealArray:
    """Estimate the weighted rate of a new stream from each group to each user, shape (groups, K).

    Aligned elements deliver N times the power that random phases do. The new stream shares its
    group's power equally with those that are served already.
    """
    problem = streams.problem
    channels = problem.channels
    antenna_limits = (problem.power.antenna_amplitudes**2).reshape(channels.L, channels.Mb)
    ap_powers = antenna_limits.mean(axis=1)

    # Each row gives every AP's power while one group sends.
    powers_by_group = ap_powers[None] if problem.groups == 1 else np.diag(ap_powers)
    at_random_phases = np.array([channels.links.reflected_power(row) for row in powers_by_group])
    aligned_snr = channels.alpha**2 * channels.N * at_random_phases / channels.noise

    streams_of_each_group = 1 + streams.served.sum(axis=(1, 2))
    return channels.weights * np.log1p(aligned_snr / streams_of_each_group[:, None])
