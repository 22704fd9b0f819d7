"""Looking after users' solvers during a study: what may be reused, and whose calls may overlap.

Two calls that share a file could mix their draws. So each solver's first call is made alone, and
one that writes a file or starts a program, then or later, goes on one draw at a time. Doing either
is called the solver's habit.

A `Ledger` for each solver tells which of its saved results may be reused.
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
from validation.study.execution.solver_inputs import Ledger, TooManyFilesError

NEVER_REUSED = -1  # the generation of results whose inputs are not known


def _spellings(paths: Iterable[Path]) -> set[str]:
    """Return each file's absolute path and its real one, since it may be reached by a link."""
    spellings = set()
    for path in paths:
        spellings |= {os.path.abspath(path), os.path.realpath(path)}
    return spellings


class Supervisor:
    """The users' solvers of one study. They all have the same folders.

    `left_out` are the study's own files, whose changes make no solver run again.
    """

    def __init__(
        self, solvers: Collection[UserSolver], store: Store, left_out: Iterable[Path]
    ) -> None:
        folders = dict.fromkeys(folder for solver in solvers for folder in solver.folders)
        self._folders = FolderWatch(folders, _spellings(left_out))
        self._current = {solver: solver for solver in solvers}  # as each is to be called now
        self._started: set[UserSolver] = set()
        self._ledgers: dict[UserSolver, Ledger] = {}  # of the solvers whose results may be reused

        all_code = {name for solver in solvers for name in solver.code}
        for solver in solvers:
            # Nobody can tell whether a solver that is given as a function is unchanged.
            is_given_by_name = solver.pickled is None
            if is_given_by_name:
                self._open_ledger(solver, store, all_code)

    def _open_ledger(self, solver: UserSolver, store: Store, all_code: set[str]) -> None:
        """Give a solver its ledger, unless its folders hold too many files to watch."""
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
        """Return the number under which the solver's results are saved; see `solver_inputs`."""
        if solver not in self._ledgers:
            return NEVER_REUSED
        return self._ledgers[solver].generation

    def current(self, solver: UserSolver) -> UserSolver:
        """Return the solver as it is to be called now. Its `is_alone` says how."""
        return self._current[solver]

    def has_started(self, solver: UserSolver) -> bool:
        """Say whether its first call of this run has been made."""
        return solver in self._started

    def start(self, solver: UserSolver) -> UserSolver:
        """Say why it runs again, if it does, and return the solver for its first call."""
        self._started.add(solver)
        ledger = self._ledgers.get(solver)
        if ledger is not None and ledger.reason_to_run_again:
            say(f"{ledger.reason_to_run_again}, so {solver.name} runs again.")

        self.note_call(solver, {}, solver.on_import)
        if ledger is not None:
            self._note_habit(solver, ledger.habit)  # It may be known from an earlier run.
        return solver if solver.is_safe else replace(solver, is_alone=True)

    def _note_habit(self, solver: UserSolver, kind: str) -> None:
        """Note that a solver WRITES or STARTS, and have it run alone if it then must.

        An empty `kind` means that it did neither.
        """
        if solver in self._ledgers:
            self._ledgers[solver].note_habit(kind)
        if self._current[solver].was_stopped(Effects(kind)):
            self._current[solver] = solver.alone(kind)

    def note_call(self, solver: UserSolver, sources: Sources, effects: Effects) -> None:
        """Take note of the files that Python saw a call read, and of what else it did."""
        if solver in self._ledgers:
            self._ledgers[solver].note_call(sources, effects)
        for ledger in self._ledgers.values():  # What one solver writes is no input of any.
            ledger.leave_out([path for path in effects.written if ledger.is_input(path)])
        self._note_habit(solver, effects.kind)

    @property
    def is_time_to_look(self) -> bool:
        """Whether another look at the folders would be cheap."""
        return self._folders.is_due

    def look(self, suspects: Iterable[UserSolver], is_first_call: bool = False) -> None:
        """Look for changes in the folders, which show what compiled code and programs wrote.

        If anything has changed, the `suspects`, which are the solvers that ran since the last
        look, go on one draw at a time. A new file counts as their output, and so do data that
        change during a first call. Anything else may be an edit.
        """
        changes = self._folders.look()
        if not changes:
            return

        for solver, ledger in self._ledgers.items():
            outputs = {path for path in changes if not ledger.is_input(path)}
            if is_first_call:
                outputs |= {path for path in changes if ledger.may_be_output(path)}
            ledger.leave_out(outputs)
            if solver in self._started:
                ledger.note_edits(changes)

        for solver in suspects:
            if self._current[solver].was_stopped(Effects(WRITES)):
                say(f"{os.path.basename(changes[0])} was written while {solver.name} ran.")
            self._note_habit(solver, WRITES)

    def finish(self, reused: Mapping[UserSolver, int]) -> None:
        """Check that no input changed during the run, and say how many results were `reused`."""
        for solver, ledger in self._ledgers.items():
            if solver in self._started:
                ledger.finish()
            ledger.report_reuse(reused[solver])
