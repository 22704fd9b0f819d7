"""Computing whatever the checkpoint lacks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from refimpl import Channels, InputError, Scenario
from validation.harness.workers import Engine
from validation.study.checkpoint import Store
from validation.study.keys import cell_key, scheme_fingerprint
from validation.study.tasks import Cell, Record, Task, evaluate, scheme_of

ChannelSource = Callable[[Cell, int], Channels | None]
_warmed: set[tuple[str, str]] = set()


def _warm_up(task: Task) -> None:
    """Load a built-in scheme's kernels once in each process, so that no draw's time includes it."""
    cell = task.cell
    if isinstance(cell.scheme, str) and (cell.scheme, cell.solver.transmission) not in _warmed:
        _warmed.add((cell.scheme, cell.solver.transmission))
        tiny = Scenario(L=2, R=1, K=1, Mb=1, Mu=1, N=2).draw()
        scheme_of(cell).design(tiny, replace(cell.solver, streams=1, max_iter=1, starts=1), (0,))


def _evaluate(job: tuple[str, str, Task]) -> tuple[str, int, Record]:
    key, fingerprint, task = job
    if scheme_fingerprint(task.cell.scheme) != fingerprint:
        raise InputError(
            "a worker has other solver code, or other versions of NumPy, SciPy or Numba, than "
            "this command; install the same on both and restart the workers"
        )
    _warm_up(task)
    return key, task.draw, evaluate(task)


@dataclass(frozen=True)
class Runner:
    """An engine and the checkpoint that it fills."""

    engine: Engine
    store: Store

    def complete(
        self,
        cells: Sequence[Cell],
        draws: int,
        channels: ChannelSource = lambda cell, draw: None,
        label: str | None = None,
    ) -> int:
        """Run the missing draws of every cell, draw after draw; return how many there were."""
        keyed = {cell_key(cell): cell for cell in cells}
        done = {key: self.store.finished(key, draws) for key in keyed}
        missing = sum(int(draws - marks.sum()) for marks in done.values())
        jobs = (
            (key, scheme_fingerprint(cell.scheme), Task(cell, draw, channels(cell, draw)))
            for draw in range(draws)
            for key, cell in keyed.items()
            if not done[key][draw]
        )
        if missing:
            results = self.engine.map(_evaluate, jobs, batched=True)
            for result in self.engine.track(results, missing, label) if label else results:
                self.store.add(*result)
            self.store.commit()
        return missing

    def records(self, cell: Cell, draws: int) -> Iterator[Record]:
        """Yield a completed cell's results in order."""
        return self.store.records(cell_key(cell), draws)
