"""Phases that suit a choice of streams: they align each signal, and may null the interference."""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent.streams.served import Streams
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design, on_circle


def fit_phases(streams: Streams, served: RealArray, nulls: bool = False) -> Design:
    """Return beams for these streams, with phases that align them and may also null the rest.

    A stream has the more say in the phases, the more of its signal the IRSs can carry.
    """
    served = served & streams.problem.may_serve[..., None]
    design = streams.serving(served, every_group=True)
    count = int(served.sum())
    if not streams.problem.phases.can_change or not 0 < count <= tol.MOST_FITTED_STREAMS:
        return design
    alpha = streams.problem.channels.alpha
    u = design.theta.ravel() / alpha

    each = np.arange(count)
    by_element, direct = _couplings(streams, design, served, each, each)
    largest = np.abs(by_element).sum(axis=1) + np.abs(direct) + tol.TINY
    for _ in range(tol.ALIGNING_ROUNDS):
        signal_phases = on_circle(direct + by_element @ u, 1.0)
        u = on_circle((signal_phases / largest) @ by_element.conj(), 1.0)

    _, users, _ = np.nonzero(served)
    disturbed, disturbing = np.nonzero(users[:, None] != users)
    if nulls and len(disturbed):
        by_element, direct = _couplings(streams, design, served, disturbed, disturbing)
        inverse = np.linalg.pinv(by_element, tol.NULLING_CUTOFF)
        for _ in range(tol.NULLING_ROUNDS):
            u = on_circle(u - inverse @ (direct + by_element @ u), 1.0)

    theta = alpha * u.reshape(design.theta.shape)
    return streams.at_phases(theta).serving(served, every_group=True)


def _couplings(
    streams: Streams, design: Design, served: RealArray, receiving: RealArray, sending: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """Return what one stream's filter receives of another's beam, as by_element · θ/α + direct.

    There is a row for each pair in `receiving` and `sending`, which count the served streams.
    """
    ch = streams.problem.channels
    groups, users, columns = np.nonzero(served)
    filters = streams.filters[served] / np.sqrt(ch.noise[users, None])
    beams = design.W[:, users, :, columns]  # (streams, L, Mb)
    if streams.problem.groups > 1:
        is_own_ap = np.arange(ch.L) == groups[:, None]
        beams = beams * is_own_ap[..., None]
    beams = beams.reshape(len(users), -1)

    by_element = []
    for i, j in zip(receiving, sending, strict=True):
        pull = np.zeros((ch.K, ch.Mu, ch.L * ch.Mb), np.complex128)
        pull[users[i]] = np.outer(filters[i], beams[j].conj())
        by_element.append(ch.alpha * ch.links.through_elements(pull).conj())
    direct_links = effective_channels(ch, np.zeros_like(design.theta))[users]
    rows = np.einsum("iu,ium->im", filters.conj(), direct_links)
    return np.array(by_element), (rows[receiving] * beams[sending]).sum(axis=1)
