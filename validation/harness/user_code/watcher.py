"""Noticing which files a user's solver opens, and which programs it starts.

One audit hook in the solver's own process hears of these from Python. It hears nothing of compiled
code, so the caller also compares the solver's folders before and after; see `folders`.
"""

import importlib.util
import os
import platform
import re
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from validation.harness.user_code.checksums import FileNames, Sources, checksum, is_code
from validation.harness.user_code.effects import STARTS, WRITES, Effects
from validation.harness.user_code.libraries import (
    is_cache,
    is_fingerprinted,
    is_installed,
    is_library,
)

# The audit events by which Python announces another program
_PROGRAM_EVENTS = {
    "subprocess.Popen",
    "os.system",
    "os.exec",
    "os.posix_spawn",
    "os.spawn",
    "os.fork",
    "os.forkpty",
    "os.startfile",
    "_winapi.CreateProcess",
}
# A file that is opened with one of these flags is an output, whose old content is not read.
_OUTPUT_FLAGS = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL
_NO_BASE_FOLDER = -1  # What the event "os.remove" gives for `dir_fd=None`
_CLOCK_TICK_NS = 20_000_000  # A file's time may lag behind the clock by this much.

# Looking for a program that still runs is slow, so only the import and the first call are searched.
_SEARCHED_CALLS = 2


class _MustRunAlone(BaseException):
    """Stops a call just before it could disturb another. It is no Exception, which code catches."""


@dataclass
class _Call:
    """What has been heard of the call that is under way. Times are those of files, in ns."""

    may_have_effects: bool
    is_import: bool = False
    began: int = field(default_factory=lambda: time.time_ns() - _CLOCK_TICK_NS)
    effect_kind: str = ""

    written: set[str] = field(default_factory=set)
    opened_for_update: set[str] = field(default_factory=set)  # for both reading and writing
    newly_read: set[str] = field(default_factory=set)  # No earlier call has read these.
    on_command_lines: set[str] = field(default_factory=set)

    # A wrapper writes its program's input, starts the program, and then reads the answer.
    program_input_time: int = 0  # when the last file was written before a program started
    answer_times: dict[str, int] = field(default_factory=dict)  # of the data read after that

    def has_changed(self, path: str) -> bool:
        """Say whether a file has been written since the call began."""
        return _modified_time(path) >= self.began

    def all_written(self) -> set[str]:
        """Return the files that the call, or a program that it started, has written or removed."""
        suspects = self.on_command_lines | self.opened_for_update
        changed = {path for path in suspects if os.path.isfile(path) and self.has_changed(path)}
        removed = {path for path in self.newly_read if not os.path.exists(path)}
        return self.written | changed | removed


def _modified_time(path: str) -> int:
    """Return when a file was last written, in ns, or 0 if it is not there."""
    try:
        return os.stat(path).st_mtime_ns
    except OSError:
        return 0


def _ended_programs_time() -> tuple[float, float]:
    """Return the processor time of all programs that this process has started and seen end."""
    times = os.times()
    return times.children_user, times.children_system


def _as_absolute_path(argument: object) -> str | None:
    """Return an event's argument as a path, or None if it is no file's name."""
    if not isinstance(argument, str | bytes | os.PathLike):
        return None
    if argument in (os.devnull, ":memory:", ""):
        return None
    return os.path.abspath(os.fsdecode(argument))


def _possible_paths(command: Iterable[object]) -> Iterator[str]:
    """Yield each part of a command line that may be a path, such as that in addpath('../lib')."""
    for argument in command:
        if isinstance(argument, list | tuple):
            yield from _possible_paths(argument)
        elif isinstance(argument, str | bytes | os.PathLike):
            text = os.fsdecode(argument)
            yield text
            yield from re.split("['\"]", text)  # A path in quotes may hold spaces.
            yield from re.split(r"[\s'\"(),;=]+", text)


def _scratch_folders(written: set[str]) -> set[str]:
    """Return the temporary folder, and those folders just within it that hold a written file.

    Neither is an input: the first holds everybody's files, and the others may last for one call.
    """
    temporary = tempfile.gettempdir()
    written_folders = {os.path.dirname(path) for path in written}
    subfolders = {folder for folder in written_folders if os.path.dirname(folder) == temporary}
    return {temporary} | subfolders


