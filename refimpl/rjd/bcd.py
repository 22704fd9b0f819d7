"""Algorithm 3: block coordinate descent, with its steps as arguments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, herm
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design, at_full_power, on_circle
from refimpl.model.stacking import ap_blocks
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.phases import PhaseProblem, aso, phase_problem
from refimpl.rjd.precoder import (
    PrecoderProblem,
    PrecoderSolution,
    precoder_problem,
    solve_precoders,
)


@dataclass(frozen=True)
class Options:
    """What every solver is told besides the channels and the start."""

    transmission: str = "noncoherent"
    bits: int | None = None
    tol: float = 1e-3
    max_iter: int = 500


class Run(NamedTuple):
    """The outcome from one start. `evaluations` counts evaluations of the rate."""

    design: Design
    history: RealArray
    converged: bool
    evaluations: int


@dataclass(frozen=True)
class Steps:
    """The parts of one iteration. Replace any of them to get another algorithm."""

    auxiliaries: Callable[[Channels, Design, str], Auxiliaries] = auxiliaries
    precoder_problem: Callable[[Channels, ComplexArray, Auxiliaries, str], PrecoderProblem] = (
        precoder_problem
    )
    solve_precoders: Callable[[PrecoderProblem, ComplexArray], PrecoderSolution] = solve_precoders
    phase_problem: Callable[[Channels, ComplexArray, Auxiliaries, str], PhaseProblem] = (
        phase_problem
    )
    update_phases: Callable[[PhaseProblem, ComplexArray, int | None], ComplexArray] = aso


REFERENCE = Steps()


def matched_precoders(channels: Channels, theta: ComplexArray, streams: int) -> ComplexArray:
    """Return MRT: the first `streams` columns of each H_lk, scaled to each AP's full power."""
    H = ap_blocks(herm(effective_channels(channels, theta)), channels.L)
    return at_full_power(H[..., :streams], channels.p_max)


def random_start(
    channels: Channels,
    rng: np.random.Generator,
    streams: int | None = None,
    bits: int | None = None,
) -> Design:
    """Return uniform random phases with MRT. The manuscript gives no start."""
    turns = rng.random((channels.N, channels.R)).T  # element first, so a larger N only adds phases
    theta = on_circle(np.exp(2j * np.pi * turns), channels.alpha, bits)
    return Design(matched_precoders(channels, theta, streams or min(channels.D.shape[2:])), theta)


def iterate(
    channels: Channels, design: Design, aux: Auxiliaries, options: Options, steps: Steps
) -> Design:
    """Run steps 3 and 4 of Algorithm 3, both with the same Y and Ū."""
    W, theta = design
    P3 = steps.precoder_problem(channels, theta, aux, options.transmission)
    W = steps.solve_precoders(P3, W).W
    if theta.size and channels.alpha > 0:
        P5 = steps.phase_problem(channels, W, aux, options.transmission)
        theta = steps.update_phases(P5, theta.ravel(), options.bits).reshape(theta.shape)
    return Design(W, theta)


def rjd(channels: Channels, start: Design, options: Options, steps: Steps = REFERENCE) -> Run:
    """Run Algorithm 3 until an iteration changes the rate by less than `options.tol`."""
    design, converged = start, False
    aux = steps.auxiliaries(channels, design, options.transmission)
    history = [aux.rate]
    while len(history) <= options.max_iter and not converged:
        design = iterate(channels, design, aux, options, steps)
        aux = steps.auxiliaries(channels, design, options.transmission)
        converged = abs(aux.rate - history[-1]) < options.tol
        history.append(aux.rate)
    return Run(design, np.array(history), converged, len(history))
