"""One task: a scheme on one draw, scored by us whoever designed it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from refimpl import (
    Channels,
    Design,
    InputError,
    Result,
    Scenario,
    average_rate,
    realised_rate,
    stationarity,
    user_rates,
)
from refimpl.choices import Modulus
from refimpl.files.storage.checkpoint import Record
from refimpl.model.feasible import feasible_set
from refimpl.model.scenario import draw_seed
from validation.harness.failures import describe
from validation.harness.statistics import timed
from validation.harness.user_code.user_solver import Reply, UserSolver
from validation.study.baselines import refitted
from validation.study.schemes import CEILING, SCHEMES, SolverSettings, bound

HISTORY_MARKS = (0, 1, 2, 3, 4, 6, 8, 10, 15, 20, 30, 40, 60, 80, 100, 150, 200, 300, 500)
LEVELS = (0.9, 0.95, 0.99, 0.999)
_START, _ERRORS = 2, 3  # a draw's random streams, after that of its channels


@dataclass(frozen=True)
class FromFile:
    """Designs that were made elsewhere, known by a hash of them."""

    fingerprint: str


class Generated(NamedTuple):
    """Channels from a user's generator: a hash of its code, and the settings."""

    fingerprint: str
    settings: tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Cell:
    """A scheme at one sweep point. With a draw's number it fixes a result completely."""

    # A scenario, a generator, or a file's digest with the settings that are applied to it.
    source: Scenario | Generated | tuple[str, tuple[tuple[str, Any], ...]]
    scheme: str | UserSolver | FromFile
    solver: SolverSettings = SolverSettings()
    seed: int = 0
    error_samples: int = 8
    modulus: Modulus = "fixed"  # what a user's solver is allowed, and the ceiling covers
    refits: tuple[int, ...] = ()  # bits: rjd's record then also holds its design, rounded and refit


class Task(NamedTuple):
    """A cell's draw. `channels` and the solver's `reply` are given when they come from files."""

    cell: Cell
    draw: int
    channels: Channels | None = None
    reply: Reply | None = None


def evaluate(task: Task) -> Record:
    """Design and score. A failure becomes a record too, with its cause."""
    cell, draw, channels, reply = task
    if channels is None:
        assert isinstance(cell.source, Scenario)
        channels = cell.source.draw(draw_seed(cell.seed, draw))
    seed = (cell.seed, draw, _START)
    if isinstance(cell.scheme, UserSolver):
        state = int(np.random.SeedSequence(seed).generate_state(1)[0])
        reply = cell.scheme(channels, cell.solver.transmission, state)
        return _replied(task, channels, reply) | {
            "sources": reply.sources,
            "effects": reply.effects,
        }
    if isinstance(cell.scheme, FromFile):
        assert reply is not None
        return _replied(task, channels, reply)
    if cell.scheme == CEILING:
        try:
            found, seconds = timed(partial(bound, channels, cell.solver, seed, cell.modulus))
        except InputError as error:
            return {"status": "error", "message": str(error)}
        return {"status": "ok", "rate": found.rate, "seconds": seconds}
    scheme = SCHEMES[cell.scheme]
    channels = scheme.sees(channels)
    return _judged(
        task,
        channels,
        partial(scheme.design, channels, cell.solver, seed),
        scheme.bits,
        scheme.modulus,
    )


def _replied(task: Task, channels: Channels, reply: Reply) -> Record:
    if (design := reply.design) is None:
        return {"status": "error", "message": reply.failure}
    record = _judged(task, channels, lambda: design, None, task.cell.modulus)
    record.pop("seconds", None)
    return record | ({} if np.isnan(reply.seconds) else {"seconds": reply.seconds})


def _judged(
    task: Task,
    channels: Channels,
    make: Callable[[], Design | Result],
    bits: int | None,
    modulus: Modulus,
) -> Record:
    try:
        result, seconds = timed(make)
        design, record = Design(result.W, result.theta), {"seconds": seconds}
        if broken := feasible_set(channels, bits, modulus).infeasibility(design):
            return record | {"status": "infeasible", "message": broken}
        record |= _score(task, channels, design, bits, modulus)
    except Exception as error:
        return {"status": "error", "message": describe(error)}
    return record | (_progress(result) if isinstance(result, Result) else {})


def _score(
    task: Task, channels: Channels, design: Design, bits: int | None, modulus: Modulus
) -> Record:
    cell, transmission = task.cell, task.cell.solver.transmission
    rates = user_rates(channels, *design, transmission)
    seed = (cell.seed, task.draw, _ERRORS)
    realised, average = (
        sampled(channels, *design, transmission, samples=cell.error_samples, seed=seed)
        for sampled in (realised_rate, average_rate)
    )
    refits = {
        str(own): refitted(channels, design, own, cell.solver).history
        for own in (cell.refits if cell.scheme == "rjd" else ())
    }
    return {
        "status": "ok",
        "refits": {own: {"rate": h[-1], "steps": len(h) - 1} for own, h in refits.items()},
        "rate": float(channels.weights @ rates),
        "user_rates": rates.tolist(),
        "average_rate": average.mean,
        "realised": realised.samples.tolist(),
        "stationarity": stationarity(channels, *design, transmission, bits=bits, modulus=modulus),
    }


def _progress(result: Result) -> Record:
    history = result.history
    return {
        "iterations": result.iterations,
        "converged": result.converged,
        "history": history[np.minimum(HISTORY_MARKS, result.iterations)].round(6).tolist(),
        "fall": float(np.max(-np.diff(history), initial=0)),
        "reach": [int(np.argmax(history >= level * history[-1])) for level in LEVELS],
    }
