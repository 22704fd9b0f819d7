"""The unit of a study's work: one scheme on one draw, scored by us whoever designed it.

A `Cell` is a scheme at one point of the sweep, and a `Task` is one of its draws. `evaluate` turns
a task into a `Record`, which the checkpoint stores as JSON.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, Required, TypedDict

import numpy as np

from refimpl import (
    Ceiling,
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
from refimpl.model.feasible import feasible_set
from refimpl.model.scenario import draw_seed
from validation.harness.failures import describe
from validation.harness.statistics import timed
from validation.harness.user_code.user_solver import Reply, UserSolver
from validation.study.baselines import Seed, SolverSettings, refitted
from validation.study.schemes import CEILING, SCHEMES, bound

# The iterations after which a record keeps the rate.
HISTORY_MARKS = (0, 1, 2, 3, 4, 6, 8, 10, 15, 20, 30, 40, 60, 80, 100, 150, 200, 300, 500)
# The shares of the final rate for which a record keeps the first iteration that reaches them.
LEVELS = (0.9, 0.95, 0.99, 0.999)

# The numbers of a draw's random streams, after that of its channels.
_DESIGN_STREAM = 2
_CSI_ERROR_STREAM = 3

SettingPairs = tuple[tuple[str, object], ...]  # each setting's name and value, sorted by name


class GeneratedChannels(NamedTuple):
    """Channels from a user's generator: a hash of its code, and the settings."""

    fingerprint: str
    settings: SettingPairs

    def __repr__(self) -> str:
        """Return the text that goes into the checkpoint's keys."""
        return f"Generated(fingerprint={self.fingerprint!r}, settings={self.settings!r})"


class SuppliedChannels(NamedTuple):
    """Channels from a file or a list: a hash of them, and the settings that are applied to them."""

    fingerprint: str
    settings: SettingPairs

    def __repr__(self) -> str:
        """Return the text that goes into the checkpoint's keys."""
        return repr((self.fingerprint, self.settings))


ChannelSource = Scenario | GeneratedChannels | SuppliedChannels


@dataclass(frozen=True)
class FromFile:
    """Designs that were made elsewhere, known by a hash of them."""

    fingerprint: str


@dataclass(frozen=True)
class Cell:
    """A scheme at one point of the sweep. With a draw's number it fixes a result completely.

    The checkpoint's keys are made from its `repr`, so a new field sets all saved results aside.
    """

    source: ChannelSource
    scheme: str | UserSolver | FromFile  # a name is that of one of `SCHEMES`
    solver: SolverSettings = SolverSettings()
    seed: int = 0
    error_samples: int = 8  # the CSI errors that are drawn for the realised and the average rate
    modulus: Modulus = "fixed"  # what a user's solver is allowed, and what the ceiling covers
    refits: tuple[int, ...] = ()  # the numbers of bits for which a record of "rjd" has a `Refit`


class Task(NamedTuple):
    """One draw of a cell."""

    cell: Cell
    draw: int
    channels: Channels | None = None  # None leaves it to the cell's scenario to draw them
    reply: Reply | None = None  # a user's design, from a file or from a call of the user's solver


class Refit(TypedDict):
    """RJD's design with its phases rounded, and the precoders then solved for again."""

    rate: float
    steps: int  # the precoder steps that this took


class Record(TypedDict, total=False):
    """The result of one task, as the checkpoint stores it. Rates are in bit/s/Hz.

    A record whose status is not "ok" has a `message` and no rates. That of the ceiling, which is
    no design, has only `rate` and `seconds`.
    """

    status: Required[Literal["ok", "infeasible", "error"]]
    message: str  # the constraint that is broken, or why there is no design
    seconds: float  # the time to design, if it is known
    channels: str  # a hash of the channels, if they came from a user's generator

    # Every feasible design has these scores.
    rate: float  # the weighted sum of `user_rates`
    user_rates: list[float]
    average_rate: float  # eq. (9)
    realised: list[float]  # the sum rate under each CSI error that was drawn
    stationarity: float  # the residual, which is 0 at a stationary point
    refits: dict[str, Refit]  # by the number of bits; see `Cell.refits`

    # A scheme that returns a `Result` has these too.
    iterations: int
    converged: bool
    history: list[float]  # the rate after each of `HISTORY_MARKS`
    fall: float  # the most that the rate fell in one iteration
    reach: list[int]  # the first iteration that reaches each of `LEVELS`


def evaluate(task: Task) -> Record:
    """Design and score. A failure becomes a record too, with its cause."""
    task = with_inputs(task)
    scheme = task.cell.scheme
    channels = task.channels
    assert channels is not None

    if not isinstance(scheme, str):
        assert task.reply is not None
        return _record_of_reply(task, channels, task.reply)
    if scheme == CEILING:
        return _record_of_ceiling(task, channels)
    return _record_of_built_in(task, channels, scheme)


