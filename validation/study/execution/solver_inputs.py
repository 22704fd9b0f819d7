"""The inputs of a user's solver, so that its saved results are reused only while those stand.

Its inputs are the files that Python opens for it, and all the files under its folders. The study's
own files, our outputs and the solver's own outputs are left out; docs/studies.md has the rule.

Results come in generations, which are numbered from 0. The checkpoint holds each one's entries: a
checksum for every input that it was computed from. So an edit starts a new generation, and undoing
the edit brings the old one back.

Here a "path" is a file's place on this machine, and a "name" is what `FileNames` calls the file,
which means the same on every machine. The entries go by names.
"""

import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from pathlib import Path

from refimpl import InputWarning
from refimpl.files.storage.checkpoint import Store
from refimpl.terminal.console import say
from validation.harness.user_code.checksums import FileNames, Sources, checksum, is_code
from validation.harness.user_code.effects import STARTS, WRITES, Effects
from validation.harness.user_code.folders import MOST_FILES, files_under, is_our_output
from validation.harness.user_code.user_solver import UserSolver

# An entry may hold one of these marks in place of a checksum.
_LEFT_OUT = "left out"  # The file is not watched.
_FOLDER = "folder"  # A command line names this folder, so the files in it are inputs too.
_HABIT = "habit"  # The entry's name is no file's, but WRITES or STARTS; see `Ledger.habit`.
_UNSTEADY = "changed during a run"  # No file matches it, so the generation is never reused.
_MARKS_OF_NO_INPUT = (_LEFT_OUT, _FOLDER, _HABIT)

_MOST_NAMED = 3  # files in one message


class TooManyFilesError(Exception):
    """A solver's folders hold more files than can be watched."""


def _listed(names: Sequence[str]) -> str:
    """Return the first few names, for a message."""
    shown = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        return f"{shown} and {len(names) - _MOST_NAMED:,} more"
    return shown


