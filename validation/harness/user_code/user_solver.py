"""A user's own solver: a function, or its name as module:function.

It runs in a `host` of its own, started afresh for each run. So for a name it is the code on disk
that runs, and a crash or a hang costs one draw.
"""

import argparse
import atexit
import hashlib
import json
import os
import tempfile
import uuid
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from refimpl import Channels, Design, InputError, arguments
from refimpl.choices import Transmission
from refimpl.terminal.console import say
from validation.harness.hosts.host_process import (
    HostEndedError,
    HostProcess,
    TimeLimitError,
    end_hosts,
)
from validation.harness.locks import holding_lock
from validation.harness.user_code.checksums import FileNames, Sources, is_code
from validation.harness.user_code.effects import Effects
from validation.harness.user_code.functions import pickled_by_value

IMPORT_SECONDS = 120.0  # the least that a time limit allows for importing the solver
_SERVER = "validation.harness.user_code.solver_host"
_processes: dict[str, HostProcess] = {}  # by run
_found_here: set[str] = set()  # the runs that began in this process


class Reply(NamedTuple):
    """A design or the cause of its absence, the solver's own time, and what it read and did.

    A channel generator replies with `channels`, the keywords of a `Channels`, and no design.
    """

    design: Design | None
    failure: str
    seconds: float
    sources: Sources
    effects: Effects = Effects()
    channels: dict[str, Any] | None = None


def _reply(process: HostProcess, request: tuple[Any, ...], limit: float | None) -> Reply:
    try:
        design, failure, seconds, sources, effects, channels = process.ask(request, limit)
    except HostEndedError as ending:
        return Reply(None, f"the solver's process {ending}", 0.0, {})
    except TimeLimitError:
        return Reply(None, f"no answer within the time limit of {limit:g} s", 0.0, {})
    return Reply(design, failure, seconds, sources, Effects(*effects), channels)


@dataclass(frozen=True)
class UserSolver:
    """`function(channels, transmission) -> (W, theta)`, which any worker can call."""

    name: str
    folders: tuple[str, ...]  # searched before the installed packages; the last is the current one
    time_limit: float | None = None
    sources: Sources = field(default_factory=dict, compare=False, repr=False)  # read on import
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    on_import: Effects = field(default=Effects(), compare=False, repr=False)
    is_safe: bool = field(default=False, compare=False)  # the user says that calls may overlap
    is_alone: bool = field(default=False, compare=False)  # the caller makes one call at a time
    pickled: bytes | None = field(default=None, compare=False, repr=False)  # a function as such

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
        say(
            f"{self.name} {kind}, so it runs one draw at a time. If its calls share no file, give "
            "--parallel-safe."
        )
        return replace(self, is_alone=True)

    def _turn(self) -> AbstractContextManager[None]:
        """Return the lock by which this user's runs in one working folder take turns."""
        place = f"{Path.home()} {os.path.realpath(self.folders[-1])}"
        name = hashlib.sha256(os.fsencode(place)).hexdigest()[:16]
        path = Path(tempfile.gettempdir(), f".irs-cellfree-{name}.lock")
        return holding_lock(path, "set TMPDIR to a folder on a local disk")

    def _ask(self, *request: Any) -> Reply:
        if self.run not in _processes or not _processes[self.run].alive:
            imported = self.start()
            if imported.failure:
                raise InputError(
                    f"{self.name}: a worker cannot import it ({imported.failure}); it must be at "
                    "the same path on every machine"
                )
            if differing := set(_code(imported.sources).items()) ^ set(self.code.items()):
                _processes.pop(self.run).close()
                raise self.stale(sorted({name for name, _ in differing}))
        may_have_effects = self.is_safe or self.is_alone
        return _reply(_processes[self.run], (may_have_effects, *request), self.time_limit)

    @property
    def code(self) -> Sources:
        """The code that importing it loads."""
        return _code(self.sources)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of its name and its `code`."""
        described = json.dumps([self.name, sorted(self.code.items())])
        return hashlib.sha256(described.encode()).hexdigest()

    def start(self) -> Reply:
        """Start its host in this worker, and wait for the import."""
        for run in [run for run, process in _processes.items() if not process.alive]:
            _processes.pop(run).close()
        here = self.folders[-1] if os.path.isdir(self.folders[-1]) else None
        process = _processes[self.run] = HostProcess(_SERVER, here, tag=self.run)
        limit = self.time_limit and max(self.time_limit, IMPORT_SECONDS)
        return _reply(process, (self.name, self.pickled, self.folders), limit)

    def verify(self, sources: Sources) -> None:
        """Refuse a result of code other than that on disk."""
        if names := FileNames(self.folders).changed(sources):
            raise self.stale(names)

    def stale(self, names: Sequence[str]) -> InputError:
        """Return the error for code that has changed."""
        return InputError(
            f"{self.name}: {', '.join(names[:3]) or 'its code'} changed during the run, or a "
            "worker has another copy. No results were mixed; run the command again"
        )


def _code(sources: Sources) -> Sources:
    return {name: known for name, known in sources.items() if is_code(name)}


def find_solver(
    name: str,
    folders: Sequence[str],
    time_limit: float | None = None,
    is_safe: bool = False,
    example: str = "my_solver:design",
    function: Callable[..., Any] | None = None,
) -> UserSolver:
    """Import a solver once, or say why that fails. A `function` is sent to its host as it is."""
    pickled = None
    if function is not None:
        pickled = pickled_by_value(name, function)
    else:
        module, _, attribute = name.partition(":")
        if not module or not attribute.isidentifier() or module.endswith(".py"):
            raise InputError(f"{name}: expected MODULE:FUNCTION, as in {example}")
    solver = UserSolver(name, tuple(folders), time_limit, pickled=pickled)
    _found_here.add(solver.run)
    imported = solver.start()
    if imported.failure:
        _processes.pop(solver.run).close()
        raise InputError(f"{name}: cannot be imported ({imported.failure})")
    return replace(solver, sources=imported.sources, on_import=imported.effects, is_safe=is_safe)


def close_solvers(runs: Sequence[str] | None = None) -> None:
    """End the solvers' hosts that this process holds: those of the given runs, or all."""
    for run in set(_processes).intersection(_processes if runs is None else runs):
        _processes.pop(run).close()


@atexit.register
def end_all_solvers() -> None:
    """End the hosts of this process, and those that its local workers hold for its solvers."""
    close_solvers()
    while _found_here:
        end_hosts(_found_here.pop())


def started_solvers() -> list[str]:
    """Return the runs whose solvers this process has started."""
    return list(_found_here)


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    """Add --parallel-safe, and --time-limit, whose value `time_limit` reads."""
    text = "calls of your solver may overlap, though it writes files or starts programs"
    parser.add_argument("--parallel-safe", action="store_true", help=text)
    text = "for each call of your solver or generator; a solver's draw that takes longer has failed"
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help=text)


def time_limit(given: Any) -> float | None:
    """Return the checked value of --time-limit."""
    return None if given is None else arguments.real("--time-limit", given, 0.001)