def with_inputs(task: Task) -> Task:
    """Return the task with its channels drawn, and with its user's solver called if it has one.

    What the task already has is kept. So a caller that wants to see the solver's reply may call
    this first, and give the result to `evaluate`.
    """
    cell, draw, channels, reply = task
    if channels is None:
        assert isinstance(cell.source, Scenario)
        channels = cell.source.draw(draw_seed(cell.seed, draw))
    if reply is None and isinstance(cell.scheme, UserSolver):
        global_seed = int(np.random.SeedSequence(_design_seed(task)).generate_state(1)[0])
        reply = cell.scheme(channels, cell.solver.transmission, global_seed)
    return Task(cell, draw, channels, reply)


def _design_seed(task: Task) -> Seed:
    """Return the seed of a scheme's random choices. It is the same for all schemes on a draw."""
    return (task.cell.seed, task.draw, _DESIGN_STREAM)


def _failure(message: str) -> Record:
    return {"status": "error", "message": message}


def _record_of_ceiling(task: Task, channels: Channels) -> Record:
    cell = task.cell
    prove = partial(bound, channels, cell.solver, _design_seed(task), cell.modulus)
    try:
        ceiling, seconds = timed(prove)
    except InputError as error:
        return _failure(str(error))
    return {"status": "ok", "rate": ceiling.rate, "seconds": seconds}


def _record_of_built_in(task: Task, channels: Channels, name: str) -> Record:
    scheme = SCHEMES[name]
    channels = scheme.sees(channels)
    make_design = partial(scheme.design, channels, task.cell.solver, _design_seed(task))
    return _design_and_score(task, channels, make_design, scheme.bits, scheme.modulus)


def _record_of_reply(task: Task, channels: Channels, reply: Reply) -> Record:
    """Score a user's design. Its time is the one in the reply, since we did not make it."""
    design = reply.design
    if design is None:
        return _failure(reply.failure)

    record = _design_and_score(task, channels, lambda: design, None, task.cell.modulus)
    record.pop("seconds", None)
    if not np.isnan(reply.seconds):
        record["seconds"] = reply.seconds
    return record


def _design_and_score(
    task: Task,
    channels: Channels,
    make_design: Callable[[], Design | Result | Ceiling],
    bits: int | None,
    modulus: Modulus,
) -> Record:
    """Time `make_design`, and score the design that it returns if that is feasible."""
    try:
        result, seconds = timed(make_design)
        assert not isinstance(result, Ceiling)
        design = Design(result.W, result.theta)
        broken_constraint = feasible_set(channels, bits, modulus).infeasibility(design)
        if broken_constraint:
            return {"seconds": seconds, "status": "infeasible", "message": broken_constraint}
        record: Record = {"seconds": seconds, "status": "ok"}
        record.update(_score(task, channels, design, bits, modulus))
    except Exception as error:
        return _failure(describe(error))

    if isinstance(result, Result):
        _add_convergence(record, result)
    return record


def _score(
    task: Task, channels: Channels, design: Design, bits: int | None, modulus: Modulus
) -> Record:
    """Return the record of a feasible design."""
    cell = task.cell
    transmission = cell.solver.transmission
    W, theta = design

    rates = user_rates(channels, W, theta, transmission)
    samples = cell.error_samples
    seed = (cell.seed, task.draw, _CSI_ERROR_STREAM)
    realised = realised_rate(channels, W, theta, transmission, samples=samples, seed=seed)
    average = average_rate(channels, W, theta, transmission, samples=samples, seed=seed)
    return {
        "status": "ok",
        "refits": _refits(cell, channels, design),
        "rate": float(channels.weights @ rates),
        "user_rates": rates.tolist(),
        "average_rate": average.mean,
        "realised": realised.samples.tolist(),
        "stationarity": stationarity(channels, W, theta, transmission, bits=bits, modulus=modulus),
    }


def _refits(cell: Cell, channels: Channels, design: Design) -> dict[str, Refit]:
    """Round and refit the design of "rjd", for each number of bits that the cell asks for."""
    if cell.scheme != "rjd":
        return {}
    refits = {}
    for bits in cell.refits:
        history = refitted(channels, design, bits, cell.solver).history
        refits[str(bits)] = Refit(rate=history[-1], steps=len(history) - 1)
    return refits


def _add_convergence(record: Record, result: Result) -> None:
    """Note how the rate grew. A run that has stopped keeps its last rate at the later marks."""
    history = result.history
    marks = np.minimum(HISTORY_MARKS, result.iterations)
    record["iterations"] = result.iterations
    record["converged"] = result.converged
    record["history"] = history[marks].round(6).tolist()
    record["fall"] = float(np.max(-np.diff(history), initial=0))
    record["reach"] = [int(np.argmax(history >= level * history[-1])) for level in LEVELS]
