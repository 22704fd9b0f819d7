"""Computing whatever the checkpoint lacks."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from refimpl import InputError, Scenario
from refimpl.arrays import BoolArray
from refimpl.files.storage.checkpoint import Store
from validation.harness.parallel.workers import Engine
from validation.harness.user_code.user_solver import UserSolver
from validation.published.networks import channels_digest
from validation.study.execution.keys import cell_key
from validation.study.execution.supervisor import NEVER_REUSED, Supervisor
from validation.study.execution.tasks import Cell, Generated, Record, Task, evaluate
from validation.study.schemes import SCHEMES

TaskSource = Callable[[Cell, int], Task]
_warmed: set[tuple[str, str]] = set()


def _warm_up(cell: Cell) -> None:
    """Load a built-in scheme's kernels once in each process, so that no draw's time includes it."""
    if isinstance(cell.scheme, str) and (cell.scheme, cell.solver.transmission) not in _warmed:
        _warmed.add((cell.scheme, cell.solver.transmission))
        tiny = Scenario(L=2, R=1, K=1, Mb=1, Mu=1, N=2, kappa2=0).draw()
        SCHEMES[cell.scheme].design(
            tiny, replace(cell.solver, streams=1, max_iter=1, starts=1), (0,)
        )


def _evaluate(job: tuple[str, Task]) -> tuple[str, int, Record]:
    key, task = job
    _warm_up(task.cell)
    record = evaluate(task)
    if isinstance(task.cell.source, Generated):
        record["channels"] = _digest(task)
    return key, task.draw, record


def _digest(task: Task) -> str:
    assert task.channels is not None
    return channels_digest(task.channels)


@dataclass(frozen=True)
class Runner:
    """An engine and the checkpoint that it fills. Users' solvers need a `supervisor`."""

    engine: Engine
    store: Store
    supervisor: Supervisor | None = None

    def _generation(self, cell: Cell) -> int:
        if not isinstance(cell.scheme, UserSolver):
            return 0
        assert self.supervisor is not None
        return self.supervisor.generation(cell.scheme)

    def _key(self, cell: Cell) -> str:
        return cell_key(cell, self._generation(cell))

    def forget(self, cells: Sequence[Cell]) -> None:
        """Drop the cells' saved results."""
        for cell in cells:
            self.store.forget(self._key(cell))

    def _finished(self, key: str, cell: Cell, draws: int, task: TaskSource) -> BoolArray:
        """Mark the saved draws. A generator's count only while it gives the same channels."""
        if self._generation(cell) == NEVER_REUSED:
            return np.zeros(draws, dtype=bool)
        done = self.store.finished(key, draws)
        if isinstance(cell.source, Generated):
            for draw in np.flatnonzero(done).tolist():
                record = self.store.record(key, draw) or {}
                done[draw] = record.get("channels") == _digest(task(cell, draw))
        return done

    def complete(
        self, cells: Sequence[Cell], draws: int, task: TaskSource = Task, label: str | None = None
    ) -> int:
        """Run the missing draws of every cell, draw after draw; return how many there were."""
        keyed = {self._key(cell): cell for cell in cells}
        done = {key: self._finished(key, cell, draws, task) for key, cell in keyed.items()}
        reused = Counter[object]()
        for key, cell in keyed.items():
            reused[cell.scheme] += int(done[key].sum())
        missing = draws * len(keyed) - reused.total()
        work = _Work(self, keyed, done, task)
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
            self.supervisor.finish({solver: reused[solver] for solver in work.solvers.values()})
        return missing

    def records(self, cell: Cell, draws: int) -> Iterator[Record]:
        """Yield a completed cell's results in order."""
        return self.store.records(self._key(cell), draws)


class _Work:
    """The missing draws of some cells. `done` marks the saved draws under each cell's key."""

    def __init__(
        self,
        runner: Runner,
        cells: Mapping[str, Cell],
        done: Mapping[str, BoolArray],
        task: TaskSource,
    ) -> None:
        self._runner = runner
        self._cells = cells
        self._done = done
        self._task = task
        self.solvers = {
            key: cell.scheme for key, cell in cells.items() if isinstance(cell.scheme, UserSolver)
        }
        # Users' draws that were computed side by side, since the last look at their folders.
        self._unconfirmed: list[tuple[str, int]] = []
        self._side_by_side: set[UserSolver] = set()  # the solvers whose calls may overlap now

    @property
    def _supervisor(self) -> Supervisor:
        assert self._runner.supervisor is not None
        return self._runner.supervisor

    def steps(self) -> Iterator[None]:
        """Yield once for each draw that is saved."""
        yield from self._first_calls()
        yield from self._pass(alone=False)
        yield from self._pass(alone=True)

    def _runs_alone(self, key: str) -> bool:
        return key in self.solvers and self._supervisor.current(self.solvers[key]).is_alone

    def _first_calls(self) -> Iterator[None]:
        """Call each user's solver once while nothing else runs, to see what it writes."""
        for key, solver in self.solvers.items():
            if self._supervisor.has_started(solver) or self._done[key].all():
                continue
            cell = replace(self._cells[key], scheme=self._supervisor.start(solver))
            draw = int(np.argmin(self._done[key]))
            jobs = [(key, self._task(cell, draw))]
            [(_, _, record)] = self._runner.engine.map(_evaluate, jobs, alone=True)
            self._supervisor.note_call(solver, record.pop("sources"), record.pop("effects"))
            self._supervisor.look([solver], is_first_call=True)
            self._save(key, draw, record)
            yield

    def _jobs(self, alone: bool) -> Iterator[tuple[str, Task]]:
        """Yield the missing draws of the cells that run `alone`, or of the others."""
        for draw in range(max(map(len, self._done.values()))):
            for key, cell in self._cells.items():
                if self._done[key][draw] or self._runs_alone(key) != alone:
                    continue
                if key in self.solvers:
                    cell = replace(cell, scheme=self._supervisor.current(self.solvers[key]))
                yield key, self._task(cell, draw)

    def _pass(self, alone: bool) -> Iterator[None]:
        """Run those draws. A solver that turns out to need running alone is left for later."""
        waiting = [key for key in self._cells if not self._done[key].all()]
        waiting = [key for key in waiting if self._runs_alone(key) == alone]
        if not waiting:
            return
        self._side_by_side = set()
        if not alone:
            self._side_by_side = {self.solvers[key] for key in waiting if key in self.solvers}
        # No batches: one would hold finished draws back.
        for key, draw, record in self._runner.engine.map(_evaluate, self._jobs(alone), alone=alone):
            if key in self.solvers:
                solver = self.solvers[key]
                self._supervisor.note_call(solver, record.pop("sources"), record.pop("effects"))
                if not alone:
                    self._unconfirmed.append((key, draw))
                    if self._runs_alone(key):
                        continue
            self._save(key, draw, record)
            if key in self.solvers and self._supervisor.is_time_to_look:
                self.confirm()
            yield
        self.confirm()

    def _save(self, key: str, draw: int, record: Record) -> None:
        self._runner.store.add(key, draw, record)
        self._done[key][draw] = True

    def confirm(self) -> None:
        """Look at the solvers' folders. Drop the draws that may have shared a file."""
        if not self.solvers:
            return
        self._supervisor.look(self._side_by_side)
        for key, draw in self._unconfirmed:
            if self._runs_alone(key):
                self._runner.store.forget_draw(key, draw)
                self._done[key][draw] = False
        self._unconfirmed.clear()
