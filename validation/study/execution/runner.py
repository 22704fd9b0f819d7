"""Computing the draws that the checkpoint lacks.

The work comes in cells, each of which is a scheme at one point of the sweep. Draws run side by
side, except those of a user's solver that writes files or starts programs; see `supervisor`.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from refimpl import InputError, Scenario
from refimpl.arrays import BoolArray
from refimpl.files.storage.checkpoint import Store
from validation.harness.parallel.workers import Engine
from validation.harness.user_code.user_solver import Reply, UserSolver
from validation.published.networks import channels_digest
from validation.study.execution.checkpoint_keys import cell_key
from validation.study.execution.supervisor import NEVER_REUSED, Supervisor
from validation.study.execution.tasks import (
    Cell,
    GeneratedChannels,
    Record,
    Task,
    evaluate,
    with_inputs,
)
from validation.study.schemes import SCHEMES

TaskMaker = Callable[[Cell, int], Task]  # from a cell and the number of a draw

_warmed_up: set[tuple[str, str]] = set()  # each scheme and transmission that this process has run


class _Job(NamedTuple):
    """What a worker is sent: a task, with its cell's key in the checkpoint."""

    key: str
    task: Task


class _FinishedJob(NamedTuple):
    """What a worker sends back."""

    key: str
    draw: int
    record: Record
    reply: Reply | None  # of a user's solver, for the files that it read and wrote


def _run_job(job: _Job) -> _FinishedJob:
    """Evaluate a task. This is what runs in a worker."""
    cell = job.task.cell
    _warm_up(cell)
    task = with_inputs(job.task)
    record = evaluate(task)
    if isinstance(cell.source, GeneratedChannels):
        record["channels"] = _channels_digest(task)

    reply = None
    if isinstance(cell.scheme, UserSolver) and task.reply is not None:
        reply = task.reply._replace(design=None)  # It has been scored, and need not travel.
    return _FinishedJob(job.key, task.draw, record, reply)


def _warm_up(cell: Cell) -> None:
    """Load a built-in scheme's kernels once in each process, so that no draw's time includes it."""
    if not isinstance(cell.scheme, str):
        return
    variant = (cell.scheme, cell.solver.transmission)
    if variant in _warmed_up:
        return
    _warmed_up.add(variant)

    tiny_network = Scenario(L=2, R=1, K=1, Mb=1, Mu=1, N=2, kappa2=0).draw()
    one_iteration = replace(cell.solver, streams=1, max_iter=1, starts=1)
    SCHEMES[cell.scheme].design(tiny_network, one_iteration, (0,))


def _channels_digest(task: Task) -> str:
    assert task.channels is not None
    return channels_digest(task.channels)


@dataclass(frozen=True)
class Runner:
    """An engine and the checkpoint that it fills. Users' solvers need a `supervisor`."""

    engine: Engine
    store: Store
    supervisor: Supervisor | None = None

    def complete(
        self, cells: Sequence[Cell], draws: int, task: TaskMaker = Task, label: str | None = None
    ) -> int:
        """Run the missing draws of every cell, draw after draw, and return how many there were.

        `task` makes a draw's task. The default serves for cells whose scenario draws the channels.
        With a `label`, a progress bar is shown.
        """
        cells_by_key = {self._key(cell): cell for cell in cells}
        saved = {}
        reused_by_scheme = Counter[object]()
        for key, cell in cells_by_key.items():
            saved[key] = self._saved_draws(key, cell, draws, task)
            reused_by_scheme[cell.scheme] += int(saved[key].sum())
        missing = draws * len(cells_by_key) - reused_by_scheme.total()

        work = _MissingDraws(self, cells_by_key, saved, task)
        steps = self.engine.track(work.steps(), missing, label) if label else work.steps()
        try:
            for _ in steps:
                pass
        except KeyboardInterrupt:
            with suppress(InputError):
                work.confirm()  # What a solver has just written must not pass for a new input.
            raise
        self.store.commit()

        if self.supervisor is not None and work.solvers:
            reused = {solver: reused_by_scheme[solver] for solver in work.solvers.values()}
            self.supervisor.finish(reused)
        return missing

    def records(self, cell: Cell, draws: int) -> Iterator[Record]:
        """Yield a completed cell's results, in the order of the draws."""
        stored_json = self.store.records(self._key(cell), draws)
        return cast(Iterator[Record], stored_json)

    def forget(self, cells: Sequence[Cell]) -> None:
        """Drop the cells' saved results."""
        for cell in cells:
            self.store.forget(self._key(cell))

    def _key(self, cell: Cell) -> str:
        return cell_key(cell, self._generation(cell))

    def _generation(self, cell: Cell) -> int:
        """Return the number of the state of a user's solver's files; see `solver_inputs`."""
        if not isinstance(cell.scheme, UserSolver):
            return 0
        assert self.supervisor is not None
        return self.supervisor.generation(cell.scheme)

    def _saved_draws(self, key: str, cell: Cell, draws: int, make_task: TaskMaker) -> BoolArray:
        """Mark the draws whose saved results can be reused, in an array of shape (draws,).

        A result on a generator's channels counts only while the generator gives the same ones.
        """
        if self._generation(cell) == NEVER_REUSED:
            return np.zeros(draws, dtype=bool)

        is_saved = self.store.finished(key, draws)
        if isinstance(cell.source, GeneratedChannels):
            for draw in np.flatnonzero(is_saved).tolist():
                record = self.store.record(key, draw)
                digest = _channels_digest(make_task(cell, draw))
                is_saved[draw] = record is not None and record.get("channels") == digest
        return is_saved


