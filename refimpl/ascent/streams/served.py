"""A design as a choice of streams: which ones it serves, and beams for another choice.

A *group* is a set of m antennas that send common symbols: one AP, or all APs if they are coherent.
A *stream* is one of the d columns of what a group sends to one user. A *choice* is a mask of shape
(groups, K, d), which is true for the streams that are served.

Here power limits are 1, and so is each user's noise with its CSI error.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import BoolArray, ComplexArray, IndexArray, RealArray, energy, herm, trace
from refimpl.model.channels import effective_channels
from refimpl.model.clusters import Clusters
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.stacking import split_antennas
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import covariances

ENTRIES_AT_ONCE = 2**18  # of the systems that `serving_each` solves together: a few megabytes


@dataclass(frozen=True)
class Streams:
    """Every stream that a design serves or could serve. `find_streams` makes it."""

    problem: Problem
    design: Design
    F: ComplexArray  # (groups, K, Mu, m): the channel from each group to each user
    beams: ComplexArray  # (groups, K, d, m)
    filters: ComplexArray  # (groups, K, d, Mu): the receive filters, of norm 1
    sinr: RealArray  # (groups, K, d)
    served: BoolArray  # (groups, K, d): the design's own choice

    @cached_property
    def rows(self) -> ComplexArray:
        """The channel from each group to every stream's filter, shape (groups, groups·K·d, m)."""
        rows = self.filters.conj() @ self.F[:, None]
        return rows.reshape(len(rows), -1, rows.shape[-1])

    @cached_property
    def rows_from_sender(self) -> ComplexArray:
        """The channel to each stream's filter from the antennas that send it, (groups, K, d, m)."""
        return self.filters.conj() @ _within_clusters(self.problem, self.F)

    def at_phases(self, theta: ComplexArray) -> "Streams":
        """Return the same beams and filters under other phases."""
        design = Design(self.design.W, theta)
        F = _scaled_channels(self.problem, theta, noise_floor(self.problem, design))
        return replace(self, design=design, F=F)

    def serving(self, choice: BoolArray, every_group: bool = False) -> Design:
        """Return a design for one other choice of streams, as `serving_each` does."""
        return self.serving_each(choice[None], every_group)[0]

    def serving_each(self, choices: BoolArray, every_group: bool = False) -> list[Design]:
        """Return a feasible design for each of the `choices`, shape (choices, groups, K, d).

        The groups whose streams change get new zero-forcing beams. With `every_group`, all do.
        """
        choices = choices & self.problem.may_serve[..., None]
        gets_new_beams = (choices != self.served).any(axis=(2, 3)) | every_group
        beams = self._beams_for(choices, gets_new_beams)

        power = self.problem.power
        L, K, Mb, d = self.design.W.shape
        by_antenna = np.moveaxis(beams, -1, 2).reshape(-1, L, Mb, K, d)
        all_W = by_antenna.swapaxes(2, 3) * power.amplitude

        each_ap_scales_alone = self.problem.groups == L and power.count >= L
        if each_ap_scales_alone:
            refilled = np.where(gets_new_beams[..., None, None, None], power.fill(all_W), all_W)
            all_W = power.project(refilled)
        else:
            all_W = power.fill_together(all_W)
        return [Design(W, self.design.theta) for W in all_W]

    def _beams_for(self, choices: BoolArray, gets_new_beams: BoolArray) -> ComplexArray:
        """Return the beams of each choice before they are scaled, shape (choices, groups, K, d, m).

        `gets_new_beams` has the shape (choices, groups). The other groups keep their beams.
        """
        beams = self.beams * choices[..., None]

        _, K, _, m = self.beams.shape
        systems_of_a_group = 1 if self.problem.coupled_clusters is None else K
        entries_of_a_group = systems_of_a_group * m * max(m, self.served.size)
        batch_size = max(ENTRIES_AT_ONCE // entries_of_a_group, 1)

        choice_numbers, group_numbers = np.nonzero(gets_new_beams)
        for first in range(0, len(group_numbers), batch_size):
            numbers = choice_numbers[first : first + batch_size]
            groups = group_numbers[first : first + batch_size]
            beams[numbers, groups] = self._zero_forcing(choices[numbers], groups)

        # Streams that stay unserved keep their faint beams, since a stream of zero can never grow.
        stays_unserved = ~choices & ~self.served
        return np.where(stays_unserved[..., None], self.beams, beams)

    def _zero_forcing(self, choices: BoolArray, groups: IndexArray) -> ComplexArray:
        """Return regularised zero-forcing beams for one group under each choice, (…, K, d, m).

        Each stream gets a share of its group's power in proportion to its user's weight.
        """
        problem = self.problem
        shares = choices * problem.channels.weights[:, None]
        shares /= np.maximum(shares.sum(axis=(2, 3), keepdims=True), tol.TINY)
        power_of_a_group = problem.power.count / problem.groups
        stream_powers = shares.reshape(len(choices), -1, 1) * power_of_a_group

        # A group's beams avoid the filters of all the chosen streams, those of other groups too.
        rows = self.rows[groups]
        sender_rows = self.rows_from_sender[groups]
        m = sender_rows.shape[-1]
        gram = herm(rows) @ (stream_powers * rows) + np.eye(m)
        matched_beams = herm(sender_rows.reshape(len(groups), -1, m))
        clusters = problem.coupled_clusters
        if clusters is None:
            beams = np.linalg.solve(gram, matched_beams)
        else:
            beams = clusters.solve(gram, matched_beams)
        beams = beams.swapaxes(1, 2).reshape(sender_rows.shape)

        # The caller scales the beams. Groups that share one limit must be in proportion by then.
        beam_powers = shares[np.arange(len(groups)), groups] * min(power_of_a_group, 1)
        return beams * np.sqrt(beam_powers / np.maximum(energy(beams, 3), tol.TINY))[..., None]


# Taking a design apart


def find_streams(problem: Problem, design: Design) -> Streams:
    """Turn each user's columns so that they do not mix at its receiver, the strongest first.

    A stream counts as served if its SINR exceeds SERVED, or that share of the best SINR where even
    the best is below 1.
    """
    _, K, _, d = design.W.shape
    floor = noise_floor(problem, design)
    F = _scaled_channels(problem, design.theta, floor)
    X = problem.by_group(design.W / problem.power.amplitude)
    X = X.reshape(len(X), -1, K, d).swapaxes(1, 2)  # (groups, K, m, d)

    # Once a user's interference and noise are white, an SVD separates its streams.
    V_root = np.linalg.cholesky(covariances(problem, design).V / floor[:, None, None])
    white_F = np.linalg.solve(V_root, _within_clusters(problem, F))
    receive_directions, amplitudes, rotations = np.linalg.svd(white_F @ X)
    beams = (X @ herm(rotations)).swapaxes(-1, -2)

    sinr = np.zeros((len(X), K, d))
    sinr[..., : amplitudes.shape[-1]] = amplitudes**2  # There are fewer of them if d > Mu.
    served = sinr > tol.SERVED * min(sinr.max(), 1.0)

    white_filters = _white_filters(white_F, receive_directions, served)
    filters = np.linalg.solve(herm(V_root), white_filters)
    filters = (filters / np.linalg.norm(filters, axis=-2, keepdims=True)).swapaxes(-1, -2)
    return Streams(problem, design, F, beams, filters, sinr, served)


def _white_filters(
    white_F: ComplexArray, receive_directions: ComplexArray, served: BoolArray
) -> ComplexArray:
    """Return each stream's filter for the whitened channels, shape (groups, K, Mu, d).

    A served stream has its own receive direction. The others get the best directions that the
    served ones leave free. Where those run out, the last is used again.
    """
    last_direction = white_F.shape[-2] - 1
    columns = np.arange(served.shape[-1])
    is_served = served[..., None, :]
    # The columns of the streams that are not served become zero.
    taken = receive_directions[..., np.minimum(columns, last_direction)] * is_served

    free_directions = np.linalg.svd(white_F - taken @ herm(taken) @ white_F).U
    rank_among_unserved = columns - served.sum(axis=-1, keepdims=True)
    rank_among_unserved = np.clip(rank_among_unserved, 0, last_direction)
    spare = np.take_along_axis(free_directions, rank_among_unserved[..., None, :], axis=-1)
    return np.where(is_served, taken, spare)


def noise_floor(problem: Problem, design: Design) -> RealArray:
    """Return each user's noise with its CSI error, for one antenna, shape (K,)."""
    channels = problem.channels
    if not channels.has_error:
        return channels.noise
    error = error_terms(channels, design, problem.transmission).sum(axis=0)
    return channels.noise + trace(error) / channels.Mu


def _scaled_channels(problem: Problem, theta: ComplexArray, floor: RealArray) -> ComplexArray:
    """Return F in units of the noise floor and the power limits, shape (groups, K, Mu, m)."""
    F = effective_channels(problem.channels, theta) / np.sqrt(floor)[:, None, None]
    return split_antennas(F * problem.power.antenna_amplitudes, problem.groups).swapaxes(0, 1)


def _within_clusters(problem: Problem, F: ComplexArray) -> ComplexArray:
    """Keep each user's channel from the antennas that serve it. F is (groups, K, Mu, m)."""
    clusters = problem.power.cooperation
    if not isinstance(clusters, Clusters):
        return F
    return F * split_antennas(clusters.serves, problem.groups)[:, :, None]


# Whether the choice matters


def users_compete(problem: Problem, design: Design) -> bool:
    """Say whether the users compete for the antennas: of the network, a cluster or each AP.

    If they do, each choice of streams has a local optimum of its own. A search over the choices
    takes several times as long as the ascent, and far longer with many users. So only in a small
    network do clusters, or noncoherent APs with fewer antennas than there are users, count as
    competition by themselves. Otherwise the test is what nulling would cost a stream.
    """
    channels = problem.channels
    if channels.K == 1 or not channels.weights.any():
        return False

    is_small = channels.L * channels.Mb < tol.ROOMY_FROM_ANTENNAS
    aps_lack_antennas = problem.transmission == "noncoherent" and channels.Mb < channels.K
    if is_small and (channels.has_clusters or aps_lack_antennas):
        return True

    streams_of_a_user = design.W.shape[-1] * problem.groups
    return _crowding(problem, design.theta, streams_of_a_user) > tol.CROWDED


def _crowding(problem: Problem, theta: ComplexArray, streams_of_a_user: int) -> float:
    """Return the share of its gain that the worst stream would lose by nulling all the others.

    It is near 1 where the streams fill the antennas, or where two users look alike.
    """
    F = effective_channels(problem.channels, theta) * problem.power.antenna_amplitudes
    strongest_directions = np.linalg.eigh(F @ herm(F)).eigenvectors[..., -streams_of_a_user:]
    rows = (herm(strongest_directions) @ F).reshape(-1, F.shape[-1])

    gram = rows @ herm(rows)
    norms = np.sqrt(gram.diagonal().real + tol.TINY)
    correlations = gram / np.outer(norms, norms) + tol.CROWDING_SHIFT * np.eye(len(rows))

    # Zero-forcing divides each stream's gain by its entry on the diagonal of the inverse.
    least_kept_share = 1 / np.linalg.inv(correlations).diagonal().real.max()
    return float(1 - least_kept_share)
