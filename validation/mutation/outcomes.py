"""A spread of the results that reports and users see. A mutant counts if it moves one of them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import refimpl
from refimpl import Ceiling, Design, Scenario, solve, solve_phases
from refimpl.choices import Modulus, PhaseMethod, Transmission
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import make_problem
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.phases import phase_problem
from validation.cases.crowded import KINDS
from validation.cases.networks import named_rng
from validation.harness.moments import Moments
from validation.harness.statistics import estimate
from validation.study.schemes import SCHEMES, SolverSettings

SMALL = Scenario(L=3, R=2, K=2, N=6, alpha=0.8, p_max=(0.1, 0.2, 0.4), kappa2=0.01)
_HIGH_SNR = SMALL.replace(p_max=1e3, kappa2=0)
_CONSTRAINED = {
    "clusters": SMALL.replace(cluster_size=2, user_radius=60),
    "total": SMALL.replace(power_limit="total", p_max=0.7),
    "per-antenna": SMALL.replace(power_limit="per-antenna", p_max=0.05),
}
_RJD_SCENARIOS = {
    "default": Scenario(),
    "small": SMALL,
    "cascaded": SMALL.replace(error_model="cascaded", error_scale="nmse"),
    **_CONSTRAINED,
}
_CEILING_SCENARIOS = {
    "small": SMALL,
    "weights, low SNR": SMALL.replace(weights=(1, 2), p_max=1e-4),
    **_CONSTRAINED,
}
_CROWDED = {
    "square": KINDS["square"],
    "similar, noncoherent": KINDS["similar, noncoherent"],
    "overloaded": KINDS["overloaded"],
    "one bit": KINDS["one bit"],
    "pairs": KINDS["pairs"]._replace(L=4, K=4, N=32),
}
_PHASE_METHODS_AND_BITS: Sequence[tuple[PhaseMethod, int | None]] = (
    ("aso", None),
    ("aso", 2),
    ("sdr", None),
    ("sdr-lowrank", None),
    ("sdr-lowrank", 1),
    ("exact", 2),
)
_SCHEMES = (
    "no-irs",
    "upper-bound",
    "non-robust",
    "random-phases",
    "rzf",
    "rjd-2bit",
    "rjd-2bit-once",
    "rjd-2bit-refit",
    "rjd-mm",
    "sum-gain",
    "small-cells",
    "accelerated-2bit",
    "rjd-free",
    "accelerated-free",
    "rjd-printed",
    "rjd-literal",
)


def _statistics() -> ArrayLike:
    """Return a confidence interval, and a running mean with its standard error."""
    samples = np.arange(9.0) ** 2
    moments = Moments()
    moments.add(samples)
    return (*estimate(samples), float(moments.mean), float(moments.error))


def _rjd(scenario: Scenario, transmission: Transmission) -> ArrayLike:
    """Return what RJD reports, and the sampled rates of its design."""
    channels = scenario.draw(1)
    result = solve(channels, transmission=transmission, backend="reference", tol=0.05)
    average = refimpl.average_rate(channels, result.W, result.theta, transmission, samples=100)
    realised = refimpl.realised_rate(channels, result.W, result.theta, transmission, samples=100)
    return (
        result.rate,
        result.iterations,
        result.stationarity,
        average.mean,
        realised.mean,
        realised.standard_error,
        realised.outage(1.1 * result.rate),
    )


def _phases(method: PhaseMethod, bits: int | None) -> ArrayLike:
    """Return the value, the bound and the rank that a method gives on one P5."""
    channels = SMALL.draw(2)
    start = solve(channels, max_iter=1, backend="reference")
    problem = make_problem(channels, "noncoherent")
    aux = auxiliaries(problem, Design(start.W, start.theta))
    P5 = phase_problem(problem, start.W, aux)

    result = solve_phases(P5.Z, P5.omega, method, P5.alpha, bits, backend="reference", time_limit=5)
    rank = 0 if result.rank is None else result.rank
    return result.value, result.upper_bound, rank


def _accelerated(scenario: Scenario, transmission: Transmission, modulus: Modulus) -> ArrayLike:
    """Return the rate after two steps, as the solver reports it and as `rate` scores it."""
    channels = scenario.draw(1)
    result = solve(
        channels, "accelerated", transmission, backend="reference", max_iter=2, modulus=modulus
    )
    return result.rate, refimpl.rate(channels, result.W, result.theta, transmission)


def _crowded(name: str, starts: int) -> float:
    """Solve a network whose users compete, so that the moves and the later starts matter."""
    kind = _CROWDED[name]
    channels = kind.draw(named_rng(0, "outcomes", name))
    return solve(channels, "accelerated", starts=starts, backend="compiled", **kind.settings).rate


def _ceiling(scenario: Scenario, transmission: Transmission, modulus: Modulus) -> float:
    """Return the proved upper bound on the rate."""
    return refimpl.ceiling(scenario.draw(1), transmission, modulus=modulus, backend="compiled").rate


def _average_rate() -> float:
    """Return the average rate of eq. (9), after two steps that maximise it."""
    channels = Scenario(L=2, R=1, K=2, Mb=2, Mu=1, N=4, kappa2=0.1).draw(0)
    result = solve(
        channels, "accelerated", "coherent", objective="average", max_iter=2, backend="reference"
    )
    return result.average_rate.mean


def _scheme(name: str, transmission: Transmission) -> float:
    """Return the rate of the design that a study's scheme makes."""
    channels = SMALL.draw(1)
    design = SCHEMES[name].design(channels, SolverSettings(transmission, max_iter=8), (0,))
    assert not isinstance(design, Ceiling)
    return refimpl.rate(channels, design.W, design.theta, transmission)


def _named_outcomes() -> Iterator[tuple[str, Callable[[], ArrayLike]]]:
    """Yield the name of each result, and the function that computes it."""
    yield "statistics", _statistics
    for name, scenario in _RJD_SCENARIOS.items():
        for transmission in TRANSMISSIONS:
            yield f"rjd, {name}, {transmission}", partial(_rjd, scenario, transmission)
    for method, bits in _PHASE_METHODS_AND_BITS:
        yield f"{method}, {bits} bits", partial(_phases, method, bits)

    yield "accelerated", partial(_accelerated, SMALL, "noncoherent", "fixed")
    yield "accelerated, 1 kW", partial(_accelerated, _HIGH_SNR, "coherent", "fixed")
    yield "accelerated, free", partial(_accelerated, SMALL, "coherent", "free")
    for name in _CROWDED:
        for starts in (1, 5):
            yield f"{name}, {starts} starts", partial(_crowded, name, starts)

    for name, scenario in _CEILING_SCENARIOS.items():
        for transmission in TRANSMISSIONS:
            bound = partial(_ceiling, scenario, transmission, "fixed")
            yield f"ceiling, {name}, {transmission}", bound
    yield "ceiling, free", partial(_ceiling, SMALL, "coherent", "free")

    yield "eq. (9)", _average_rate
    for name in _SCHEMES:
        for transmission in TRANSMISSIONS:
            yield f"{name}, {transmission}", partial(_scheme, name, transmission)


OUTCOMES = dict(_named_outcomes())
