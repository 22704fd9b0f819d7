"""A spread of the results that reports and users see. A mutant counts if it moves one of them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import refimpl
from refimpl import Scenario, solve, solve_phases
from refimpl.choices import Modulus, PhaseMethod, Transmission
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import make_problem
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.phases import phase_problem
from validation.cases.crowded import KINDS
from validation.cases.networks import stream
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


_NETWORKS = {
    "default": Scenario(),
    "small": SMALL,
    "cascaded": SMALL.replace(error_model="cascaded", error_scale="nmse"),
    "1 kW": SMALL.replace(p_max=1e3, kappa2=0),
    "clusters": SMALL.replace(cluster_size=2, user_radius=60),
    "total": SMALL.replace(power_limit="total", p_max=0.7),
    "per-antenna": SMALL.replace(power_limit="per-antenna", p_max=0.05),
}
_CROWDED = {
    **{name: KINDS[name] for name in ("square", "similar, noncoherent", "overloaded", "one bit")},
    "pairs": KINDS["pairs"]._replace(L=4, K=4, N=32),
}
_BOUNDED = {"small": SMALL, "weights, low SNR": SMALL.replace(weights=(1, 2), p_max=1e-4)}
_CONSTRAINED = ("clusters", "total", "per-antenna")
_BOUNDED |= {name: _NETWORKS[name] for name in _CONSTRAINED}
_PHASE_METHODS: Sequence[tuple[PhaseMethod, int | None]] = (
    ("aso", None),
    ("aso", 2),
    ("sdr", None),
    ("sdr-lowrank", None),
    ("sdr-lowrank", 1),
    ("exact", 2),
)


def _statistics() -> Any:
    samples, moments = np.arange(9.0) ** 2, Moments()
    moments.add(samples)
    return (*estimate(samples), moments.mean, moments.error)


def _phases(method: PhaseMethod, bits: int | None) -> Any:
    channels = SMALL.draw(2)
    start = solve(channels, max_iter=1, backend="reference")
    problem = make_problem(channels, "noncoherent")
    aux = auxiliaries(problem, refimpl.Design(start.W, start.theta))
    P5 = phase_problem(problem, start.W, aux)
    found = solve_phases(P5.Z, P5.omega, method, P5.alpha, bits, backend="reference", time_limit=5)
    return found.value, found.upper_bound, found.rank or 0


def _rjd(network: str, transmission: Transmission) -> Any:
    channels = _NETWORKS[network].draw(1)
    result = solve(channels, transmission=transmission, backend="reference", tol=0.05)
    given = (channels, result.W, result.theta, transmission)
    average, realised = (
        f(*given, samples=100) for f in (refimpl.average_rate, refimpl.realised_rate)
    )
    sampled = (
        average.mean,
        realised.mean,
        realised.standard_error,
        realised.outage(1.1 * result.rate),
    )
    return result.rate, result.iterations, result.stationarity, *sampled


def _accelerated(network: str, transmission: Transmission, modulus: Modulus) -> Any:
    channels = _NETWORKS[network].draw(1)
    result = solve(
        channels, "accelerated", transmission, backend="reference", max_iter=2, modulus=modulus
    )
    return result.rate, refimpl.rate(channels, result.W, result.theta, transmission)


def _searched(name: str, starts: int) -> Any:
    """Solve a network whose users compete, so that the moves and the later starts matter."""
    channels = _CROWDED[name].draw(stream(0, "outcomes", name))
    given: dict[str, Any] = _CROWDED[name].settings | {"starts": starts, "backend": "compiled"}
    return solve(channels, "accelerated", **given).rate


def _ceiling(name: str, transmission: Transmission, modulus: Modulus = "fixed") -> Any:
    channels = _BOUNDED[name].draw(1)
    return refimpl.ceiling(channels, transmission, modulus=modulus, backend="compiled").rate


def _scheme(name: str, transmission: Transmission) -> Any:
    channels = SMALL.draw(1)
    design = SCHEMES[name].design(channels, SolverSettings(transmission, max_iter=8), (0,))
    return refimpl.rate(channels, design.W, design.theta, transmission)


def _average() -> Any:
    tiny = Scenario(L=2, R=1, K=2, Mb=2, Mu=1, N=4, kappa2=0.1).draw(0)
    given: dict[str, Any] = {"objective": "average", "max_iter": 2, "backend": "reference"}
    return solve(tiny, "accelerated", "coherent", **given).average_rate.mean


OUTCOMES: dict[str, Callable[[], Any]] = {
    "statistics": _statistics,
    **{f"rjd, {n}, {t}": partial(_rjd, n, t) for n in list(_NETWORKS)[:3] for t in TRANSMISSIONS},
    **{f"rjd, {n}, {t}": partial(_rjd, n, t) for n in _CONSTRAINED for t in TRANSMISSIONS},
    **{f"{method}, {bits} bits": partial(_phases, method, bits) for method, bits in _PHASE_METHODS},
    "accelerated": partial(_accelerated, "small", "noncoherent", "fixed"),
    "accelerated, 1 kW": partial(_accelerated, "1 kW", "coherent", "fixed"),
    "accelerated, free": partial(_accelerated, "small", "coherent", "free"),
    **{f"{name}, {n} starts": partial(_searched, name, n) for name in _CROWDED for n in (1, 5)},
    **{f"ceiling, {n}, {t}": partial(_ceiling, n, t) for n in _BOUNDED for t in TRANSMISSIONS},
    "ceiling, free": partial(_ceiling, "small", "coherent", "free"),
    "eq. (9)": _average,
    **{f"{name}, {t}": partial(_scheme, name, t) for name in _SCHEMES for t in TRANSMISSIONS},
}
