"""Regularised zero-forcing: a baseline, and the start for coherent APs at high SNR."""

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.channels import effective_channels
from refimpl.model.clusters import Clusters
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups


def zero_forcing(problem: Problem, theta: ComplexArray, d: int) -> ComplexArray:
    """Return the W, shape (L, K, Mb, d), that inverts each user's strongest d receive directions.

    Coherent APs invert the whole channel, and share one scale, since scaling them apart would undo
    the nulls. Noncoherent APs each invert their own channel.
    With clusters, a user's beams null all the other users as well as its own APs can.
    """
    channels = problem.channels
    power = problem.power

    # In these units each noise power and each power limit is 1.
    F = effective_channels(channels, theta) / np.sqrt(channels.noise)[:, None, None]
    F = F * power.antenna_amplitudes
    power_of_a_group = power.count / problem.groups

    beams = [
        _invert(group_channels, d, power_of_a_group, problem.coupled_clusters)
        for group_channels in np.split(F, problem.groups, axis=-1)
    ]
    W = from_groups(np.array(beams), (channels.L, channels.K, channels.Mb, d)) * power.amplitude
    if problem.groups == 1:
        return power.fill_together(W)
    return power.fill(W)


def _invert(F: ComplexArray, d: int, total_power: float, clusters: Clusters | None) -> ComplexArray:
    """Return the beams of m antennas that send common symbols, shape (m, K·d).

    F holds their channels to the users, shape (K, Mu, m). With a row of H for each stream, the
    beams are H^H (H H^H + ρ I)^-1, where ρ is the number of streams over the power.
    """
    receive_directions = np.linalg.svd(F @ herm(F), hermitian=True).U
    H = np.concatenate(herm(receive_directions[..., :d]) @ F)
    streams, antennas = H.shape
    regulariser = streams / total_power
    if clusters is not None:
        return clusters.solve(herm(H) @ H + regulariser * np.eye(antennas), herm(H))
    return herm(np.linalg.solve(H @ herm(H) + regulariser * np.eye(streams), H))
