"""Running a user's solver and ours on the same draws, and keeping what they return.

Calls run in parallel, unless the solver turns out to write files or start programs. Its calls might
then disturb one another, so the examination begins again with one call at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from refimpl import Channels, Design, rate, solve, stationarity
from refimpl.choices import Method, Modulus, Transmission
from refimpl.model.feasible import feasible_set
from validation.cases.networks import Case, Setting, rescaled
from validation.cases.optima import Optimum, known_optima
from validation.cases.residuals import relative
from validation.harness.parallel.workers import Engine
from validation.harness.user_code.checksums import Sources, is_code
from validation.harness.user_code.effects import WRITES, Effects
from validation.harness.user_code.folders import FolderWatch
from validation.harness.user_code.user_solver import UserSolver

RESCALED_CASES = 4  # So many of the first cases are solved again in other units.
UNIT_FACTORS = (1e-6, 1e6)


class Score(NamedTuple):
    """How good a design is."""

    rate: float
    stationarity: float  # the residual, which is zero at a stationary point


NO_SCORE = Score(np.nan, np.nan)  # for a design that is missing or infeasible


@dataclass(frozen=True)
class DrawRecord:
    """What our solvers and the user's made of one draw under one transmission."""

    number: int  # its place among the cases, which workers finish in any order
    name: str
    transmission: Transmission
    rjd: Score
    accelerated: Score

    # The rest is about the user's solver.
    loaded_code: list[Sources]  # the checksums of the code that each call loaded
    failure: str | None = None  # why it gave no design, if it gave none
    violations: dict[str, float] = field(default_factory=dict)  # by the constraint's name
    score: Score = NO_SCORE
    changes_with_units: tuple[float, ...] = ()  # of its rate, relative; ∞ if it gave no design


class OptimumAttempt(NamedTuple):
    """What the user's solver returned for a network whose optimum is known."""

    optimum: Optimum
    outcome: Design | str  # a design, or why there is none


class _Job(NamedTuple):
    """One draw's work, for a worker process."""

    number: int
    case: Case
    solver: UserSolver
    modulus: Modulus


class _CallsMustNotOverlapError(Exception):
    """The solver writes files or starts programs. The message says which."""


def _call(
    solver: UserSolver, channels: Channels, transmission: Transmission, loaded_code: list[Sources]
) -> Design | str:
    """Return the solver's design, or why there is none. Add the code it loaded to `loaded_code`."""
    reply = solver(channels, transmission)
    if solver.was_stopped(reply.effects):
        raise _CallsMustNotOverlapError(reply.effects.kind)

    code = {name: checksum for name, checksum in reply.sources.items() if is_code(name)}
    loaded_code.append(code)
    if reply.design is None:
        return reply.failure
    return reply.design


def _stop_if_it_wrote(solver: UserSolver, folders: FolderWatch) -> None:
    """Raise if the solver's folders have changed. What compiled code writes shows only there."""
    if solver.was_stopped(Effects(WRITES)) and folders.look():
        raise _CallsMustNotOverlapError(WRITES)


def _our_score(job: _Job, method: Method) -> Score:
    case = job.case
    result = solve(case.channels, method, case.transmission, start=case.start, modulus=job.modulus)
    return Score(result.rate, result.stationarity)


def _changes_with_units(
    job: _Job, usual_rate: float, loaded_code: list[Sources]
) -> tuple[float, ...]:
    """Return the relative change of the rate when the solver gets the channels in other units."""
    channels, transmission = job.case.channels, job.case.transmission
    changes = []
    for factor in UNIT_FACTORS:
        outcome = _call(job.solver, rescaled(channels, factor), transmission, loaded_code)
        if isinstance(outcome, str):
            changes.append(np.inf)
        else:
            changes.append(relative(rate(channels, *outcome, transmission), usual_rate))
    return tuple(changes)


def _examine_draw(job: _Job) -> DrawRecord:
    """Run our solvers and the user's on one draw. Only a feasible design gets a score."""
    channels, transmission = job.case.channels, job.case.transmission
    record = DrawRecord(
        number=job.number,
        name=job.case.name,
        transmission=transmission,
        rjd=_our_score(job, "rjd"),
        accelerated=_our_score(job, "accelerated"),
        loaded_code=[],
    )

    outcome = _call(job.solver, channels, transmission, record.loaded_code)
    if isinstance(outcome, str):
        return replace(record, failure=outcome)

    feasible = feasible_set(channels, modulus=job.modulus)
    record = replace(record, violations=feasible.violations(outcome))
    if feasible.infeasibility(outcome):
        return record

    score = Score(
        rate(channels, *outcome, transmission),
        stationarity(channels, *outcome, transmission, modulus=job.modulus),
    )
    if job.number >= RESCALED_CASES:
        return replace(record, score=score)
    changes = _changes_with_units(job, score.rate, record.loaded_code)
    return replace(record, score=score, changes_with_units=changes)


def _verify_code(solver: UserSolver, loaded_code: list[Sources]) -> None:
    """Raise if any call ran other code than is on disk now. Equal sets are verified once."""
    distinct = {frozenset(sources.items()) for sources in loaded_code}
    for sources in distinct:
        solver.verify(dict(sources))


def _examine_everything(
    solver: UserSolver, setting: Setting, transmissions: Sequence[Transmission], engine: Engine
) -> tuple[list[DrawRecord], list[OptimumAttempt]]:
    """Try the known optima in this process, and then the draws on the engine's workers."""
    all_cases = setting.full_cases("solver", setting.profile.solver_draws)
    cases = [case for case in all_cases if case.transmission in transmissions]
    jobs = [_Job(number, case, solver, setting.modulus) for number, case in enumerate(cases)]
    loaded_code = [solver.code]
    folders = FolderWatch(solver.folders)

    attempts = []
    for optimum in known_optima(setting.seed, repeats=1):
        outcome = _call(solver, optimum.channels, transmissions[0], loaded_code)
        attempts.append(OptimumAttempt(optimum, outcome))
    _stop_if_it_wrote(solver, folders)

    finished = engine.map(_examine_draw, jobs, alone=solver.is_alone)
    records = list(engine.track(finished, len(jobs), "Your solver"))
    _stop_if_it_wrote(solver, folders)

    for record in records:
        loaded_code += record.loaded_code
    _verify_code(solver, loaded_code)
    return sorted(records, key=lambda record: record.number), attempts


def examine_solver(
    solver: UserSolver, setting: Setting, transmissions: Sequence[Transmission], engine: Engine
) -> tuple[list[DrawRecord], list[OptimumAttempt]]:
    """Return a record for each draw and transmission, and the solver's attempts at known optima."""
    if solver.was_stopped(solver.on_import):
        side_effect = solver.on_import.kind
    else:
        try:
            return _examine_everything(solver, setting, transmissions, engine)
        except _CallsMustNotOverlapError as error:
            side_effect = str(error)
    return _examine_everything(solver.alone(side_effect), setting, transmissions, engine)