class Ledger:
    """The first generation of a solver's results whose inputs are unchanged, or else a new one.

    `left_out` are paths that are no inputs, unless they are code that Python opens for the solver.
    `all_code` names the code of all the study's solvers. Adding a scheme must not make the others
    run again, so it is no change when another solver's code appears.
    """

    def __init__(
        self, solver: UserSolver, store: Store, left_out: Collection[str], all_code: Collection[str]
    ) -> None:
        self._solver = solver
        self._store = store
        self._file_names = FileNames(solver.folders)
        self._left_out = self._names_of(left_out) - solver.code.keys()
        self._other_solvers_code = set(all_code) - set(solver.sources)
        self._opened: Sources = {}  # by Python in this run, as each file was then
        self._former_inputs: set[str] = set()  # that turned out in this run to be outputs
        self._checksum_at_start = cache(self._file_names.checksum)

        self.generation = 0
        self.reason_to_run_again = ""  # why the latest saved results are not reused, if so
        self._entries: Sources = {}  # of the generation
        present = self._names_under(solver.folders) | set(self._inputs_among(solver.sources))
        self._find_generation(present)

        self._add(dict.fromkeys(self._left_out - self._entries.keys(), _LEFT_OUT))
        self._add({name: self._checksum_at_start(name) for name in present - self._entries.keys()})

    # Choosing the generation

    def _find_generation(self, present: set[str]) -> None:
        """Go on to the first generation that fits the `present` inputs, or that has no entries."""
        while True:
            self._entries = self._store.sources(self._solver.name, self.generation)
            if not self._entries:
                return
            self.reason_to_run_again = self._difference(present)
            if not self.reason_to_run_again:
                return
            self.generation += 1

    def _difference(self, present: set[str]) -> str:
        """Say how the files on disk differ from the generation's. It is empty if they do not."""
        inputs = self._inputs()
        on_disk = {name: self._checksum_at_start(name) for name in inputs}
        differing = sorted(name for name in inputs if on_disk[name] != inputs[name])
        absent = checksum(None)
        edited = [name for name in differing if on_disk[name] != absent]
        if edited:
            return f"{_listed(edited)} changed"
        if differing:
            return f"{_listed(differing)} can no longer be found"

        present = present | self._names_under(self._named_folders())
        added = sorted(present - self._entries.keys() - self._other_solvers_code)
        if added:
            return f"{_listed(added)} appeared"
        return ""

    # The entries, and which files are inputs

    def _add(self, entries: Sources) -> None:
        """Add or replace entries, both here and in the checkpoint."""
        new = {name: value for name, value in entries.items() if self._entries.get(name) != value}
        self._store.add_sources(self._solver.name, self.generation, new)
        self._entries |= new

    def _names_of(self, paths: Iterable[str]) -> set[str]:
        return {self._file_names.name(path) for path in paths}

    def _names_under(self, folders: Iterable[str]) -> set[str]:
        """Return the files under these folders that are not left out."""
        paths = files_under(folders)
        if len(paths) > MOST_FILES:
            raise TooManyFilesError
        return self._names_of(paths) - self._left_out

    def _named_folders(self) -> list[str]:
        """Return the folders that the solver's command lines have named."""
        return [path for path, value in self._entries.items() if value == _FOLDER]

    def _inputs(self) -> Sources:
        """Return the entries of the watched files."""
        return {name: value for name, value in self._entries.items() if self._is_input(name)}

    def _inputs_among(self, sources: Sources) -> Sources:
        """Drop our outputs and the study's own files, which a solver may copy with its folder."""
        return {
            name: value
            for name, value in sources.items()
            if name not in self._left_out and not is_our_output(str(self._file_names.locate(name)))
        }

    def _is_input(self, name: str) -> bool:
        if name in self._left_out and not is_code(name):
            return False
        return name in self._entries and self._entries[name] not in _MARKS_OF_NO_INPUT

    def is_input(self, path: str) -> bool:
        """Say whether a file is watched."""
        return self._is_input(self._file_names.name(path))

    # What the solver's calls read and write

    @property
    def habit(self) -> str:
        """What the solver is known to do besides computing: STARTS, WRITES or nothing."""
        for kind in (STARTS, WRITES):
            if self._entries.get(kind) == _HABIT:
                return kind
        return ""

    def note_habit(self, kind: str) -> None:
        """Remember for later runs that it writes files, or starts programs."""
        if kind:
            self._add({kind: _HABIT})

    def note_call(self, sources: Sources, effects: Effects) -> None:
        """Add what a call opened, and what its command lines named, to the inputs.

        The run is stopped if the call used other code than the generation's.
        """
        self.note_habit(effects.kind)
        self._note_opened(sources)
        self._note_named(effects.named)

        code = [name for name in sources if is_code(name) and name in self._entries]
        other_code = [
            name for name in code if self._entries[name] not in (sources[name], _LEFT_OUT)
        ]
        if other_code:
            self._stop_run(other_code)

    def _note_opened(self, sources: Sources) -> None:
        """Watch the files that Python has opened for the solver for the first time in this run."""
        newly_opened = {name: value for name, value in sources.items() if name not in self._opened}
        self._opened |= newly_opened

        for name in newly_opened.keys() & self._left_out:
            if is_code(name):  # Code that the solver opens is an input, whoever else it belongs to.
                self._left_out.remove(name)
                self._entries.pop(name)
        for name, value in self._inputs_among(newly_opened).items():
            if name not in self._entries:
                self._add({name: value})

    def _note_named(self, paths: Iterable[str]) -> None:
        """Watch the files and the folders that a command line of the solver names."""
        for path in paths:
            if not os.path.isdir(path):
                names = self._names_of([path]) - self._left_out
            elif path in self._entries or path in self._solver.folders:
                continue
            else:
                names = self._watch_folder(path)
            for name in names - self._entries.keys():
                self._add({name: self._file_names.checksum(name)})

    def _watch_folder(self, path: str) -> set[str]:
        """Return the files in a folder that a command line names, and watch it for new ones."""
        try:
            names = self._names_under([path])
        except TooManyFilesError:
            self._add({path: _LEFT_OUT})  # Each reuse warns that a program may read elsewhere.
            return set()
        self._add({path: _FOLDER})
        return names

    def leave_out(self, paths: Iterable[str]) -> None:
        """Stop watching files that a solver writes. Its own module is never one of them."""
        names = self._names_of(paths) - self._solver.code.keys()
        self._former_inputs |= {name for name in names if self._is_input(name)}
        self._add(dict.fromkeys(names, _LEFT_OUT))

    def may_be_output(self, path: str) -> bool:
        """Say whether a change in this file during a first call may be the solver's own work.

        That is unlikely for code. It is also unlikely for data that Python had already read for
        the solver, unless the solver starts programs.
        """
        name = self._file_names.name(path)
        if is_code(name):
            return False
        had_been_read = name in self._opened and self._opened[name] == self._entries.get(name)
        return self.habit == STARTS or not had_been_read

    # Inputs that change during a run

    def note_edits(self, paths: Iterable[str]) -> None:
        """Deal with inputs that someone else may have changed while the solver ran."""
        names = [self._file_names.name(path) for path in paths]
        self._check_unchanged({name: self._entries[name] for name in names if self._is_input(name)})

    def _check_unchanged(self, inputs: Sources) -> None:
        """Stop the run if the solver reads a file that has changed. If it only may, warn."""
        steady = {name: value for name, value in inputs.items() if value != _UNSTEADY}
        edited = self._file_names.changed(steady)
        surely_read = [name for name in edited if self._surely_reads(name)]
        if surely_read:
            self._stop_run(surely_read)
        if edited:
            self._add(dict.fromkeys(edited, _UNSTEADY))
            warnings.warn(
                f"{_listed(edited)} changed while {self._solver.name} ran. If it reads that, its "
                "results mix two versions. The next run computes them again",
                InputWarning,
                stacklevel=1,
            )

    def _surely_reads(self, name: str) -> bool:
        """Say whether Python opened a file for the solver, or it is code that a program may run."""
        if name in self._opened or name in self._solver.sources:
            return True
        return self.habit == STARTS and is_code(name)

    def _stop_run(self, changed: list[str]) -> None:
        """Raise the error for these changed files, and keep spoiled results from being reused.

        Code that was imported stays as it was in each of the solver's processes, so a change in
        it spoils no result.
        """
        self._add(dict.fromkeys(set(changed) - self._solver.code.keys(), _UNSTEADY))
        raise self._solver.stale(changed)

    # The end of a run

    def finish(self) -> None:
        """Look at every input, also those outside the folders, and name what became an output."""
        self.leave_out(self._outputs_in_named_folders())
        self._check_unchanged(self._inputs())
        if self._former_inputs:
            say(
                f"We take {_listed(sorted(self._former_inputs))} for what a solver writes. "
                f"A change there will not make {self._solver.name} run again."
            )

    def _outputs_in_named_folders(self) -> list[str]:
        """Return the data that have appeared or changed since a command line named their folder."""
        outputs = []
        for path in files_under(self._named_folders()):
            name = self._file_names.name(path)
            if is_code(name) or name in self._opened:
                continue
            if self._entries.get(name) not in (_LEFT_OUT, _UNSTEADY, checksum(Path(path))):
                outputs.append(path)
        return outputs

    def report_reuse(self, count: int) -> None:
        """Say what a reuse rests on. It is a warning if a program may read what we do not watch."""
        if count == 0:
            return
        name = self._solver.name
        if self.habit == STARTS:
            warnings.warn(
                f"{name} {STARTS}, so we cannot tell all that it reads. {count:,} "
                "saved results were reused, since no file that we watch has changed. If another "
                f"has, or a program, run again with --recompute {name}",
                InputWarning,
                stacklevel=1,
            )
        else:
            say(
                f"{count:,} saved results of {name} were reused, since no file that we watch has "
                "changed. We do not see what compiled code, such as h5py, reads outside the "
                "study's folder and the current one."
            )
