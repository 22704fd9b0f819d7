"""The code under test, in parts that a planted fault can replace."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import refimpl
from refimpl import arrays
from refimpl.ascent import average, gradients
from refimpl.ascent.steps import disc_steps
from refimpl.ascent.streams import served
from refimpl.convex import certificates, lowrank
from refimpl.convex.ceiling import discounted, one_limit
from refimpl.kernels import relaxation
from refimpl.methods import prepare
from refimpl.model import uncertainty
from refimpl.rjd import auxiliaries, phases, precoder
from refimpl.rjd.bcd import Steps
from validation.harness import statistics
from validation.published import metrics


@dataclass(frozen=True)
class Subject:
    """The code under test. A planted fault replaces a part; checks reach it only through here."""

    error_terms: Callable[..., Any] = uncertainty.error_terms
    rate: Callable[..., Any] = refimpl.rate
    auxiliaries: Callable[..., Any] = auxiliaries.auxiliaries
    precoder_problem: Callable[..., Any] = precoder.precoder_problem
    solve_precoders: Callable[..., Any] = precoder.solve_precoders
    phase_problem: Callable[..., Any] = phases.phase_problem
    aso: Callable[..., Any] = phases.aso
    solve_phases: Callable[..., Any] = refimpl.solve_phases
    bound_at: Callable[..., Any] = certificates.bound_at
    lowrank: Callable[..., Any] = partial(lowrank.lowrank_relaxation, sweeps=relaxation.row_sweeps)
    accelerated: Callable[..., Any] = partial(refimpl.solve, method="accelerated")
    search: Callable[..., Any] = partial(refimpl.solve, method="accelerated")  # as it picks streams
    find_streams: Callable[..., Any] = served.find_streams
    complex_normal: Callable[..., Any] = arrays.complex_normal
    draw: Callable[..., Any] = refimpl.Scenario.draw
    average_rate: Callable[..., Any] = refimpl.average_rate
    realised_rate: Callable[..., Any] = refimpl.realised_rate
    solve: Callable[..., Any] = refimpl.solve
    stationarity: Callable[..., Any] = refimpl.stationarity
    lifted_cost: Callable[..., Any] = certificates.lifted_cost
    exact: Callable[..., Any] = partial(refimpl.solve_phases, method="exact")
    disc_problem: Callable[..., Any] = disc_steps.disc_problem
    disc_gradient: Callable[..., Any] = gradients.rate_gradient  # with a free modulus
    sampled_gradient: Callable[..., Any] = average.sampled_gradient
    in_numpy: Callable[..., Any] = partial(prepare, backend="reference")
    ceiling: Callable[..., Any] = refimpl.ceiling
    one_limit: Callable[..., Any] = one_limit
    discounted: Callable[..., Any] = discounted
    upper_bounds: Callable[..., Any] = metrics.upper_bounds
    true_channels: Callable[..., Any] = metrics.true_channels
    estimate: Callable[..., Any] = statistics.estimate
    scheme_name: Callable[[str], str] = str  # the scheme that runs under a name


def steps_of(subject: Subject) -> Steps:
    """Return the subject's parts as the steps of Algorithm 3."""
    return Steps(
        subject.auxiliaries,
        subject.precoder_problem,
        subject.solve_precoders,
        subject.phase_problem,
        subject.aso,
    )