class _MissingDraws:
    """The work of one call of `Runner.complete`.

    `cells`, `saved` and `solvers` all go by the cells' keys. `saved` marks each cell's draws that
    are in the checkpoint, and is kept up to date.
    """

    def __init__(
        self,
        runner: Runner,
        cells: Mapping[str, Cell],
        saved: Mapping[str, BoolArray],
        make_task: TaskMaker,
    ) -> None:
        self._runner = runner
        self._cells = cells
        self._saved = saved
        self._make_task = make_task
        self.solvers = {
            key: cell.scheme for key, cell in cells.items() if isinstance(cell.scheme, UserSolver)
        }
        # The users' solvers whose calls may overlap now.
        self._side_by_side: set[UserSolver] = set()
        # The key and the draw of each such call since the last look at the solvers' folders.
        self._unconfirmed: list[tuple[str, int]] = []

    @property
    def _supervisor(self) -> Supervisor:
        assert self._runner.supervisor is not None
        return self._runner.supervisor

    def steps(self) -> Iterator[None]:
        """Do the work, and yield once for each draw that is saved."""
        yield from self._first_calls()
        yield from self._run_cells(alone=False)
        yield from self._run_cells(alone=True)

    def confirm(self) -> None:
        """Look at the solvers' folders, and drop the draws that may have shared a file."""
        if not self.solvers:
            return
        self._supervisor.look(self._side_by_side)
        for key, draw in self._unconfirmed:
            if self._runs_alone(key):
                self._runner.store.forget_draw(key, draw)
                self._saved[key][draw] = False
        self._unconfirmed.clear()

    def _runs_alone(self, key: str) -> bool:
        """Say whether a cell is that of a user's solver that must run one draw at a time."""
        return key in self.solvers and self._supervisor.current(self.solvers[key]).is_alone

    def _first_calls(self) -> Iterator[None]:
        """Call each user's solver once while nothing else runs, to see what it writes."""
        for key, solver in self.solvers.items():
            if self._supervisor.has_started(solver) or self._saved[key].all():
                continue
            cell = replace(self._cells[key], scheme=self._supervisor.start(solver))
            first_missing_draw = int(np.argmin(self._saved[key]))
            job = _Job(key, self._make_task(cell, first_missing_draw))

            [finished] = self._runner.engine.map(_run_job, [job], alone=True)
            self._note_call(finished)
            self._supervisor.look([solver], is_first_call=True)
            self._save(finished)
            yield

    def _run_cells(self, alone: bool) -> Iterator[None]:
        """Run the missing draws of the cells that run `alone`, or else of the other cells.

        A solver that turns out to need running alone is left for later.
        """
        incomplete = [key for key in self._cells if not self._saved[key].all()]
        waiting = [key for key in incomplete if self._runs_alone(key) == alone]
        if not waiting:
            return
        if alone:
            self._side_by_side = set()
        else:
            self._side_by_side = {self.solvers[key] for key in waiting if key in self.solvers}

        # The jobs are not batched, since a batch would hold finished draws back.
        for finished in self._runner.engine.map(_run_job, self._jobs(alone), alone=alone):
            is_users = finished.key in self.solvers
            if is_users:
                self._note_call(finished)
            if is_users and not alone:
                self._unconfirmed.append((finished.key, finished.draw))
                if self._runs_alone(finished.key):
                    continue  # This call does not count, and is made again alone.
            self._save(finished)
            if is_users and self._supervisor.is_time_to_look:
                self.confirm()
            yield
        self.confirm()

    def _jobs(self, alone: bool) -> Iterator[_Job]:
        """Yield the missing draws of the cells that run `alone`, or else of the other cells."""
        draws = max(len(is_saved) for is_saved in self._saved.values())
        for draw in range(draws):
            for key, cell in self._cells.items():
                if self._saved[key][draw] or self._runs_alone(key) != alone:
                    continue
                if key in self.solvers:
                    cell = replace(cell, scheme=self._supervisor.current(self.solvers[key]))
                yield _Job(key, self._make_task(cell, draw))

    def _note_call(self, finished: _FinishedJob) -> None:
        """Tell the supervisor what a call of a user's solver read and did."""
        reply = finished.reply
        assert reply is not None
        self._supervisor.note_call(self.solvers[finished.key], reply.sources, reply.effects)

    def _save(self, finished: _FinishedJob) -> None:
        self._runner.store.add(finished.key, finished.draw, dict(finished.record))
        self._saved[finished.key][finished.draw] = True
