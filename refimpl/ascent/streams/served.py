"""A design as a choice of streams: which ones it serves, and beams for another choice.

A *group* is a set of antennas that send common symbols. A stream is one column of what a group
sends to one user. Here power limits are 1, and so is each user's noise with its CSI error.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, energy, herm, trace
from refimpl.model.channels import effective_channels
from refimpl.model.clusters import Clusters
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.stacking import split_antennas
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import covariances

ENTRIES_AT_ONCE = 2**18  # of the systems that `serving_each` solves together: a few megabytes


def noise_floor(problem: Problem, design: Design) -> RealArray:
    """Return each user's noise with its CSI error, for one antenna."""
    channels = problem.channels
    if not channels.has_error:
        return channels.noise
    error = error_terms(channels, design, problem.transmission).sum(axis=0)
    return channels.noise + trace(error) / channels.Mu


def users_compete(problem: Problem, design: Design) -> bool:
    """Say whether the users compete for the antennas: of the network, a cluster or each AP."""
    ch = problem.channels
    if ch.K == 1 or not ch.weights.any():
        return False
    is_small = ch.L * ch.Mb < tol.ROOMY_FROM_ANTENNAS
    if ch.has_clusters and is_small:
        return True
    if problem.transmission == "noncoherent" and ch.Mb < ch.K and is_small:
        return True
    streams_of_a_user = design.W.shape[-1] * problem.groups
    return _crowding(problem, design.theta, streams_of_a_user) > tol.CROWDED


def _crowding(problem: Problem, theta: ComplexArray, d: int) -> float:
    """Return the share of its gain that the worst stream would lose by nulling all the others.

    It is near 1 where the streams fill the antennas, or where two users look alike.
    """
    F = effective_channels(problem.channels, theta) * problem.power.antenna_amplitudes
    strongest = np.linalg.eigh(F @ herm(F))[1][..., -d:]
    rows = (herm(strongest) @ F).reshape(-1, F.shape[-1])
    gram = rows @ herm(rows)
    norms = np.sqrt(gram.diagonal().real + tol.TINY)
    correlations = gram / np.outer(norms, norms) + tol.CROWDING_SHIFT * np.eye(len(rows))
    return float(1 - 1 / np.linalg.inv(correlations).diagonal().real.max())