class Watcher:
    """Hears Python's audit events. `sources` has each file read, as it was when first opened."""

    def __init__(self, folders: Sequence[str]) -> None:
        self.sources: Sources = {}
        self._names = FileNames(folders)
        self._recorded_paths: set[str] = set()
        self._temporary_paths: set[str] = set()  # No other call shares these files and folders.
        self._has_started_programs = False
        self._finished_calls = 0
        self._call = _Call(may_have_effects=True)
        self._is_listening = False

        # Many libraries ask for these two. The first answers take a program and a trial file,
        # which must not count as the solver's. Later ones are remembered.
        platform.processor()
        tempfile.gettempdir()
        sys.addaudithook(self._hear)

    @contextmanager
    def watching(self, may_have_effects: bool, is_import: bool = False) -> Iterator[None]:
        """Watch one call. Unless it `may_have_effects`, it is stopped before the first of them."""
        self._call = _Call(may_have_effects, is_import)
        programs_time_before = _ended_programs_time()
        self._is_listening = True
        try:
            yield
        finally:
            self._is_listening = False
            self._finished_calls += 1

            # Compiled code may have started a program too, which raises no event.
            has_program_ended = not is_import and _ended_programs_time() != programs_time_before
            if has_program_ended or self._finds_running_program():
                self._call.effect_kind = STARTS
                self._has_started_programs = True

    def _finds_running_program(self) -> bool:
        if self._finished_calls > _SEARCHED_CALLS:
            return False
        return bool(psutil.Process().children())

    @property
    def effects(self) -> Effects:
        """What the last call did."""
        written = self._call.all_written()
        possible_inputs = self._call.on_command_lines - written - _scratch_folders(written)
        named = {path for path in possible_inputs if os.path.exists(path)}
        return Effects(self._call.effect_kind, frozenset(written), frozenset(named))

    @property
    def left_over_answer(self) -> str | None:
        """A file that the last call took for its program's answer, though it predates the input."""
        answer_times = self._call.answer_times
        if answer_times and max(answer_times.values()) < self._call.program_input_time:
            first_path = min(answer_times.keys())
            return os.path.basename(first_path)
        return None

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take note of one audit event. Python's "audit events table" lists their arguments."""
        if not self._is_listening:
            return

        if event == "open":
            self._on_open(arguments[0], flags=arguments[2])
        elif event == "sqlite3.connect":
            self._on_open(arguments[0], os.O_RDWR)
        elif event == "ctypes.dlopen":
            self._on_open(arguments[0], os.O_RDONLY)
        elif event == "import":
            compiled_module_file = arguments[1]  # It is None for any other module.
            self._on_open(compiled_module_file, os.O_RDONLY)
        elif event == "os.rename":
            destination = arguments[1]
            self._on_open(destination, os.O_WRONLY)
        elif event == "os.remove":
            if arguments[1] == _NO_BASE_FOLDER:  # Other names are relative to an unknown folder.
                self._on_open(arguments[0], os.O_WRONLY)
        elif event in ("tempfile.mkdtemp", "tempfile.mkstemp"):
            self._temporary_paths.add(os.path.abspath(os.fsdecode(arguments[0])))
        elif event == "socket.connect":
            self._note_effect(STARTS)
        elif event in _PROGRAM_EVENTS:
            self._on_program_start(arguments)

    def _is_users_file(self, path: str) -> bool:
        """Say whether a file may be the user's own data or code."""
        if is_library(path) or is_cache(path):
            return False
        enclosing_folders = [str(folder) for folder in Path(path).parents]
        return self._temporary_paths.isdisjoint([path, *enclosing_folders])

    def _on_open(self, file: object, flags: int) -> None:
        """Note that a file is about to be read, written or both, as the flags of `os.open` say."""
        path = _as_absolute_path(file)
        if path is None or is_fingerprinted(path) or os.path.isdir(path):
            return

        if flags & _OUTPUT_FLAGS:
            if self._is_users_file(path):
                self._note_effect(WRITES)
                self._call.written.add(path)
            return

        self._on_read(path)
        if flags & os.O_RDWR and self._is_users_file(path):
            self._note_effect(WRITES)
            self._call.opened_for_update.add(path)

    def _on_read(self, path: str) -> None:
        """Record a user's file, or the source of an installed module."""
        if path.endswith(".pyc") and is_cache(path):
            self._on_read_bytecode(path)
        elif path.endswith(".py") and is_installed(path):
            self._record_source(path)
        elif os.path.isfile(path):
            for link_or_target in {path, os.path.realpath(path)}:
                if self._is_users_file(link_or_target):
                    self._on_read_users_file(link_or_target)

    def _on_read_bytecode(self, path: str) -> None:
        """Record an installed module's source, and keep Python from a user's cached bytecode."""
        try:
            source = importlib.util.source_from_cache(path)
        except ValueError:
            return

        if self._is_users_file(source):
            # Bytecode passes for current after an edit that keeps the size, within one second.
            # When it cannot be opened, Python reads the source.
            raise FileNotFoundError(path)
        if is_installed(source) and not is_fingerprinted(source):
            self._record_source(source)

    def _on_read_users_file(self, path: str) -> None:
        """Record a file as an input, unless this call or its program has just written it."""
        call = self._call
        if call.program_input_time and not is_code(path):
            call.answer_times[path] = _modified_time(path)

        is_programs_answer = self._has_started_programs and call.has_changed(path)
        if is_programs_answer:
            call.written.add(path)
        elif path not in call.written:
            self._record_source(path)

    def _record_source(self, path: str) -> None:
        """Add a file's checksum to `sources`, the first time that it is read."""
        if path in self._recorded_paths or not os.path.isfile(path):
            return
        self._recorded_paths.add(path)  # This comes first, since hashing opens the file again.
        self._call.newly_read.add(path)
        self.sources[self._names.name(path)] = checksum(Path(path))

    def _on_program_start(self, command: Iterable[object]) -> None:
        """Note a program, and the user's files and folders that its command line names."""
        for word in _possible_paths(command):
            path = _as_absolute_path(word)
            is_only_separators = not word.strip("/\\ ")
            if path is None or is_only_separators:
                continue
            if os.path.exists(path) and self._is_users_file(path):
                self._call.on_command_lines.add(path)

        if not self._call.is_import:  # Libraries run short programs of their own on import.
            self._note_effect(STARTS)

    def _note_effect(self, kind: str) -> None:
        """Note an effect that is about to happen, and stop the call if it may have none."""
        call = self._call
        if kind == STARTS:
            self._has_started_programs = True
            if not call.program_input_time:
                input_times = [_modified_time(path) for path in call.written]
                call.program_input_time = max(input_times, default=0)

        if call.effect_kind != STARTS:
            call.effect_kind = kind
        if not call.may_have_effects:
            raise _MustRunAlone
