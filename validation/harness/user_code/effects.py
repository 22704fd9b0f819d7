"""What a user's solver does besides computing: the files that it opens, and programs it starts.

One audit hook in the solver's host hears of these from Python. It hears nothing of compiled code,
so the caller also compares the solver's folders; see `folders`.
"""

import importlib.util
import os
import platform
import re
import site
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import refimpl
from validation.harness.user_code.checksums import FileNames, Sources, checksum, is_code

WRITES = "writes files"
STARTS = "starts other programs"


def _as_prefixes(folders: Iterable[str | Path]) -> tuple[str, ...]:
    return tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)


OUR_PACKAGES = _as_prefixes([Path(refimpl.__file__).parent, Path(__file__).parents[2]])
_INSTALLED = _as_prefixes([*site.getsitepackages(), site.getusersitepackages()])
_SYSTEM = _as_prefixes(
    [sysconfig.get_path("stdlib"), "/dev", "/proc", "/sys", "/etc", "/bin"]
    + ["/usr/bin", "/usr/lib", "/usr/share"]
)
# The key of every result covers these packages already, by their content or their version.
_COVERED = OUR_PACKAGES + _as_prefixes(
    Path(folder, package)
    for folder in _INSTALLED
    for package in ("numpy", "scipy", "numba", "llvmlite")
)
_CACHE_FOLDERS = {"__pycache__", "numba"}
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
_REPLACING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL
_CLOCK_TICK = 20_000_000  # nanoseconds by which a file's time may lag behind the clock


class Effects(NamedTuple):
    """What one call did. The paths are absolute, and `named` has those on its command lines."""

    kind: str = ""  # WRITES, STARTS or neither
    written: frozenset[str] = frozenset()
    named: frozenset[str] = frozenset()


class _MustRunAlone(BaseException):
    """Stops a call just before it could disturb another. It is no Exception, which code catches."""


@dataclass
class _Call:
    """What has been heard of the call that is under way."""

    may_have_effects: bool
    is_import: bool = False
    began: int = field(default_factory=lambda: time.time_ns() - _CLOCK_TICK)
    kind: str = ""
    written: set[str] = field(default_factory=set)
    updated: set[str] = field(default_factory=set)  # opened for both reading and writing
    recorded: set[str] = field(default_factory=set)  # read for the first time
    named: set[str] = field(default_factory=set)
    sent: int = 0  # when the last file was written before a program started
    fetched: dict[str, int] = field(default_factory=dict)  # read after that, with their times

    def has_changed(self, path: str) -> bool:
        """Say whether a file has been written since the call began."""
        return _modified(path) >= self.began


def _modified(path: str) -> int:
    with suppress(OSError):
        return os.stat(path).st_mtime_ns
    return 0


def _absolute(given: Any) -> str | None:
    """Return an event's argument as a path, or None if it is no file's name."""
    if not isinstance(given, str | bytes | os.PathLike) or given in (os.devnull, ":memory:", ""):
        return None
    return os.path.abspath(os.fsdecode(given))


def is_library(path: str) -> bool:
    """Say whether a file belongs to us, to an installed package, to Python or to the system."""
    if path.startswith("/dev/shm/"):  # It is a scratch folder, though among the devices.
        return False
    return path.startswith((*OUR_PACKAGES, *_INSTALLED, *_SYSTEM))


def _is_cache(path: str) -> bool:
    """Say whether Python or Numba keeps compiled code at this path."""
    chosen = [sys.pycache_prefix, os.environ.get("NUMBA_CACHE_DIR")]
    if path.startswith(_as_prefixes(filter(None, chosen))):
        return True
    return not _CACHE_FOLDERS.isdisjoint(path.split(os.sep))


def _words(details: Any) -> Iterator[str]:
    """Yield each part of a command line that may be a path, as in addpath('../lib')."""
    for detail in details:
        if isinstance(detail, list | tuple):
            yield from _words(detail)
        elif isinstance(detail, str | bytes | os.PathLike):
            text = os.fsdecode(detail)
            yield text
            yield from re.split("['\"]", text)
            yield from re.split(r"[\s'\"(),;=]+", text)


