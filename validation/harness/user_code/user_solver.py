"""A user's own solver or channel generator: a function, or its name as module:function.

It runs in a host, which is a child process of its own, started afresh for each run. So for a name
it is the code on disk that runs, and a crash or a hang costs one draw.

A `UserSolver` only describes the function, and can be sent to any worker. Each process that calls
it starts a host for it at the first call, and keeps that host for the later ones.
"""

import argparse
import atexit
import hashlib
import json
import os
import tempfile
import uuid
from collections.abc import Mapping, Sequence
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
from validation.harness.user_code.functions import UserFunction, pickled_by_value
from validation.harness.user_code.messages import (
    INTERRUPTED,
    Answer,
    DesignRequest,
    DrawRequest,
    ImportRequest,
)

_LEAST_IMPORT_SECONDS = 120.0  # A shorter time limit still allows this for importing the solver.
_LEAST_TIME_LIMIT = 0.001  # seconds
_MOST_FILES_NAMED = 3  # in one message
_HOST_MODULE = "validation.harness.user_code.solver_host"

# The hosts that this process holds, by their solvers' `run`
_hosts: dict[str, HostProcess] = {}
# The `run` of each solver that was found in this process, whose workers may hold more hosts for it
_runs_begun_here: set[str] = set()


class Reply(NamedTuple):
    """What one call gave. A channel generator replies with `channels`, and no design."""

    design: Design | None
    failure: str  # why it gave nothing, or else empty
    seconds: float  # the solver's own time
    sources: Sources  # the files that it has read
    effects: Effects = Effects()
    channels: dict[str, Any] | None = None  # the keywords of a `Channels`


@dataclass(frozen=True)
class UserSolver:
    """`function(channels, transmission) -> (W, theta)`, which any worker can call.

    `find_solver` makes one. A copy with another `is_safe` or `is_alone` is still equal to it.
    """

    name: str
    # These are searched before the installed packages. The last is the current folder.
    folders: tuple[str, ...]
    time_limit: float | None = None  # seconds for each call
    # The files that importing it read
    sources: Sources = field(default_factory=dict, compare=False, repr=False)
    # Tells this run's hosts from any other's
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    on_import: Effects = field(default=Effects(), compare=False, repr=False)
    is_safe: bool = field(default=False, compare=False)  # The user says that calls may overlap.
    is_alone: bool = field(default=False, compare=False)  # The caller makes one call at a time.
    # The function itself, if it was given in place of a name
    pickled: bytes | None = field(default=None, compare=False, repr=False)

    def __call__(self, channels: Channels, transmission: Transmission, seed: int = 0) -> Reply:
        """Call it as a solver, with NumPy's and Python's global generators seeded.

        The caller must still check the reply, with `was_stopped` and `verify`.
        """
        request = DesignRequest(
            kind="design",
            may_have_effects=self._may_have_effects,
            channels=vars(channels),
            transmission=transmission,
            seed=seed,
        )
        return self._call(request)

    def draw(self, seed: tuple[int, ...], settings: Mapping[str, object]) -> Reply:
        """Call it as a channel generator, `function(rng, **settings)`."""
        request = DrawRequest(
            kind="draw", may_have_effects=self._may_have_effects, seed=seed, settings=settings
        )
        return self._call(request)

    @property
    def code(self) -> Sources:
        """The checksums of the code that importing it loads."""
        return _code_among(self.sources)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of its name and its `code`."""
        description = json.dumps([self.name, sorted(self.code.items())])
        return hashlib.sha256(description.encode()).hexdigest()

    def was_stopped(self, effects: Effects) -> bool:
        """Say whether a call with these effects does not count, and must be made `alone`."""
        return bool(effects.kind) and not self._may_have_effects

    def alone(self, kind: str) -> "UserSolver":
        """Return the solver for a caller that makes one call at a time, and tell the user why.

        `kind` is the kind of effect that it was seen to have.
        """
        say(
            f"{self.name} {kind}, so it runs one draw at a time. If its calls share no file, give "
            "--parallel-safe."
        )
        return replace(self, is_alone=True)

    def verify(self, sources: Sources) -> None:
        """Refuse a result that came from other files than those now on disk."""
        changed_names = FileNames(self.folders).changed(sources)
        if changed_names:
            raise self.stale(changed_names)

    def stale(self, names: Sequence[str]) -> InputError:
        """Return the error for files that have changed during the run."""
        what_changed = ", ".join(names[:_MOST_FILES_NAMED]) if names else "its code"
        return InputError(
            f"{self.name}: {what_changed} changed during the run, or a worker has another copy. "
            "No results were mixed; run the command again"
        )

    @property
    def _may_have_effects(self) -> bool:
        """Whether a call may write files and start programs, since that can disturb no other."""
        return self.is_safe or self.is_alone

    def _call(self, request: DesignRequest | DrawRequest) -> Reply:
        with self._taking_turns():
            reply = _ask(self._running_host(), request, self.time_limit)
        if reply.failure == INTERRUPTED:
            raise KeyboardInterrupt
        if self.was_stopped(reply.effects):
            close_solvers([self.run])  # It was stopped midway, and may be in any state.
        return reply

    def _taking_turns(self) -> AbstractContextManager[None]:
        """Return the lock by which this user's runs in one working folder take turns.

        A solver whose calls may overlap needs none.
        """
        if not self.is_alone:
            return nullcontext()
        user_and_folder = f"{Path.home()} {os.path.realpath(self.folders[-1])}"
        digest = hashlib.sha256(os.fsencode(user_and_folder)).hexdigest()[:16]
        path = Path(tempfile.gettempdir(), f".irs-cellfree-{digest}.lock")
        return holding_lock(path, "set TMPDIR to a folder on a local disk")

    def _running_host(self) -> HostProcess:
        """Return its host in this process. A new one must import the same code as the first did."""
        if self.run in _hosts and _hosts[self.run].is_alive:
            return _hosts[self.run]

        imported = _start_host(self)
        if imported.failure:
            raise InputError(
                f"{self.name}: a worker cannot import it ({imported.failure}); it must be at "
                "the same path on every machine"
            )
        changed_names = _differing_names(_code_among(imported.sources), self.code)
        if changed_names:
            close_solvers([self.run])
            raise self.stale(changed_names)
        return _hosts[self.run]


def _code_among(sources: Sources) -> Sources:
    return {name: checksum for name, checksum in sources.items() if is_code(name)}


def _differing_names(first: Sources, second: Sources) -> list[str]:
    """Return the files that only one of the two has, or whose checksums differ."""
    all_names = first.keys() | second.keys()
    return sorted(name for name in all_names if first.get(name) != second.get(name))


def _failed(failure: str) -> Reply:
    return Reply(design=None, failure=failure, seconds=0.0, sources={})


def _ask(
    host: HostProcess, request: ImportRequest | DesignRequest | DrawRequest, limit: float | None
) -> Reply:
    """Return a host's reply to a request. A crash or a hang is a failure like any other."""
    try:
        answer: Answer = host.ask(request, limit)
    except HostEndedError as how_it_ended:
        return _failed(f"the solver's process {how_it_ended}")
    except TimeLimitError:
        return _failed(f"no answer within the time limit of {limit:g} s")

    return Reply(
        design=answer["design"],
        failure=answer["failure"],
        seconds=answer["seconds"],
        sources=answer["sources"],
        effects=Effects(*answer["effects"]),
        channels=answer["channels"],
    )


