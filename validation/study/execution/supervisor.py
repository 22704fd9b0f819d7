"""Looking after users' solvers during a study: what may be reused, and whose calls may overlap.

Two calls that share a file could mix their draws. So each solver's first call is made alone, and
one that writes a file or starts a program, then or later, goes on one draw at a time.
"""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from refimpl.files.storage.checkpoint import Store
from refimpl.terminal.console import say
from validation.harness.user_code.checksums import Sources
from validation.harness.user_code.effects import WRITES, Effects
from validation.harness.user_code.folders import MOST_FILES, FolderWatch
from validation.harness.user_code.user_solver import UserSolver
from validation.study.execution.ledger import Ledger, TooManyFilesError

NEVER_REUSED = -1  # the generation of results whose inputs are not known


def _spellings(paths: Iterable[Path]) -> set[str]:
    """A file may be reached through a link, or by its real path."""
    spellings = set()
    for path in paths:
        spellings |= {os.path.abspath(path), os.path.realpath(path)}
    return spellings


class Supervisor:
    """The users' solvers of one study. They all have the same folders."""

    def __init__(
        self, solvers: Collection[UserSolver], store: Store, left_out: Iterable[Path]
    ) -> None:
        folders = dict.fromkeys(folder for solver in solvers for folder in solver.folders)
        self._folders = FolderWatch(folders, _spellings(left_out))
        self._current = {solver: solver for solver in solvers}  # as each is to be called now
        self._started: set[UserSolver] = set()
        self._ledgers: dict[UserSolver, Ledger] = {}
        all_code = {name for solver in solvers for name in solver.code}
        for solver in solvers:
            if solver.pickled is None:  # Nobody can tell whether a function is unchanged.
                self._open_ledger(solver, store, all_code)

    def _open_ledger(self, solver: UserSolver, store: Store, all_code: set[str]) -> None:
        left_out = self._folders.left_out | solver.on_import.written
        try:
            self._ledgers[solver] = Ledger(solver, store, left_out, all_code)
        except TooManyFilesError:
            say(
                f"The study's folder and the current one hold more than {MOST_FILES:,} files, "
                f"which are too many to watch. So no saved result of {solver.name} is reused. "
                "To be able to resume, keep the study in a folder of its own, and run it there."
            )

    def generation(self, solver: UserSolver) -> int:
        """Return the number under which the solver's results are saved."""
        return self._ledgers[solver].generation if solver in self._ledgers else NEVER_REUSED

    def current(self, solver: UserSolver) -> UserSolver:
        """Return the solver as it is to be called now. Its `is_alone` says how."""
        return self._current[solver]

    def has_started(self, solver: UserSolver) -> bool:
        """Say whether its first call of this run has been made."""
        return solver in self._started

    def start(self, solver: UserSolver) -> UserSolver:
        """Say why it runs again, if it does, and return it as it is to be called first."""
        self._started.add(solver)
        ledger = self._ledgers.get(solver)
        if ledger is not None and ledger.reason:
            say(f"{ledger.reason}, so {solver.name} runs again.")
        self.note_call(solver, {}, solver.on_import)
        if ledger is not None:
            self._note_habit(solver, ledger.habit)
        return solver if solver.is_safe else replace(solver, is_alone=True)

    def _note_habit(self, solver: UserSolver, kind: str) -> None:
        if solver in self._ledgers:
            self._ledgers[solver].note_habit(kind)
        if self._current[solver].was_stopped(Effects(kind)):
            self._current[solver] = solver.alone(kind)

    def note_call(self, solver: UserSolver, sources: Sources, effects: Effects) -> None:
        """Take note of what Python saw a call do."""
        if solver in self._ledgers:
            self._ledgers[solver].note_call(sources, effects)
        for ledger in self._ledgers.values():
            ledger.leave_out(list(filter(ledger.is_input, effects.written)))
        self._note_habit(solver, effects.kind)

    @property
    def is_time_to_look(self) -> bool:
        """Whether another look at the folders would be cheap."""
        return self._folders.is_due

    def look(self, suspects: Iterable[UserSolver], is_first_call: bool = False) -> None:
        """Compare the folders, which show what compiled code and other programs have written.

        If anything has changed, the `suspects` go on one draw at a time. A new file counts as
        their output, and so do data that change during a first call. Anything else may be an edit.
        """
        changes = self._folders.look()
        if not changes:
            return
        for solver, ledger in self._ledgers.items():
            outputs = {path for path in changes if not ledger.is_input(path)}
            if is_first_call:
                outputs |= set(filter(ledger.may_be_output, changes))
            ledger.leave_out(outputs)
            if solver in self._started:
                ledger.note_edits(changes)
        for solver in suspects:
            if self._current[solver].was_stopped(Effects(WRITES)):
                say(f"{os.path.basename(changes[0])} was written while {solver.name} ran.")
            self._note_habit(solver, WRITES)

    def finish(self, reused: Mapping[UserSolver, int]) -> None:
        """Check that no input changed during the run, and say what was reused."""
        for solver, ledger in self._ledgers.items():
            if solver in self._started:
                ledger.finish()
            ledger.report_reuse(reused[solver])
