"""The move that adds a stream and turns the IRSs to feed it.

A stream that is not served does not pull on the phases. If its channel exists only through an IRS
that points elsewhere, serving it gains nothing either. So the ascent stops, though both changes
together would gain. This happens under a line of sight, and to a user whose direct link is blocked.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, herm
from refimpl.ascent.prepared import PreparedProblem
from refimpl.ascent.streams.phase_fitting import fit_phases
from refimpl.ascent.streams.served import Streams
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design
from refimpl.model.stacking import stack_by_user


def may_lack_a_stream(problem: PreparedProblem, design: Design) -> bool:
    """Say whether the move is worth a try. These tests cost far less than the try itself.

    One sign is a very weak mode in the network's channel, which is rare under rich scattering.
    With common symbols, another is a column of W that is unused while some IRS does nothing.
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
    if matrices.shape[-2] > matrices.shape[-1]:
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
    hope = np.where(_has_room(streams), _reach_of_the_irs(streams), 0.0)
    designs = []
    for place in np.argsort(-hope, axis=None, kind="stable")[: tol.FED_STREAMS]:
        group, user = np.unravel_index(place, hope.shape)
        if hope[group, user] > 0:
            choice = served.copy()
            first_unserved = served[group, user].sum()
            choice[group, user, first_unserved] = True
            designs.append(fit_phases(streams, choice))
    return designs


def _has_room(streams: Streams) -> RealArray:
    """Say where W has a column to spare, and both ends an antenna, shape (groups, K)."""
    served = streams.served
    _, _, user_antennas, group_antennas = streams.F.shape
    has_column = ~served.all(axis=2)
    user_has_antenna = served.sum(axis=(0, 2)) < user_antennas
    group_has_antenna = served.sum(axis=(1, 2)) < group_antennas
    return streams.problem.may_serve & has_column & user_has_antenna & group_has_antenna[:, None]


def _reach_of_the_irs(streams: Streams) -> RealArray:
    """Estimate the weighted rate of a new stream through aligned IRSs, shape (groups, K)."""
    problem = streams.problem
    ch = problem.channels
    ap_powers = (problem.power.antenna_amplitudes**2).reshape(ch.L, ch.Mb).mean(axis=1)
    powers_of_groups = [ap_powers] if problem.groups == 1 else np.diag(ap_powers)
    at_random_phases = np.array([ch.links.reflected_power(own) for own in powers_of_groups])
    aligned_snr = ch.alpha**2 * ch.N * at_random_phases / ch.noise
    sharing = 1 + streams.served.sum(axis=(1, 2))
    return ch.weights * np.log1p(aligned_snr / sharing[:, None])
