"""Computing whatever the checkpoint lacks."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from refimpl import Scenario
from refimpl.arrays import RealArray
from refimpl.files.checkpoint import Store
from validation.harness.user_solver import UserSolver
from validation.harness.workers import Engine
from validation.published.networks import channels_digest
from validation.study.keys import cell_key
from validation.study.ledger import Ledger
from validation.study.schemes import SCHEMES
from validation.study.tasks import Cell, Generated, Record, Task, evaluate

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
    """An engine and the checkpoint that it fills. No solver is taken to read the `inputs`."""

    engine: Engine
    store: Store
    inputs: Collection[Path] = ()
    _ledgers: dict[UserSolver, Ledger] = field(default_factory=dict)

    def _ledger(self, cell: Cell) -> Ledger | None:
        if not isinstance(solver := cell.scheme, UserSolver):
            return None
        if solver not in self._ledgers:
            self._ledgers[solver] = Ledger(solver, self.store, self.inputs)
        return self._ledgers[solver]

    def _key(self, cell: Cell) -> str:
        return cell_key(cell, ledger.generation if (ledger := self._ledger(cell)) else 0)

    def forget(self, cells: Sequence[Cell]) -> None:
        """Drop the cells' saved results."""
        for cell in cells:
            self.store.forget(self._key(cell))

    def _pass(
        self,
        cells: Mapping[str, Cell],
        done: Mapping[str, RealArray],
        task: TaskSource,
        alone: bool,
    ) -> Iterator[None]:
        """Run the missing draws of the cells that must run `alone`, or of the others.

        A solver that turns out to need that is left for the next pass.
        """
        ledgers = {key: ledger for key, cell in cells.items() if (ledger := self._ledger(cell))}
        for key in (key for key in ledgers if not done[key].all()):
            ledgers[key].prepare()
        solvers, stopped = {key: ledger.solver for key, ledger in ledgers.items()}, set[Ledger]()
        own = {
            key: replace(cell, scheme=solvers.get(key, cell.scheme))
            for key, cell in cells.items()
            if (key in solvers and solvers[key].is_alone) == alone and not done[key].all()
        }
        jobs = (
            (key, task(cell, draw))
            for draw in range(max(map(len, done.values()), default=0))
            for key, cell in own.items()
            if not done[key][draw] and ledgers.get(key) not in stopped
        )
        # No batches: one would hold finished draws back.
        for key, draw, record in self.engine.map(_evaluate, jobs, alone=alone) if own else ():
            if key in ledgers:
                ledgers[key].note_code(record.pop("sources"))
                ledgers[key].note_effects(effects := record.pop("effects"))
                for ledger in self._ledgers.values():
                    ledger.note_written(effects.written)
                if solvers[key].was_stopped(effects):
                    stopped.add(ledgers[key])
                    continue
            self.store.add(key, draw, record)
            done[key][draw] = True
            yield

    def _finished(self, key: str, cell: Cell, draws: int, task: TaskSource) -> RealArray:
        """Mark the saved draws. A generator's count only while it gives the same channels."""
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
        work = (step for alone in (False, True) for step in self._pass(keyed, done, task, alone))
        for _ in self.engine.track(work, missing, label) if label else work:
            pass
        self.store.commit()
        for solver, ledger in self._ledgers.items():
            ledger.close(reused[solver])
        return missing

    def records(self, cell: Cell, draws: int) -> Iterator[Record]:
        """Yield a completed cell's results in order."""
        return self.store.records(self._key(cell), draws)
