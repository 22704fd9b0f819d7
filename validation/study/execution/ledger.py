"""The inputs of a user's solver, so that its saved results are reused only while those stand.

Its inputs are the files that Python opens for it, and all the files under its folders. The study's
own files, our outputs and the solver's own outputs are left out; docs/studies.md has the rule.

Results come in generations. Each has the checksums of the inputs that it was computed from, so an
edit starts a new generation, and undoing the edit brings the old one back.
"""

import itertools
import os
import warnings
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path

from refimpl import InputWarning
from refimpl.files.storage.checkpoint import Store
from refimpl.terminal.console import say
from validation.harness.user_code.checksums import FileNames, Sources, checksum, is_code
from validation.harness.user_code.effects import STARTS, WRITES, Effects
from validation.harness.user_code.folders import MOST_FILES, files_under, is_our_output
from validation.harness.user_code.user_solver import UserSolver

# Each of these stands in place of a checksum.
_LEFT_OUT = "left out"
_FOLDER = "folder"  # One that a command line names. The files in it are inputs too.
_HABIT = "habit"  # The name is no file's, but WRITES or STARTS.
_UNSTEADY = "changed during a run"  # No file matches it, so the generation is never reused.
_NO_INPUT = (_LEFT_OUT, _FOLDER, _HABIT)
_MOST_NAMED = 3


class TooManyFilesError(Exception):
    """A solver's folders hold more files than can be watched."""


def _listed(names: Iterable[str]) -> str:
    """Return the first few names, for a message."""
    names = list(names)
    shown = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        return f"{shown} and {len(names) - _MOST_NAMED:,} more"
    return shown