def _start_host(solver: UserSolver) -> Reply:
    """Start a solver's host in this process, and return its reply to the import."""
    ended_runs = [run for run, host in _hosts.items() if not host.is_alive]
    close_solvers(ended_runs)

    working_folder = solver.folders[-1]
    if os.path.isdir(working_folder):
        host = HostProcess(_HOST_MODULE, working_folder, tag=solver.run)
    else:  # A worker on another machine may not have it.
        host = HostProcess(_HOST_MODULE, tag=solver.run)
    _hosts[solver.run] = host

    import_limit = None
    if solver.time_limit is not None:
        import_limit = max(solver.time_limit, _LEAST_IMPORT_SECONDS)
    request = ImportRequest(name=solver.name, pickled=solver.pickled, folders=solver.folders)
    return _ask(host, request, import_limit)


def find_solver(
    name: str,
    folders: Sequence[str],
    time_limit: float | None = None,
    is_safe: bool = False,
    example: str = "my_solver:design",
    function: UserFunction | None = None,
) -> UserSolver:
    """Import a solver once and return it, or say why that fails.

    `name` is module:function, and the error for any other form shows the `example`. If the
    `function` itself is given, it is sent to its host as it is, and `name` is only a label.
    """
    if function is None:
        pickled = None
        module, _, attribute = name.partition(":")
        if not module or not attribute.isidentifier() or module.endswith(".py"):
            raise InputError(f"{name}: expected MODULE:FUNCTION, as in {example}")
    else:
        pickled = pickled_by_value(name, function)

    solver = UserSolver(name, tuple(folders), time_limit, pickled=pickled)
    _runs_begun_here.add(solver.run)
    imported = _start_host(solver)
    if imported.failure:
        close_solvers([solver.run])
        raise InputError(f"{name}: cannot be imported ({imported.failure})")
    return replace(solver, sources=imported.sources, on_import=imported.effects, is_safe=is_safe)


def close_solvers(runs: Sequence[str] | None = None) -> None:
    """End the solvers' hosts that this process holds: those of the given runs, or all."""
    if runs is None:
        runs = list(_hosts)
    for run in runs:
        if run in _hosts:
            _hosts.pop(run).close()


@atexit.register
def end_all_solvers() -> None:
    """End the hosts of this process, and those that its local workers hold for its solvers."""
    close_solvers()
    while _runs_begun_here:
        end_hosts(tag=_runs_begun_here.pop())


def started_solvers() -> list[str]:
    """Return the `run` of each solver that `find_solver` has started in this process."""
    return list(_runs_begun_here)


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    """Add --parallel-safe and --time-limit to a command. `time_limit` checks the second."""
    parser.add_argument(
        "--parallel-safe",
        action="store_true",
        help="calls of your solver may overlap, though it writes files or starts programs",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=(
            "for each call of your solver or generator; a solver's draw that takes longer has "
            "failed"
        ),
    )


def time_limit(value: object) -> float | None:
    """Return the checked value of --time-limit in seconds, or None if there is no limit."""
    if value is None:
        return None
    return arguments.real("--time-limit", value, low=_LEAST_TIME_LIMIT)
