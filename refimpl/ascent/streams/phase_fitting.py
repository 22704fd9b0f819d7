"""Phases that suit a choice of streams: they align each signal, and may null the interference.

With the beams and the receive filters fixed, what one stream's filter receives of another's beam is
an affine function of u = θ / α. Both fits work on those functions alone.
"""

from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import BoolArray, ComplexArray, IndexArray
from refimpl.ascent.streams.served import Streams
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design, on_circle


class _Links(NamedTuple):
    """The amplitudes that pass from some beams to some filters, as functions of u."""

    by_element: ComplexArray  # (links, RN)
    direct: ComplexArray  # (links,)

    def at(self, u: ComplexArray) -> ComplexArray:
        return self.direct + self.by_element @ u


def fit_phases(streams: Streams, choice: BoolArray, nulls: bool = False) -> Design:
    """Return a design for a choice of streams, with phases that align their signals.

    With `nulls`, the phases then go on to null the interference between different users. They stay
    as they are if the problem holds them, or if there are more than MOST_FITTED_STREAMS.
    """
    problem = streams.problem
    choice = choice & problem.may_serve[..., None]
    design = streams.serving(choice, every_group=True)
    count = int(choice.sum())
    if not problem.phases.can_change or not 0 < count <= tol.MOST_FITTED_STREAMS:
        return design

    alpha = problem.channels.alpha
    every_stream = np.arange(count)
    signals = _links(streams, design, choice, receiving=every_stream, sending=every_stream)
    u = _aligned(signals, design.theta.ravel() / alpha)

    _, user_of_stream, _ = np.nonzero(choice)
    disturbed, disturbing = np.nonzero(user_of_stream[:, None] != user_of_stream)
    if nulls and len(disturbed) > 0:
        interference = _links(streams, design, choice, receiving=disturbed, sending=disturbing)
        u = _nulled(interference, u)

    theta = alpha * u.reshape(design.theta.shape)
    return streams.at_phases(theta).serving(choice, every_group=True)


def _aligned(signals: _Links, u: ComplexArray) -> ComplexArray:
    """Return phases under which the elements add to each signal, in the phase that it has already.

    A stream has the more say in the phases, the more of its signal the IRSs can carry.
    """
    largest_amplitudes = np.abs(signals.by_element).sum(axis=1) + np.abs(signals.direct) + tol.TINY
    for _ in range(tol.ALIGNING_ROUNDS):
        signal_phases = on_circle(signals.at(u), 1.0)
        u = on_circle((signal_phases / largest_amplitudes) @ signals.by_element.conj(), 1.0)
    return u


def _nulled(interference: _Links, u: ComplexArray) -> ComplexArray:
    """Project u in turn onto the vectors that null the interference, and onto the unit circle."""
    pseudoinverse = np.linalg.pinv(interference.by_element, tol.NULLING_CUTOFF)
    for _ in range(tol.NULLING_ROUNDS):
        u = on_circle(u - pseudoinverse @ interference.at(u), 1.0)
    return u


def _links(
    streams: Streams, design: Design, choice: BoolArray, receiving: IndexArray, sending: IndexArray
) -> _Links:
    """Return the link from the beam of each `sending` stream to the filter of its `receiving` one.

    The two arrays number the chosen streams, in the order of the flattened choice.
    """
    channels = streams.problem.channels
    groups, users, columns = np.nonzero(choice)
    filters = streams.filters[choice] / np.sqrt(channels.noise[users, None])  # (streams, Mu)
    beams = design.W[:, users, :, columns]  # (streams, L, Mb)
    if streams.problem.groups > 1:
        is_sending_ap = np.arange(channels.L) == groups[:, None]
        beams = beams * is_sending_ap[..., None]
    beams = beams.reshape(len(users), -1)

    # A link is linear in its user's channel F_k, and `through_elements` carries that over to θ.
    by_element = []
    for receiver, sender in zip(receiving, sending, strict=True):
        by_channels = np.zeros((channels.K, channels.Mu, channels.L * channels.Mb), np.complex128)
        by_channels[users[receiver]] = np.outer(filters[receiver], beams[sender].conj())
        by_element.append(channels.alpha * channels.links.through_elements(by_channels).conj())

    direct_channels = effective_channels(channels, np.zeros_like(design.theta))[users]
    filtered_channels = np.einsum("iu,ium->im", filters.conj(), direct_channels)
    direct = (filtered_channels[receiving] * beams[sending]).sum(axis=1)
    return _Links(np.array(by_element), direct)
