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
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock

from refimpl import Channels, InputError, arguments
from refimpl.choices import Transmission
from validation.harness.effects import Effects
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
    on_import: Effects = field(default=Effects(), compare=False, repr=False)
    is_safe: bool = field(default=False, compare=False)  # the user says that calls may overlap
    is_alone: bool = field(default=False, compare=False)  # the caller makes one call at a time

    def __call__(self, channels: Channels, transmission: Transmission, seed: int = 0) -> Reply:
        """Call it with the global generators seeded. The reply needs `was_stopped` and `verify`."""
        return self._call("design", vars(channels), transmission, seed)

    def draw(self, seed: tuple[int, ...], settings: dict[str, Any]) -> Reply:
        """Call it as a channel generator, `function(rng, **settings)`."""
        return self._call("draw", seed, settings)

    def _call(self, *request: Any) -> Reply:
        with self._turn() if self.is_alone else nullcontext():
            reply = self._ask(*request)
        if reply.failure == "KeyboardInterrupt":
            raise KeyboardInterrupt
        if self.was_stopped(reply.effects):
            close_solvers([self.run])  # it may be in any state
        return reply

    def was_stopped(self, effects: Effects) -> bool:
        """Say whether a call does not count, and must be made again by `alone()`."""
        return bool(effects.kind) and not (self.is_safe or self.is_alone)

    def alone(self, kind: str) -> "UserSolver":
        """Return the solver for a caller that makes one call at a time, and say why."""
        print(
            f"{self.name} {kind}, so it runs one draw at a time. If its calls share no file, give "
            "--parallel-safe.",
            file=sys.stderr,
            flush=True,
        )
        return replace(self, is_alone=True)

    def _turn(self) -> FileLock:
        """Return the lock by which this user's runs in one working folder take turns."""
        place = f"{Path.home()} {os.path.realpath(self.folders[-1])}"
        name = hashlib.sha256(os.fsencode(place)).hexdigest()[:16]
        return FileLock(Path(tempfile.gettempdir(), f"irs-cellfree-{name}.lock"))

    def _ask(self, *request: Any) -> Reply:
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
        _processes[self.run].send(self.is_safe or self.is_alone, *request)
        return _processes[self.run].receive(self.time_limit)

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


def find_solver(
    name: str,
    folders: Sequence[str],
    time_limit: float | None = None,
    is_safe: bool = False,
    example: str = "my_solver:design",
) -> UserSolver:
    """Import a solver once, or say why that fails."""
    module, _, attribute = name.partition(":")
    if not module or not attribute.isidentifier() or module.endswith(".py"):
        raise InputError(f"{name}: expected MODULE:FUNCTION, as in {example}")
    solver = UserSolver(name, tuple(folders), time_limit)
    imported = solver.start()
    if imported.failure:
        _processes.pop(solver.run).close()
        raise InputError(f"{name}: cannot be imported ({imported.failure})")
    return replace(solver, sources=imported.sources, on_import=imported.effects, is_safe=is_safe)


@atexit.register
def close_solvers(runs: Sequence[str] | None = None) -> None:
    """End the solver processes that this worker holds: those of the given runs, or all."""
    for run in set(_processes).intersection(_processes if runs is None else runs):
        _processes.pop(run).close()


def started_solvers() -> list[str]:
    """Return the runs whose solvers this process has started."""
    return list(_processes)


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    """Add --parallel-safe, and --time-limit, whose value `time_limit` reads."""
    text = "calls of your solver may overlap, though it writes files or starts programs"
    parser.add_argument("--parallel-safe", action="store_true", help=text)
    text = "for each call of your solver or generator; a solver's draw that takes longer has failed"
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help=text)


def time_limit(options: argparse.Namespace) -> float | None:
    """Return the checked --time-limit."""
    given = options.time_limit
    return None if given is None else arguments.real("--time-limit", given, 0.001)
