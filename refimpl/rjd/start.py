"""The first start of every solver: random phases and matched filters. The manuscript gives none."""

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design, on_circle
from refimpl.model.problem import Problem
from refimpl.model.stacking import ap_blocks


def matched_precoders(problem: Problem, theta: ComplexArray, streams: int) -> ComplexArray:
    """Return maximum-ratio transmission (MRT) at full power, shape (L, K, Mb, streams).

    Each W_lk is proportional to the first `streams` columns of H_lk.
    """
    channels = problem.channels
    F = effective_channels(channels, theta)
    H = ap_blocks(herm(F), channels.L)
    return problem.power.fill(H[..., :streams])


def random_start(problem: Problem, rng: np.random.Generator, streams: int | None = None) -> Design:
    """Return uniform random phases of modulus α, on the grid if there is one, with MRT."""
    channels = problem.channels
    if streams is None:
        streams = channels.sizes.default_streams

    # The draws run element after element, so that a larger N only adds phases.
    turns = rng.random((channels.N, channels.R)).T
    theta = on_circle(np.exp(2j * np.pi * turns), channels.alpha, problem.phases.bits)
    return Design(matched_precoders(problem, theta, streams), theta)