@dataclass(frozen=True)
class Streams:
    """Every stream that a design serves or could serve. The first axes are (groups, K, d)."""

    problem: Problem
    design: Design
    F: ComplexArray  # (groups, K, Mu, m)
    beams: ComplexArray  # (…, m)
    filters: ComplexArray  # (…, Mu), of norm 1
    sinr: RealArray
    served: RealArray

    @cached_property
    def rows(self) -> ComplexArray:
        """The channel from each group to every stream's filter, (groups, groups·K·d, m)."""
        rows = self.filters.conj() @ self.F[:, None]
        return rows.reshape(len(rows), -1, rows.shape[-1])

    @cached_property
    def own_rows(self) -> ComplexArray:
        """The channel to each stream's filter from the antennas that send it, (groups, K, d, m)."""
        return self.filters.conj() @ _within_clusters(self.problem, self.F)

    def serving(self, served: RealArray, every_group: bool = False) -> Design:
        """Return a design for one other choice of streams."""
        return self.serving_each(served[None], every_group)[0]

    def serving_each(self, choices: RealArray, every_group: bool = False) -> list[Design]:
        """Return a design for each choice of streams, (choices, groups, K, d).

        The groups whose streams change, or else every group, get new beams.
        """
        power = self.problem.power
        L, K, Mb, d = self.design.W.shape
        choices = choices & self.problem.may_serve[..., None]
        changed = (choices != self.served).any(axis=(2, 3)) | every_group

        beams = self.beams * choices[..., None]
        choice, group = np.nonzero(changed)
        m = beams.shape[-1]
        systems = K if self.problem.coupled_clusters else 1
        at_once = max(ENTRIES_AT_ONCE // (systems * m * max(m, self.served.size)), 1)
        for first in range(0, len(group), at_once):
            part = slice(first, first + at_once)
            beams[choice[part], group[part]] = self._zero_forcing(
                choices[choice[part]], group[part]
            )

        # Streams that stay unserved also stay faint, since a stream of zero can never grow.
        is_idle = ~choices & ~self.served
        beams = np.where(is_idle[..., None], self.beams, beams)
        W = np.moveaxis(beams, -1, 2).reshape(-1, L, Mb, K, d).swapaxes(2, 3) * power.amplitude
        each_ap_scales_alone = self.problem.groups == L and power.count >= L
        if each_ap_scales_alone:
            W = power.project(np.where(changed[..., None, None, None], power.fill(W), W))
        else:
            W = power.fill_together(W)
        return [Design(each, self.design.theta) for each in W]

    def _zero_forcing(self, choices: RealArray, groups: RealArray) -> ComplexArray:
        """Return regularised zero-forcing beams for one group under each choice, (…, K, d, m).

        Each stream gets a share of its group's power in proportion to its user's weight.
        """
        problem = self.problem
        shares = choices * problem.channels.weights[:, None]
        shares /= np.maximum(shares.sum(axis=(2, 3), keepdims=True), tol.TINY)
        power_of_a_group = problem.power.count / problem.groups
        powers = shares.reshape(len(choices), -1, 1) * power_of_a_group
        rows = self.rows[groups]
        own = self.own_rows[groups]
        m = own.shape[-1]
        gram = herm(rows) @ (powers * rows) + np.eye(m)
        clusters = problem.coupled_clusters
        solve = clusters.solve if clusters else np.linalg.solve
        beams = solve(gram, herm(own.reshape(len(own), -1, m)))
        beams = beams.swapaxes(1, 2).reshape(own.shape)
        # The caller scales the beams. Groups that share one limit must be in proportion by then.
        own_shares = shares[np.arange(len(groups)), groups] * min(power_of_a_group, 1)
        return beams * np.sqrt(own_shares / np.maximum(energy(beams, 3), tol.TINY))[..., None]

    def at_phases(self, theta: ComplexArray) -> "Streams":
        """Return the same beams and filters under other phases."""
        design = Design(self.design.W, theta)
        F = _scaled_channels(self.problem, theta, noise_floor(self.problem, design))
        return replace(self, design=design, F=F)


def _scaled_channels(problem: Problem, theta: ComplexArray, floor: RealArray) -> ComplexArray:
    F = effective_channels(problem.channels, theta) / np.sqrt(floor)[:, None, None]
    return split_antennas(F * problem.power.antenna_amplitudes, problem.groups).swapaxes(0, 1)


def _within_clusters(problem: Problem, F: ComplexArray) -> ComplexArray:
    """Keep each user's channel from the antennas that serve it. F is (groups, K, Mu, m)."""
    clusters = problem.power.cooperation
    if not isinstance(clusters, Clusters):
        return F
    return F * split_antennas(clusters.serves, problem.groups)[:, :, None]


def find_streams(problem: Problem, design: Design) -> Streams:
    """Turn each user's columns so that they do not mix at its receiver, the strongest first.

    A stream that is not served gets the best filter that the served ones leave free.
    """
    _, K, _, d = design.W.shape
    Mu = problem.channels.Mu
    floor = noise_floor(problem, design)
    F = _scaled_channels(problem, design.theta, floor)
    X = problem.by_group(design.W / problem.power.amplitude)
    X = X.reshape(len(X), -1, K, d).swapaxes(1, 2)
    _, _, V = covariances(problem, design)
    root = np.linalg.cholesky(V / floor[:, None, None])
    white = np.linalg.solve(root, _within_clusters(problem, F))
    left, gains, right = np.linalg.svd(white @ X)
    sinr = np.zeros((len(X), K, d))
    sinr[..., : gains.shape[-1]] = gains**2
    served = sinr > tol.SERVED * min(sinr.max(), 1.0)
    columns = np.minimum(np.arange(d), Mu - 1)
    taken = left[..., columns] * served[..., None, :]
    spare = np.linalg.svd(white - taken @ herm(taken) @ white)[0]
    place = np.clip(np.arange(d) - served.sum(axis=-1, keepdims=True), 0, Mu - 1)
    spare = np.take_along_axis(spare, place[..., None, :], -1)
    filters = np.linalg.solve(herm(root), np.where(served[..., None, :], taken, spare))
    filters = (filters / np.linalg.norm(filters, axis=-2, keepdims=True)).swapaxes(-1, -2)
    beams = (X @ herm(right)).swapaxes(-1, -2)
    return Streams(problem, design, F, beams, filters, sinr, served)
