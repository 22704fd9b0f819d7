"""What is left to gain on one draw: from the precoders, from the phases, and from both.

Every search starts from a feasible design. The ceiling, a proved upper bound on every design,
limits what any of them could find.
"""

from typing import TypedDict

import numpy as np

import refimpl
from refimpl import Channels, Design, PhaseResult
from refimpl.arrays import ComplexArray
from refimpl.ascent.steps.disc_steps import disc_problem, disc_sweeps
from refimpl.choices import Modulus, PhaseMethod, Transmission
from refimpl.methods import prepare, refit_precoders
from refimpl.model.problem import Problem
from refimpl.model.stacking import by_group, from_groups
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.phases import PhaseProblem, phase_problem
from refimpl.runs import Stopping
from validation.published.measures import BestSolver
from validation.published.metrics import Seed

LARGEST_P5 = 1500  # RN; Z has (RN)² entries, and the certificate costs (RN)³
LARGEST_CEILING = 2_000_000  # RN · K·Mu · L·Mb; beyond it the ceiling takes minutes a draw

PRECODER_TOLERANCE = 1e-6
MOST_PHASE_STEPS = 200
LEAST_PHASE_GAIN = 1e-6  # The phase steps end with one that raises the rate by less.
CLOSED_GAP = 1e-6  # If ASO's own certificate is this tight, the relaxation is not solved.
UNUSED_STREAM = 1e-9  # A stream's amplitude, relative to the strongest, up to which it is dropped.


class PhaseHeadroom(TypedDict, total=False):
    """What other phases could give, in bit/s/Hz. It is empty if the phases were not examined.

    The first two entries are about P5 with W, Y and Ū held. A free modulus has neither of them.
    """

    p5_gain: float  # the largest gain in P5's objective that we found
    p5_bound: float  # the largest that there can be
    phases_alone: float  # the rate with the design's own W, and optimised phases


class Headroom(PhaseHeadroom):
    """The rates that a design could be raised to, in bit/s/Hz."""

    backend: str
    precoders_alone: float  # with the design's own phases, and optimised precoders
    ceiling: float | None  # None for a network that is too large to bound in passing
    best: float  # by our best solver, from the design and from fresh starts


def _precoders_alone(problem: Problem, design: Design, backend: str) -> float:
    """Return the rate after optimising W with θ held."""
    prepared = prepare(problem, backend)
    stopping = Stopping(tol=PRECODER_TOLERANCE)
    return refit_precoders("accelerated", prepared, design, stopping).rate


def _solve_p5(
    problem: Problem, P5: PhaseProblem, theta: ComplexArray, method: PhaseMethod
) -> PhaseResult:
    """Solve P5 from θ, over the phases that the problem allows."""
    alpha = problem.channels.alpha
    bits = problem.phases.bits
    return refimpl.solve_phases(P5.Z, P5.omega, method, alpha=alpha, bits=bits, start=theta)


def _certificate(
    problem: Problem, P5: PhaseProblem, theta: ComplexArray, by_aso: PhaseResult
) -> PhaseHeadroom:
    """Return how far P5's objective was raised from θ, and how far it can be raised at most."""
    value = P5.value(theta.ravel())
    aso_is_certified = by_aso.gap <= CLOSED_GAP
    certified = by_aso if aso_is_certified else _solve_p5(problem, P5, theta, "sdr-lowrank")
    return {
        "p5_gain": (max(by_aso.value, certified.value) - value) / np.log(2),
        "p5_bound": (certified.upper_bound - value) / np.log(2),
    }


def _phases_alone(problem: Problem, design: Design) -> PhaseHeadroom:
    """Certify the design's own P5, then repeat the Y, Ū and phase steps with W held."""
    channels = problem.channels
    if not 0 < design.theta.size <= LARGEST_P5 or channels.alpha == 0:
        return {}

    W, theta = design
    headroom: PhaseHeadroom = {}
    previous_rate = -np.inf
    for step in range(MOST_PHASE_STEPS):
        aux = auxiliaries(problem, Design(W, theta))
        if aux.rate - previous_rate < LEAST_PHASE_GAIN:
            break
        previous_rate = aux.rate

        if problem.phases.has_free_modulus:  # P5 is then convex, and needs no certificate.
            improved = disc_sweeps(disc_problem(problem, W, aux), theta.ravel(), sweeps=2)
        else:
            P5 = phase_problem(problem, W, aux)
            by_aso = _solve_p5(problem, P5, theta, "aso")
            if step == 0:
                headroom = _certificate(problem, P5, theta, by_aso)
            improved = by_aso.theta
        theta = improved.reshape(theta.shape)

    headroom["phases_alone"] = refimpl.rate(channels, W, theta, problem.transmission)
    return headroom


def _in_standard_shape(channels: Channels, design: Design, transmission: Transmission) -> Design:
    """Return the same transmit covariances, in as many columns as a user could receive.

    The solver's result then does not depend on how the authors happened to store W. Columns of
    zeros, and any mixing of the columns, are gone. Further columns stay if they are used.
    """
    L, K, Mb, d = design.W.shape
    # A group is a set of antennas that send the same symbols: one AP's, or if coherent all of them.
    grouped = by_group(design.W, transmission)
    groups = len(grouped)
    by_user = grouped.reshape(groups, -1, K, d).swapaxes(1, 2)  # (groups, K, antennas, d)
    antennas = by_user.shape[2]

    beams, amplitudes, _ = np.linalg.svd(by_user, full_matrices=False)
    is_used = amplitudes > UNUSED_STREAM * amplitudes.max()
    used = int(is_used.sum(axis=-1).max())
    streams = max(used, min(antennas, channels.Mu))

    standard = np.zeros((groups, K, antennas, streams), np.complex128)
    standard[..., :used] = (beams * amplitudes[..., None, :])[..., :used]
    W = from_groups(standard.swapaxes(1, 2), (L, K, Mb, streams))
    return Design(W, design.theta)


def _ceiling(problem: Problem, modulus: Modulus) -> float | None:
    """Return the ceiling, or None for a network that is too large to bound in passing."""
    channels = problem.channels
    elements = channels.R * channels.N if channels.alpha > 0 else 0
    if elements > LARGEST_P5 or elements * channels.D.size > LARGEST_CEILING:
        return None
    return refimpl.ceiling(channels, problem.transmission, modulus=modulus).rate


def _best_rate(problem: Problem, design: Design, solver: BestSolver, seed: Seed) -> float:
    """Return the better of the solver's rates from the design and from fresh starts."""
    channels = problem.channels
    transmission = problem.transmission
    start = _in_standard_shape(channels, design, transmission)
    from_the_design = solver.solve(channels, transmission, seed, start=start)
    from_fresh_starts = solver.solve(channels, transmission, seed)
    return max(from_the_design.rate, from_fresh_starts.rate)


def measure_headroom(
    problem: Problem, design: Design, solver: BestSolver, seed: Seed, backend: str
) -> Headroom:
    """Return the rates to which a feasible design could be raised."""
    return {
        "backend": backend,
        "precoders_alone": _precoders_alone(problem, design, backend),
        **_phases_alone(problem, design),
        "ceiling": _ceiling(problem, solver.modulus),
        "best": _best_rate(problem, design, solver, seed),
    }
