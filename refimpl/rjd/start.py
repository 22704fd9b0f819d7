"""The first start of every solver. The manuscript gives none."""

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.model.channels import effective_channels
from refimpl.model.design import Design, on_circle
from refimpl.model.problem import Problem
from refimpl.model.stacking import ap_blocks


def matched_precoders(problem: Problem, theta: ComplexArray, streams: int) -> ComplexArray:
    """Return MRT: the first `streams` columns of each H_lk, scaled to full power."""
    channels = problem.channels
    H = ap_blocks(herm(effective_channels(channels, theta)), channels.L)
    return problem.power.fill(H[..., :streams])


def random_start(problem: Problem, rng: np.random.Generator, streams: int | None = None) -> Design:
    """Return uniform random phases of modulus α, with MRT."""
    channels = problem.channels
    turns = rng.random((channels.N, channels.R)).T  # element first, so a larger N only adds phases
    theta = on_circle(np.exp(2j * np.pi * turns), channels.alpha, problem.phases.bits)
    streams = streams or channels.sizes.default_streams
    return Design(matched_precoders(problem, theta, streams), theta)
