"""Everything that the audit measures on one draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import refimpl
from refimpl import Channels, Design
from refimpl.arrays import RealArray
from refimpl.ascent.steps.disc_steps import disc_problem, disc_sweeps
from refimpl.backends import on_backend
from refimpl.choices import Modulus, Transmission
from refimpl.methods import prepare, refit_precoders
from refimpl.model.channels import other_transmission
from refimpl.model.clusters import norms_outside
from refimpl.model.design import nearest_phase
from refimpl.model.problem import Problem, make_problem
from refimpl.model.rates import share_below
from refimpl.model.stacking import ap_powers, by_group, from_groups
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.phases import phase_problem
from refimpl.runs import Stopping
from validation.published.measures import BestSolver, seconds_in_numpy

PHASE_STEPS = 200
LARGEST_P5 = 1500  # RN; Z has (RN)² entries, and the certificate costs (RN)³
LARGEST_CEILING = 2_000_000  # RN · K·Mu · L·Mb; beyond it the ceiling takes minutes a draw

Records = Sequence[dict[str, Any]]  # as `measure_draw` returns them


def column(records: Records, name: str) -> RealArray:
    """Return one measurement of every draw, with the draws along the first axis."""
    return np.array([record[name] for record in records])


@dataclass(frozen=True)
class Request:
    """How the design is to be judged."""

    transmission: Transmission
    bits: int | None
    outage_rate: float | None
    samples: int
    seed: int
    modulus: Modulus = "fixed"


def _precoders_alone(problem: Problem, design: Design, backend: str) -> float:
    prepared = prepare(problem, backend)
    return refit_precoders("accelerated", prepared, design, Stopping(tol=1e-6)).rate


def _phases_alone(problem: Problem, design: Design) -> dict[str, Any]:
    """Certify the design's own P5, then repeat the Y, Ū and phase steps with W held."""
    channels = problem.channels
    if not 0 < design.theta.size <= LARGEST_P5 or channels.alpha == 0:
        return {}
    (W, theta), rate = design, -np.inf
    found: dict[str, Any] = {}
    for _ in range(PHASE_STEPS):
        aux = auxiliaries(problem, Design(W, theta))
        if aux.rate - rate < 1e-6:
            break
        if problem.phases.has_free_modulus:  # P5 is convex, and needs no certificate
            P5, rate = disc_problem(problem, W, aux), aux.rate
            theta = disc_sweeps(P5, theta.ravel(), sweeps=2).reshape(theta.shape)
            continue
        P5, rate = phase_problem(problem, W, aux), aux.rate
        given: dict[str, Any] = {
            "alpha": channels.alpha,
            "bits": problem.phases.bits,
            "start": theta,
        }
        step = refimpl.solve_phases(P5.Z, P5.omega, **given)
        if not found:
            value = P5.value(theta.ravel())
            best = (
                step
                if step.gap <= 1e-6
                else refimpl.solve_phases(P5.Z, P5.omega, "sdr-lowrank", **given)
            )
            found["p5_gain"] = (max(step.value, best.value) - value) / np.log(2)
            found["p5_bound"] = (best.upper_bound - value) / np.log(2)
        theta = step.theta.reshape(theta.shape)
    return found | {"phases_alone": refimpl.rate(channels, W, theta, problem.transmission)}


def _in_standard_shape(channels: Channels, design: Design, transmission: Transmission) -> Design:
    """Return the same transmit covariances, in as many columns as a user could receive.

    Columns of zeros, and any mixing of the columns, are gone. Further columns stay if used.
    """
    L, K, Mb, d = design.W.shape
    X = by_group(design.W, transmission)
    beams, gains, _ = np.linalg.svd(X.reshape(len(X), -1, K, d).swapaxes(1, 2), full_matrices=False)
    used = int((gains > 1e-9 * gains.max()).sum(axis=-1).max())
    X = np.zeros((*beams.shape[:3], max(used, min(X.shape[1], channels.Mu))), np.complex128)
    X[..., :used] = (beams * gains[..., None, :])[..., :used]
    return Design(from_groups(X.swapaxes(1, 2), (L, K, Mb, X.shape[-1])), design.theta)


def _ceiling(channels: Channels, request: Request) -> float | None:
    """Return the ceiling, or None for a network that is too large to bound in passing."""
    elements = channels.R * channels.N * (channels.alpha > 0)
    if elements > LARGEST_P5 or elements * channels.D.size > LARGEST_CEILING:
        return None
    return refimpl.ceiling(channels, request.transmission, modulus=request.modulus).rate


def measure_draw(job: tuple[int, Channels, Design, Request]) -> dict[str, Any]:
    """Score the design as given. What is left to gain starts from its nearest feasible design."""
    index, channels, design, request = job
    scored = (channels, design.W, design.theta, request.transmission)
    seed = (request.seed, index)
    users, rate = refimpl.user_rates(*scored), refimpl.rate(*scored)
    average = refimpl.average_rate(*scored, samples=request.samples, seed=seed)
    realised = refimpl.realised_rate(*scored, samples=request.samples, seed=seed)
    problem = make_problem(channels, request.transmission, request.bits, request.modulus)
    feasible = problem.feasible.project(design)
    own = _in_standard_shape(channels, feasible, request.transmission)
    relative_W = design.W / problem.power.amplitude
    angle = np.angle(design.theta)
    solver = BestSolver(request.bits, request.modulus)

    def headroom(backend: str) -> dict[str, Any]:
        return {
            "backend": backend,
            "precoders_alone": _precoders_alone(problem, feasible, backend),
            **_phases_alone(problem, feasible),
            "ceiling": _ceiling(channels, request),
            "best": max(
                solver.solve(channels, request.transmission, seed, start=own).rate,
                solver.solve(channels, request.transmission, seed).rate,
            ),
        }

    return {
        "draw": index,
        "violations": problem.feasible.violations(design),
        "powers": ap_powers(design.W),
        "limit_powers": problem.power.used(design.W),
        "outside_clusters": norms_outside(channels.serving, relative_W),
        "moduli": np.abs(design.theta),
        "off_grid": np.abs(angle - nearest_phase(angle, request.bits)) * (channels.alpha > 0),
        "rate": rate,
        "other_rate": refimpl.rate(channels, *design, other_transmission(request.transmission)),
        "user_rates": users,
        "average_rate": average.mean,
        "average_rate_error": average.standard_error,
        "user_average_rates": average.per_user,
        "realised_rate": realised.mean,
        "realised_rate_error": realised.standard_error,
        "user_realised_rates": realised.per_user,
        "outage": realised.outage(rate if request.outage_rate is None else request.outage_rate),
        "user_outages": share_below(realised.user_samples, users),
        "realised_quantiles": np.quantile(realised.samples, np.linspace(0, 1, 21)),
        "stationarity": refimpl.stationarity(
            channels, *feasible, request.transmission, bits=request.bits, modulus=request.modulus
        ),
        "feasible_rate": refimpl.rate(channels, *feasible, request.transmission),
        **on_backend("auto", seconds_in_numpy(channels.sizes), headroom),
    }