class Watcher:
    """Hears Python's audit events. `sources` has each file read, as it was when first opened."""

    def __init__(self, folders: list[str]) -> None:
        self.sources: Sources = {}
        self._names = FileNames(folders)
        self._seen: set[str] = set()
        self._private: set[str] = set()  # temporary files and folders, which no other call shares
        self._has_programs = False
        self._calls = 0
        self._call = _Call(may_have_effects=True)
        self._is_listening = False
        # Many libraries ask for these two. The first answers take a program and a trial file.
        platform.processor()
        tempfile.gettempdir()
        sys.addaudithook(self._hear)

    @contextmanager
    def watching(self, may_have_effects: bool, is_import: bool = False) -> Iterator[None]:
        """Watch one call. Unless it `may_have_effects`, it is stopped before the first of them."""
        self._call = call = _Call(may_have_effects, is_import)
        childrens_time = os.times()[2:4]
        self._is_listening = True
        try:
            yield
        finally:
            self._is_listening = False
            self._calls += 1
            # Compiled code may have started a program too. Looking for one that still runs is
            # slow, so that is done only after the import and the first call.
            has_ended = not is_import and os.times()[2:4] != childrens_time
            if has_ended or (self._calls <= 2 and psutil.Process().children()):
                call.kind = STARTS
                self._has_programs = True

    @property
    def effects(self) -> Effects:
        """What the last call did."""
        call = self._call
        files = call.named | call.updated
        changed = {path for path in files if os.path.isfile(path) and call.has_changed(path)}
        removed = {path for path in call.recorded if not os.path.exists(path)}
        written = call.written | changed | removed
        # The temporary folder holds everybody's files, and a folder in it may last for one call.
        temporary = tempfile.gettempdir()
        folders = set(map(os.path.dirname, written))
        scratch = {temporary} | {path for path in folders if os.path.dirname(path) == temporary}
        named = {path for path in call.named - written - scratch if os.path.exists(path)}
        return Effects(call.kind, frozenset(written), frozenset(named))

    @property
    def left_over(self) -> str | None:
        """A file that the last call took for its program's answer, and that predates the call."""
        call = self._call
        if call.fetched and max(call.fetched.values()) < call.sent:
            return os.path.basename(min(call.fetched))
        return None

    def _hear(self, event: str, details: tuple[Any, ...]) -> None:
        if not self._is_listening:
            return
        if event == "open":
            self._opening(_absolute(details[0]), details[2])
        elif event == "sqlite3.connect":
            self._opening(_absolute(details[0]), os.O_RDWR)
        elif event == "ctypes.dlopen":
            self._opening(_absolute(details[0]), os.O_RDONLY)
        elif event == "import":  # It names a file only for a compiled module.
            self._opening(_absolute(details[1]), os.O_RDONLY)
        elif event == "os.rename":
            self._opening(_absolute(details[1]), os.O_WRONLY)
        elif event == "os.remove" and details[1] == -1:  # Other names are relative to some folder.
            self._opening(_absolute(details[0]), os.O_WRONLY)
        elif event in ("tempfile.mkdtemp", "tempfile.mkstemp"):
            self._private.add(os.path.abspath(os.fsdecode(details[0])))
        elif event == "socket.connect":
            self._note_effect(STARTS)
        elif event in _PROGRAM_EVENTS:
            self._starting(details)

    def _is_users(self, path: str) -> bool:
        """Say whether a file may be the user's own data or code."""
        if is_library(path) or _is_cache(path):
            return False
        return self._private.isdisjoint((path, *map(str, Path(path).parents)))

    def _opening(self, path: str | None, flags: int) -> None:
        if path is None or path.startswith(_COVERED) or os.path.isdir(path):
            return
        if not flags & _REPLACING:
            self._reading(path)
        if flags & (_REPLACING | os.O_RDWR) and self._is_users(path):
            self._note_effect(WRITES)
            if flags & _REPLACING:
                self._call.written.add(path)
            else:
                self._call.updated.add(path)

    def _reading(self, path: str) -> None:
        if path.endswith(".pyc") and _is_cache(path):
            self._reading_bytecode(path)
        elif path.endswith(".py") and path.startswith(_INSTALLED):
            self._record(path)
        elif os.path.isfile(path):
            for own in {path, os.path.realpath(path)}:
                if self._is_users(own):
                    self._reading_users_file(own)

    def _reading_bytecode(self, path: str) -> None:
        try:
            source = importlib.util.source_from_cache(path)
        except ValueError:
            return
        if self._is_users(source):
            # Bytecode passes for current after an edit that keeps the size, within one second.
            # When it cannot be opened, Python reads the source.
            raise FileNotFoundError(path)
        if source.startswith(_INSTALLED) and not source.startswith(_COVERED):
            self._record(source)

    def _reading_users_file(self, path: str) -> None:
        call = self._call
        if call.sent and not is_code(path):
            call.fetched[path] = _modified(path)
        is_programs_answer = self._has_programs and call.has_changed(path)
        if is_programs_answer:
            call.written.add(path)
        elif path not in call.written:
            self._record(path)

    def _record(self, path: str) -> None:
        if path in self._seen or not os.path.isfile(path):
            return
        self._seen.add(path)  # This comes first, since hashing opens the file again.
        self._call.recorded.add(path)
        self.sources[self._names.name(path)] = checksum(Path(path))

    def _starting(self, command: tuple[Any, ...]) -> None:
        call = self._call
        for word in _words(command):
            path = _absolute(word)
            if path and word.strip("/\\ ") and os.path.exists(path) and self._is_users(path):
                call.named.add(path)
        if not call.is_import:  # Libraries run short programs of their own on import.
            self._note_effect(STARTS)

    def _note_effect(self, kind: str) -> None:
        call = self._call
        if kind == STARTS:
            self._has_programs = True
            call.sent = call.sent or max(map(_modified, call.written), default=0)
        if call.kind != STARTS:
            call.kind = kind
        if not call.may_have_effects:
            raise _MustRunAlone
