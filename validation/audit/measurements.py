"""Everything that the audit measures of a design on one draw of the channels."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import refimpl
from refimpl import Channels, Design
from refimpl.arrays import ComplexArray, RealArray
from refimpl.backends import on_backend
from refimpl.choices import Modulus, Transmission
from refimpl.model.channels import other_transmission
from refimpl.model.clusters import norms_outside
from refimpl.model.design import nearest_phase
from refimpl.model.problem import make_problem
from refimpl.model.rates import share_below
from refimpl.model.stacking import ap_powers
from validation.audit.headroom import Headroom, measure_headroom
from validation.published.measures import BestSolver, seconds_in_numpy

QUANTILES = 21  # of the realised rate: at 0%, 5%, …, 100%


@dataclass(frozen=True)
class Request:
    """How the design is to be judged."""

    transmission: Transmission
    bits: int | None  # None for continuous phases
    outage_rate: float | None  # None for the design's own rate
    samples: int  # the number of CSI errors to draw on each draw of the channels
    seed: int
    modulus: Modulus = "fixed"


class DrawRecord(Headroom):
    """The measurements on one draw, as results.json holds them. Rates are in bit/s/Hz."""

    draw: int

    # The constraints
    violations: dict[str, float]  # the worst breach of each one, by its name
    powers: RealArray  # (L,), of each AP, in watts
    limit_powers: RealArray  # the power under each limit, in watts
    outside_clusters: RealArray  # (L, K), relative amplitude from APs that may not serve a user
    moduli: RealArray  # (R, N)
    off_grid: RealArray  # (R, N), the distance from the nearest allowed phase, in radians

    # The design as given. The users' entries have the shape (K,), and errors are standard errors.
    rate: float
    other_rate: float  # under the other transmission
    user_rates: RealArray
    average_rate: float
    average_rate_error: float
    user_average_rates: RealArray
    realised_rate: float
    realised_rate_error: float
    user_realised_rates: RealArray
    outage: float
    user_outages: RealArray
    realised_quantiles: RealArray

    # The nearest feasible design, from which the headroom is measured too
    stationarity: float
    feasible_rate: float


def _off_grid(theta: ComplexArray, alpha: float, bits: int | None) -> RealArray:
    """Return each element's distance from the nearest allowed phase, in radians."""
    if alpha == 0:  # Nothing is reflected, so no phase is wrong.
        return np.zeros(theta.shape)
    angles = np.angle(theta)
    return np.abs(angles - nearest_phase(angles, bits))


def measure_draw(job: tuple[int, Channels, Design, Request]) -> DrawRecord:
    """Score the design as given. What is left to gain starts from its nearest feasible design."""
    index, channels, design, request = job
    W, theta = design
    transmission = request.transmission
    samples = request.samples
    seed = (request.seed, index)

    user_rates = refimpl.user_rates(channels, W, theta, transmission)
    rate = refimpl.rate(channels, W, theta, transmission)
    average = refimpl.average_rate(channels, W, theta, transmission, samples=samples, seed=seed)
    realised = refimpl.realised_rate(channels, W, theta, transmission, samples=samples, seed=seed)
    outage_rate = rate if request.outage_rate is None else request.outage_rate

    problem = make_problem(channels, transmission, request.bits, request.modulus)
    feasible = problem.feasible.project(design)
    solver = BestSolver(request.bits, request.modulus)
    headroom_on = partial(measure_headroom, problem, feasible, solver, seed)

    return {
        "draw": index,
        "violations": problem.feasible.violations(design),
        "powers": ap_powers(W),
        "limit_powers": problem.power.used(W),
        "outside_clusters": norms_outside(channels.serving, W / problem.power.amplitude),
        "moduli": np.abs(theta),
        "off_grid": _off_grid(theta, channels.alpha, request.bits),
        "rate": rate,
        "other_rate": refimpl.rate(channels, W, theta, other_transmission(transmission)),
        "user_rates": user_rates,
        "average_rate": average.mean,
        "average_rate_error": average.standard_error,
        "user_average_rates": average.per_user,
        "realised_rate": realised.mean,
        "realised_rate_error": realised.standard_error,
        "user_realised_rates": realised.per_user,
        "outage": realised.outage(outage_rate),
        "user_outages": share_below(realised.user_samples, user_rates),
        "realised_quantiles": np.quantile(realised.samples, np.linspace(0, 1, QUANTILES)),
        "stationarity": refimpl.stationarity(
            channels, *feasible, transmission, bits=request.bits, modulus=request.modulus
        ),
        "feasible_rate": refimpl.rate(channels, *feasible, transmission),
        **on_backend("auto", seconds_in_numpy(channels.sizes), headroom_on),
    }
