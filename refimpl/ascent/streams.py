"""A design as a choice of streams: which ones it serves, and beams for another choice.

A *group* is a set of antennas that send common symbols. A stream is one column of what a group
sends to one user. Here power limits are 1, and so is each user's noise with its CSI error.
"""

from dataclasses import dataclass, replace

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, energy, herm, trace
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design, at_full_power
from refimpl.model.stacking import by_group, from_groups, per_ap, split_antennas
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import covariances


def noise_floor(channels: Channels, design: Design, transmission: str) -> RealArray:
    """Return each user's noise with its CSI error, for one antenna."""
    error = error_terms(channels, design, transmission).sum(axis=0)
    return channels.noise + trace(error) / channels.Mu


def users_compete(channels: Channels, design: Design, transmission: str) -> bool:
    """Say whether the users compete for the antennas: of the network, or of each AP alone."""
    ch = channels
    if ch.K == 1 or not ch.weights.any():
        return False
    if transmission == "noncoherent" and ch.Mb < ch.K and ch.L * ch.Mb < tol.MANY_ANTENNAS:
        return True
    d = design.W.shape[-1] * (1 if transmission == "coherent" else ch.L)
    return _crowding(ch, design.theta, d) > tol.CROWDED


def _crowding(channels: Channels, theta: ComplexArray, d: int) -> float:
    """Return the share of its gain that the worst stream would lose by nulling all the others.

    It is near 1 where the streams fill the antennas, or where two users look alike.
    """
    F = effective_channels(channels, theta) * np.repeat(np.sqrt(channels.p_max), channels.Mb)
    rows = (herm(np.linalg.eigh(F @ herm(F))[1][..., -d:]) @ F).reshape(-1, F.shape[-1])
    gram = rows @ herm(rows)
    norms = np.sqrt(gram.diagonal().real) + 1e-150
    inverse = np.linalg.inv(gram / np.outer(norms, norms) + tol.LEAST_PIVOT * np.eye(len(rows)))
    return float(1 - 1 / inverse.diagonal().real.max())


@dataclass(frozen=True)
class Streams:
    """Every stream that a design serves or could serve. The first axes are (groups, K, d)."""

    channels: Channels
    design: Design
    transmission: str
    F: ComplexArray  # (groups, K, Mu, m)
    beams: ComplexArray  # (…, m)
    filters: ComplexArray  # (…, Mu), of norm 1
    sinr: RealArray
    served: RealArray

    def rows(self, group: int) -> ComplexArray:
        """Return the channel from one group to every stream's filter, (groups, K, d, m)."""
        return self.filters.conj() @ self.F[group]

    def serving(self, served: RealArray, groups: RealArray | None = None) -> Design:
        """Return a design for other streams, by regularised zero-forcing in the groups that change.

        Each stream gets power in proportion to its user's weight.
        """
        ch, beams = self.channels, self.beams * served[..., None]
        changed = (served != self.served).any(axis=(1, 2)) if groups is None else groups
        share = served * ch.weights[:, None]
        share = share / np.maximum(share.sum(axis=(1, 2), keepdims=True), 1e-300)
        for g in np.flatnonzero(changed).tolist():
            rows = self.rows(g)
            seen = np.sqrt(share * ch.L / len(served))[served][:, None] * rows[served]
            found = np.linalg.solve(
                herm(seen) @ seen + np.eye(rows.shape[-1]),
                herm(rows[g].reshape(-1, rows.shape[-1])),
            )
            found = found.T.reshape(beams[g].shape)
            beams[g] = found * np.sqrt(share[g] / np.maximum(energy(found, 2), 1e-300))[..., None]
        idle = ~served & ~self.served  # they stay faint, since a stream of zero can never grow
        beams[idle] = self.beams[idle]
        X = np.moveaxis(beams, -1, 1).reshape(len(beams), beams.shape[-1], -1)
        W = from_groups(X, self.design.W.shape)
        if len(beams) == ch.L:
            W = np.where(per_ap(changed), at_full_power(W, np.ones(ch.L)), W)
        else:  # one scale for all APs keeps the nulls
            W = W / (np.sqrt(energy(W, (1, 2, 3)).max()) or 1.0)
        return Design(W * per_ap(np.sqrt(ch.p_max)), self.design.theta)

    def at_phases(self, theta: ComplexArray) -> "Streams":
        """Return the same beams and filters under other phases."""
        design = Design(self.design.W, theta)
        return replace(self, design=design, F=_scaled(self.channels, design, self.transmission)[0])


def _scaled(
    channels: Channels, design: Design, transmission: str
) -> tuple[ComplexArray, RealArray]:
    floor = noise_floor(channels, design, transmission)[:, None, None]
    F = effective_channels(channels, design.theta) / np.sqrt(floor)
    F = F * np.repeat(np.sqrt(channels.p_max), channels.Mb)
    return split_antennas(F, len(by_group(design.W, transmission))).swapaxes(0, 1), floor


def find_streams(channels: Channels, design: Design, transmission: str) -> Streams:
    """Turn each user's columns so that they do not mix at its receiver, the strongest first.

    A stream that is not served gets the best filter that the served ones leave free.
    """
    (F, floor), (_, K, _, d) = _scaled(channels, design, transmission), design.W.shape
    X = by_group(design.W / per_ap(np.sqrt(channels.p_max)), transmission)
    X = X.reshape(len(X), -1, K, d).swapaxes(1, 2)
    root = np.linalg.cholesky(covariances(channels, design, transmission)[2] / floor)
    white = np.linalg.solve(root, F)
    left, gains, right = np.linalg.svd(white @ X)
    sinr = np.zeros((len(X), K, d))
    sinr[..., : gains.shape[-1]] = gains**2
    served = sinr > tol.SERVED * min(sinr.max(), 1.0)
    columns = np.minimum(np.arange(d), channels.Mu - 1)
    taken = left[..., columns] * served[..., None, :]
    spare = np.linalg.svd(white - taken @ herm(taken) @ white)[0]
    place = np.clip(np.arange(d) - served.sum(axis=-1, keepdims=True), 0, channels.Mu - 1)
    spare = np.take_along_axis(spare, place[..., None, :], -1)
    filters = np.linalg.solve(herm(root), np.where(served[..., None, :], taken, spare))
    filters = (filters / np.linalg.norm(filters, axis=-2, keepdims=True)).swapaxes(-1, -2)
    beams = (X @ herm(right)).swapaxes(-1, -2)
    return Streams(channels, design, transmission, F, beams, filters, sinr, served)
