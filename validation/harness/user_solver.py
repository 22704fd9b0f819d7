"""A user's own solver, named as module:function.

It runs in a process of its own, started afresh for each run. So it is the code on disk that runs,
and a crash or a hang costs one draw.
"""

import argparse
import atexit
import hashlib
import json
import os
import sys
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from refimpl import Channels, InputError, arguments
from validation.harness.solver_process import Reply, SolverProcess
from validation.harness.user_code import Sources, changed

IMPORT_SECONDS = 120.0  # the least that a time limit allows for importing the solver
_processes: dict[str, SolverProcess] = {}


@dataclass(frozen=True)
class UserSolver:
    """`function(channels, transmission) -> (W, theta)`, which any worker can call."""

    name: str
    folders: tuple[str, ...]  # searched before the installed packages; the last is the current one
    time_limit: float | None = None
    sources: Sources = field(default_factory=dict, compare=False, repr=False)  # loaded on import
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, channels: Channels, transmission: str, seed: int = 0) -> Reply:
        """Call it with the global generators seeded. Pass the reply's sources to `verify`."""
        if self.run not in _processes or not _processes[self.run].alive:
            imported = self.start()
            if imported.failure:
                raise InputError(
                    f"{self.name}: a worker cannot import it ({imported.failure}); it must be at "
                    "the same path on every machine"
                )
            if differing := set(imported.sources.items()) ^ set(self.sources.items()):
                _processes.pop(self.run).close()
                raise self.stale(sorted({name for name, _ in differing}))
        _processes[self.run].send(vars(channels), transmission, seed)
        reply = _processes[self.run].receive(self.time_limit)
        if reply.failure == "KeyboardInterrupt":
            raise KeyboardInterrupt
        return reply

    @cached_property
    def fingerprint(self) -> str:
        """A hash of its name, and of the code that importing it loads."""
        return hashlib.sha256(
            json.dumps([self.name, sorted(self.sources.items())]).encode()
        ).hexdigest()

    def start(self) -> Reply:
        """Start its process in this worker, and wait for the import."""
        _processes[self.run] = process = SolverProcess(self.name, self.folders)
        return process.receive(self.time_limit and max(self.time_limit, IMPORT_SECONDS))

    def differing(self, sources: Sources) -> list[str]:
        """Return the sources that are not what this machine has on disk now."""
        return changed(sources, [*self.folders, *map(os.path.abspath, sys.path)])

    def verify(self, sources: Sources) -> None:
        """Refuse a result of code other than that on disk."""
        if names := self.differing(sources):
            raise self.stale(names)

    def stale(self, names: Sequence[str]) -> InputError:
        """Return the error for code that has changed."""
        return InputError(
            f"{self.name}: {', '.join(names[:3]) or 'its code'} changed during the run, or a "
            "worker has another copy. No results were mixed; run the command again"
        )


def find_solver(name: str, folders: Sequence[str], time_limit: float | None = None) -> UserSolver:
    """Import a solver once, or say why that fails."""
    module, _, attribute = name.partition(":")
    if not module or not attribute.isidentifier() or module.endswith(".py"):
        raise InputError(f"{name}: expected MODULE:FUNCTION, as in my_solver:design")
    solver = UserSolver(name, tuple(folders), time_limit)
    imported = solver.start()
    if imported.failure:
        _processes.pop(solver.run).close()
        raise InputError(f"{name}: cannot be imported ({imported.failure})")
    return replace(solver, sources=imported.sources)


@atexit.register
def close_solvers(runs: Sequence[str] | None = None) -> None:
    """End the solver processes that this worker holds: those of the given runs, or all."""
    for run in set(_processes).intersection(_processes if runs is None else runs):
        _processes.pop(run).close()


def started_solvers() -> list[str]:
    """Return the runs whose solvers this process has started."""
    return list(_processes)


def add_time_limit(parser: argparse.ArgumentParser) -> None:
    """Add --time-limit, whose value `time_limit` reads."""
    text = "for each call of your solver; a draw that takes longer is recorded as failed"
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help=text)


def time_limit(options: argparse.Namespace) -> float | None:
    """Return the checked --time-limit."""
    given = options.time_limit
    return None if given is None else arguments.real("--time-limit", given, 0.001)
