"""A spread of the results that reports and users see. A mutant counts if it moves one of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import refimpl
from refimpl import Scenario, solve, solve_phases
from refimpl.solvers.auxiliaries import auxiliaries
from refimpl.solvers.phases import phase_problem
from validation.harness.moments import Moments
from validation.harness.statistics import estimate
from validation.study.schemes import SCHEMES, SolverSettings

SMALL = Scenario(L=3, R=2, K=2, N=6, alpha=0.8, p_max=(0.1, 0.2, 0.4), kappa2=0.01)
_SCHEMES = (
    "no-irs",
    "upper-bound",
    "non-robust",
    "random-phases",
    "rzf",
    "rjd-2bit",
    "rjd-2bit-once",
)
_SCHEMES += ("accelerated-2bit", "rjd-free", "accelerated-free", "rjd-printed", "rjd-literal")  # type: ignore[assignment]


def _designs(transmission: str) -> Iterator[tuple[str, Any]]:
    small, cascaded = (
        SMALL.draw(1),
        SMALL.replace(error_model="cascaded", error_scale="nmse").draw(1),
    )
    for name in _SCHEMES:
        design = SCHEMES[name].design(small, SolverSettings(transmission, max_iter=15), (0,))
        yield name, refimpl.rate(small, design.W, design.theta, transmission)
    for name, channels in (
        ("default", Scenario().draw(0)),
        ("small", small),
        ("cascaded", cascaded),
    ):
        result = solve(channels, transmission=transmission, backend="reference", tol=0.02)
        given = (channels, result.W, result.theta, transmission)
        yield f"rjd, {name}", (result.rate, result.iterations, result.stationarity)
        average, realised = (
            f(*given, samples=100) for f in (refimpl.average_rate, refimpl.realised_rate)
        )
        yield (
            f"sampled, {name}",
            (
                average.mean,
                realised.mean,
                realised.standard_error,
                realised.outage(result.rate * 1.1),
            ),
        )
    for name, channels, modulus in (
        ("small", small, "fixed"),
        ("free", small, "free"),
        ("1 kW", SMALL.replace(p_max=1e3, kappa2=0).draw(1), "fixed"),
    ):
        yield (
            f"accelerated, {name}",
            solve(
                channels,
                "accelerated",
                transmission,
                backend="reference",
                max_iter=6,
                modulus=modulus,
            ).rate,
        )


def _phases() -> Iterator[tuple[str, Any]]:
    channels = SMALL.draw(2)
    start = solve(channels, max_iter=1, backend="reference")
    aux = auxiliaries(channels, refimpl.Design(start.W, start.theta), "noncoherent")
    P5 = phase_problem(channels, start.W, aux, "noncoherent")
    for method, bits in (
        ("aso", None),
        ("aso", 2),
        ("sdr", None),
        ("sdr-lowrank", None),
        ("sdr-lowrank", 1),
        ("exact", 2),
    ):
        found = solve_phases(
            P5.Z, P5.omega, method, P5.alpha, bits, backend="reference", time_limit=5
        )
        yield f"{method}, {bits} bits", (found.value, found.upper_bound)


def outcomes() -> Iterator[tuple[str, Any]]:
    """Yield named results, the quickest first."""
    samples, moments = np.arange(9.0) ** 2, Moments()
    moments.add(samples)
    yield "statistics", (*estimate(samples), moments.mean, moments.error)
    yield from _phases()
    for transmission in ("noncoherent", "coherent"):
        yield from ((f"{name}, {transmission}", value) for name, value in _designs(transmission))
    tiny = Scenario(L=2, R=1, K=2, Mb=2, Mu=1, N=4, kappa2=0.1).draw(0)
    yield (
        "eq. (9)",
        solve(tiny, "accelerated", "coherent", objective="average", max_iter=3).average_rate.mean,
    )