class Ledger:
    """The first generation of a solver's results whose inputs are unchanged, or else a new one.

    `left_out` are paths that are no inputs, unless they are code that Python opens for the solver.
    `welcome` are names whose arrival is no change, since they are the code of other schemes.
    """

    def __init__(
        self, solver: UserSolver, store: Store, left_out: Collection[str], welcome: Collection[str]
    ) -> None:
        self._solver = solver
        self._store = store
        self._names = FileNames(solver.folders)
        self._name = self._names.name
        self._left_out = {self._name(path) for path in left_out} - solver.code.keys()
        self._welcome = set(welcome) - set(solver.sources)
        self._opened: Sources = {}  # by Python in this run, as each file was then
        self._former_inputs: set[str] = set()  # that turned out in this run to be outputs
        self._checksum_at_start = cache(self._names.checksum)
        self.reason = ""  # why the latest saved results are not reused
        present = self._files_under(solver.folders) | set(self._inputs_among(solver.sources))
        for self.generation in itertools.count():
            self._known = store.sources(solver.name, self.generation)
            if not self._known:
                break
            self.reason = self._differences(present)
            if not self.reason:
                break
        self._add(dict.fromkeys(self._left_out - self._known.keys(), _LEFT_OUT))
        self._add({name: self._checksum_at_start(name) for name in present - self._known.keys()})

    def _files_under(self, folders: Iterable[str]) -> set[str]:
        files = files_under(folders)
        if len(files) > MOST_FILES:
            raise TooManyFilesError
        return set(map(self._name, files)) - self._left_out

    def _inputs_among(self, sources: Sources) -> Sources:
        """Drop our outputs and the study's own files, which a solver may copy with its folder."""
        return {
            name: known
            for name, known in sources.items()
            if name not in self._left_out and not is_our_output(str(self._names.locate(name)))
        }

    def _inputs(self) -> Sources:
        return {name: known for name, known in self._known.items() if self._is_input(name)}

    def _named_folders(self) -> list[str]:
        return [name for name, known in self._known.items() if known == _FOLDER]

    def _differences(self, present: set[str]) -> str:
        """Say how the files on disk differ from the generation's. It is empty if they do not."""
        inputs = self._inputs()
        now = {name: self._checksum_at_start(name) for name in inputs}
        differing = sorted(name for name in inputs if now[name] != inputs[name])
        if edited := [name for name in differing if now[name] != checksum(None)]:
            return f"{_listed(edited)} changed"
        if differing:
            return f"{_listed(differing)} can no longer be found"
        present = present | self._files_under(self._named_folders())
        if added := sorted(present - self._known.keys() - self._welcome):
            return f"{_listed(added)} appeared"
        return ""

    def _add(self, sources: Sources) -> None:
        new = {name: known for name, known in sources.items() if self._known.get(name) != known}
        self._store.add_sources(self._solver.name, self.generation, new)
        self._known |= new

    @property
    def habit(self) -> str:
        """What the solver is known to do besides computing: STARTS, WRITES or nothing."""
        return next((kind for kind in (STARTS, WRITES) if self._known.get(kind) == _HABIT), "")

    def note_habit(self, kind: str) -> None:
        """Remember for later runs that it writes files, or starts programs."""
        if kind:
            self._add({kind: _HABIT})

    def note_call(self, sources: Sources, effects: Effects) -> None:
        """Add what a call opened, and what its command lines named, to the inputs."""
        self.note_habit(effects.kind)
        new = {name: known for name, known in sources.items() if name not in self._opened}
        self._opened |= new
        for name in filter(is_code, new.keys() & self._left_out):
            self._left_out.remove(name)
            self._known.pop(name)
        for name, known in self._inputs_among(new).items():
            if name not in self._known:
                self._add({name: known})
        self._note_named(effects.named)
        differing = [
            name
            for name, known in sources.items()
            if is_code(name) and self._known.get(name, known) not in (known, _LEFT_OUT)
        ]
        if differing:
            self._refuse(differing)

    def _note_named(self, paths: Iterable[str]) -> None:
        for path in paths:
            if not os.path.isdir(path):
                names = {self._name(path)} - self._left_out
            elif path in self._known or path in self._solver.folders:
                continue
            else:
                names = self._named_folder(path)
            for name in names - self._known.keys():
                self._add({name: self._names.checksum(name)})

    def _named_folder(self, path: str) -> set[str]:
        """Return the files in a folder that a command line names, and watch it for new ones."""
        try:
            names = self._files_under([path])
        except TooManyFilesError:
            self._add({path: _LEFT_OUT})  # Each reuse warns that a program may read elsewhere.
            return set()
        self._add({path: _FOLDER})
        return names

    def leave_out(self, paths: Iterable[str]) -> None:
        """Stop watching files that a solver writes. Its own module is never one of them."""
        names = {self._name(path) for path in paths} - self._solver.code.keys()
        self._former_inputs |= {name for name in names if self._is_input(name)}
        self._add(dict.fromkeys(names, _LEFT_OUT))

    def _is_input(self, name: str) -> bool:
        if name in self._left_out and not is_code(name):
            return False
        return self._known.get(name, _LEFT_OUT) not in _NO_INPUT

    def is_input(self, path: str) -> bool:
        """Say whether a file is watched."""
        return self._is_input(self._name(path))

    def may_be_output(self, path: str) -> bool:
        """Say whether a change in this file during a first call may be the solver's own work.

        That is unlikely for code, and for data that Python had already read for the solver.
        """
        name = self._name(path)
        had_been_read = name in self._opened and self._opened[name] == self._known.get(name)
        return not is_code(name) and (self.habit == STARTS or not had_been_read)

    def note_edits(self, paths: Iterable[str]) -> None:
        """Deal with inputs that someone else may have changed while the solver ran."""
        names = filter(self._is_input, map(self._name, paths))
        self._check({name: self._known[name] for name in names})

    def _check(self, inputs: Sources) -> None:
        """Stop the run if the solver reads a file that has changed. If it only may, warn."""
        steady = {name: known for name, known in inputs.items() if known != _UNSTEADY}
        edited = self._names.changed(steady)
        if read := [name for name in edited if self._surely_reads(name)]:
            self._refuse(read)
        if edited:
            self._add(dict.fromkeys(edited, _UNSTEADY))
            warnings.warn(
                f"{_listed(edited)} changed while {self._solver.name} ran. If it reads that, its "
                "results mix two versions. The next run computes them again",
                InputWarning,
                stacklevel=1,
            )

    def _surely_reads(self, name: str) -> bool:
        if name in self._opened or name in self._solver.sources:
            return True
        return self.habit == STARTS and is_code(name)

    def _refuse(self, names: list[str]) -> None:
        """Code that was imported stays as it was in each host, so its results are still good."""
        self._add(dict.fromkeys(set(names) - self._solver.code.keys(), _UNSTEADY))
        raise self._solver.stale(names)

    def _outputs_in_named_folders(self) -> list[str]:
        """Return the data there that have appeared or changed since a program was sent there."""
        outputs = []
        for path in files_under(self._named_folders()):
            name = self._name(path)
            if is_code(name) or name in self._opened:
                continue
            if self._known.get(name) not in (_LEFT_OUT, _UNSTEADY, checksum(Path(path))):
                outputs.append(path)
        return outputs

    def finish(self) -> None:
        """Look at every input, also those outside the folders, and name what became an output."""
        self.leave_out(self._outputs_in_named_folders())
        self._check(self._inputs())
        if self._former_inputs:
            say(
                f"We take {_listed(sorted(self._former_inputs))} for what a solver writes. "
                f"A change there will not make {self._solver.name} run again."
            )

    def report_reuse(self, count: int) -> None:
        """Say what a reuse rests on. It is a warning if a program may read what we do not watch."""
        if not count:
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
