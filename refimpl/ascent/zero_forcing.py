"""Regularised zero-forcing: a baseline, and the start for coherent APs at high SNR."""

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.channels import effective_channels
from refimpl.model.clusters import Clusters
from refimpl.model.problem import Problem
from refimpl.model.stacking import from_groups


def zero_forcing(problem: Problem, theta: ComplexArray, d: int) -> ComplexArray:
    """Return W that inverts each user's strongest d receive directions.

    Coherent APs invert the whole channel, and share one scale, since scaling them apart would undo
    the nulls. Noncoherent APs each invert their own.
    With clusters, a user's beams null all the others as well as its own APs can.
    """
    channels = problem.channels
    power = problem.power
    F = effective_channels(channels, theta) / np.sqrt(channels.noise)[:, None, None]
    F = F * power.antenna_amplitudes
    limits_of_a_group = power.count / problem.groups
    X = []
    for own in np.split(F, problem.groups, axis=-1):
        X.append(_invert(own, d, limits_of_a_group, problem.coupled_clusters))
    W = from_groups(np.array(X), (channels.L, channels.K, channels.Mb, d)) * power.amplitude
    return power.fill_together(W) if problem.groups == 1 else power.fill(W)


def _invert(F: ComplexArray, d: int, total_power: float, clusters: Clusters | None) -> ComplexArray:
    """Return one group's beams, shape (m, K·d), for its channels F, shape (K, Mu, m)."""
    directions, _, _ = np.linalg.svd(F @ herm(F), hermitian=True)
    H = np.concatenate(herm(directions[..., :d]) @ F)
    regulariser = len(H) / total_power
    if clusters:
        return clusters.solve(herm(H) @ H + regulariser * np.eye(H.shape[1]), herm(H))
    return herm(np.linalg.solve(H @ herm(H) + regulariser * np.eye(len(H)), H))
