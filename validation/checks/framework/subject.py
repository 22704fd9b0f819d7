"""The code under test, in parts that a planted fault can replace.

A check calls `subject.rate(...)` where it would otherwise call `refimpl.rate(...)`. It can then be
run on `Subject(rate=wrong_rate)`, to show that it notices the mistake.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from numpy.typing import ArrayLike

import refimpl
from refimpl import Ceiling, Channels, Design, PhaseResult, RateSamples, Result, arrays
from refimpl.arrays import ComplexArray
from refimpl.ascent import average
from refimpl.ascent.gradients import Gradient, rate_gradient
from refimpl.ascent.prepared import PreparedProblem
from refimpl.ascent.steps import disc_steps
from refimpl.ascent.streams import served
from refimpl.choices import Transmission
from refimpl.convex import certificates
from refimpl.convex.ceiling import discounted, one_limit
from refimpl.convex.certificates import Relaxation
from refimpl.convex.lowrank import lowrank_relaxation
from refimpl.kernels.relaxation import row_sweeps
from refimpl.methods import prepare
from refimpl.model.problem import Problem
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.bcd import Steps
from refimpl.rjd.phases import PhaseProblem, aso, phase_problem
from refimpl.rjd.precoder import (
    PrecoderProblem,
    PrecoderSolution,
    precoder_problem,
    solve_precoders,
)
from validation.harness.statistics import Estimate, estimate
from validation.published import metrics

BuildP3 = Callable[[Problem, ComplexArray, Auxiliaries], PrecoderProblem]  # from θ
BuildP5 = Callable[[Problem, ComplexArray, Auxiliaries], PhaseProblem]  # from W
RateAndGradient = Callable[[Problem, Design], Gradient]


@dataclass(frozen=True, kw_only=True)
class Subject:
    """The code under test. Each part is the correct function, unless a planted fault replaces it.

    A part typed `Callable[..., X]` takes the arguments of the function that is its default.
    """

    # The model and its rates
    complex_normal: Callable[..., ComplexArray] = arrays.complex_normal
    draw: Callable[..., Channels] = refimpl.Scenario.draw
    error_terms: Callable[[Channels, Design, Transmission], ComplexArray] = error_terms
    rate: Callable[..., float] = refimpl.rate
    average_rate: Callable[..., RateSamples] = refimpl.average_rate
    realised_rate: Callable[..., RateSamples] = refimpl.realised_rate
    stationarity: Callable[..., float] = refimpl.stationarity

    # The steps of Algorithm 3
    auxiliaries: Callable[[Problem, Design], Auxiliaries] = auxiliaries
    precoder_problem: BuildP3 = precoder_problem
    solve_precoders: Callable[[PrecoderProblem, ComplexArray], PrecoderSolution] = solve_precoders
    phase_problem: BuildP5 = phase_problem
    aso: Callable[..., ComplexArray] = aso

    # P5 on its own, and its relaxation
    solve_phases: Callable[..., PhaseResult] = refimpl.solve_phases
    exact: Callable[..., PhaseResult] = partial(refimpl.solve_phases, method="exact")
    lifted_cost: Callable[[PhaseProblem, int | None], ComplexArray] = certificates.lifted_cost
    bound_at: Callable[[PhaseProblem, ComplexArray], float] = certificates.bound_at
    lowrank: Callable[..., Relaxation] = partial(lowrank_relaxation, sweeps=row_sweeps)

    # Whole solvers. `search` is the accelerated one again, for the checks on its choice of streams.
    solve: Callable[..., Result] = refimpl.solve
    accelerated: Callable[..., Result] = partial(refimpl.solve, method="accelerated")
    search: Callable[..., Result] = partial(refimpl.solve, method="accelerated")

    # Pieces of the accelerated solver. Those named "disc" are for phases with a free modulus.
    in_numpy: Callable[[Problem], PreparedProblem] = partial(prepare, backend="reference")
    find_streams: Callable[[Problem, Design], served.Streams] = served.find_streams
    disc_problem: BuildP5 = disc_steps.disc_problem
    disc_gradient: RateAndGradient = rate_gradient
    sampled_gradient: Callable[[average.Errors], RateAndGradient] = average.sampled_gradient

    # The ceiling, which is a proved upper bound on every design, and the bounds built on it
    ceiling: Callable[..., Ceiling] = refimpl.ceiling
    one_limit: Callable[..., tuple[ComplexArray, ComplexArray]] = one_limit
    discounted: Callable[..., tuple[ComplexArray, float]] = discounted
    upper_bounds: Callable[..., list[float]] = metrics.upper_bounds
    true_channels: Callable[..., Iterator[Channels]] = metrics.true_channels

    # Studies. `scheme_name` gives the scheme that really runs when a study asks for a name.
    estimate: Callable[[ArrayLike], Estimate] = estimate
    scheme_name: Callable[[str], str] = str


CORRECT = Subject()


def steps_of(subject: Subject) -> Steps:
    """Return the subject's parts as the steps of Algorithm 3."""
    return Steps(
        subject.auxiliaries,
        subject.precoder_problem,
        subject.solve_precoders,
        subject.phase_problem,
        subject.aso,
    )
