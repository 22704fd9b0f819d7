"""The files under a solver's folders, and noticing when one of them changes."""

import fnmatch
import os
import re
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from refimpl.files.storage.checkpoint import CHECKPOINT
from validation.harness.user_code.effects import OUR_PACKAGES

MOST_FILES = 20_000  # Listing more would take longer than many studies do.
_LISTING_SHARE = 0.05  # of a run's time, at most, goes to listing the files again


def _any_of(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(map(fnmatch.translate, patterns.split())), re.IGNORECASE)


# People, editors and schedulers write these beside a study all the time.
_DOCUMENTS = _any_of(
    "*.pdf *.png *.svg *.eps *.fig *.html *.md *.tex *.bib *.aux *.docx *.ipynb "
    "*.log nohup.out slurm-*.out *.asv *.swp *~ .DS_Store"
)
_OURS_ANYWHERE = _any_of(f"{CHECKPOINT}* .irs-cellfree* *.partial *.partial-journal")
_OURS_BESIDE = {
    "report.html": _any_of("results.json draws.csv figures report.* table.tex plots.tex"),
    "export.json": _any_of("export.json points.csv channels_*.mat"),
}
_MARKS_OF_AN_ENVIRONMENT = ("pyvenv.cfg", "conda-meta")


class Signature(NamedTuple):
    """What changes whenever a file is written, and is quick to read."""

    size: int
    modified: int


def is_our_output(path: str) -> bool:
    """Say whether a file or a folder is one that our commands write."""
    folder, name = os.path.split(path)
    if _OURS_ANYWHERE.match(name):
        return True
    for mark, outputs in _OURS_BESIDE.items():
        if outputs.match(name) and os.path.exists(os.path.join(folder, mark)):
            return True
    return os.path.basename(folder) == "figures" and is_our_output(folder)


def _may_hold_inputs(folder: os.DirEntry[str]) -> bool:
    if folder.name.startswith(".") or folder.name == "__pycache__":
        return False
    if os.path.join(folder.path, "") in OUR_PACKAGES:
        return False
    marks = (os.path.join(folder.path, mark) for mark in _MARKS_OF_AN_ENVIRONMENT)
    return not any(map(os.path.exists, marks))


def _entries(folder: str) -> list[os.DirEntry[str]]:
    with suppress(OSError), os.scandir(folder) as entries:
        return sorted(entries, key=lambda entry: entry.name)
    return []


def _walk(folders: Iterable[str]) -> Iterator[tuple[str, Signature]]:
    """Yield the files level by level, so that the nearest come first. Links are followed once."""
    waiting = deque(folders)
    visited = set()
    while waiting:
        folder = waiting.popleft()
        real_folder = os.path.realpath(folder)
        if real_folder in visited:
            continue
        visited.add(real_folder)
        for entry in _entries(folder):
            if is_our_output(entry.path):
                continue
            with suppress(OSError):  # It may have been removed meanwhile.
                if entry.is_dir() and _may_hold_inputs(entry):
                    waiting.append(entry.path)
                elif entry.is_file() and not _DOCUMENTS.match(entry.name):
                    status = entry.stat()
                    yield entry.path, Signature(status.st_size, status.st_mtime_ns)


def files_under(folders: Iterable[str]) -> dict[str, Signature]:
    """Return the files that a solver may read. There are more than MOST_FILES only if cut short."""
    return dict(islice(_walk(folders), MOST_FILES + 1))


class FolderWatch:
    """Compares the files under some folders with what they were at the last look."""

    def __init__(self, folders: Iterable[str], left_out: Iterable[str] = ()) -> None:
        self._folders = tuple(folders)
        self._next_look = 0.0
        self._files = self._list()
        self.left_out = set(left_out) | _message_files(self._files)

    @property
    def is_due(self) -> bool:
        """Whether enough time has passed for another look to be cheap."""
        return time.monotonic() >= self._next_look

    def _list(self) -> dict[str, Signature]:
        began = time.monotonic()
        files = files_under(self._folders)
        self._next_look = began + (time.monotonic() - began) / _LISTING_SHARE
        return files

    def look(self) -> list[str]:
        """Return the files that were written, added or removed since the last look."""
        before = self._files
        self._files = self._list()
        differing = {path for path, _ in before.items() ^ self._files.items()}
        return sorted(differing - self.left_out)


def _message_files(files: Iterable[str]) -> set[str]:
    """Return those files into which standard output or standard error was redirected."""
    streams = []
    for descriptor in (1, 2):
        with suppress(OSError):
            streams.append(os.fstat(descriptor))
    found = set()
    for path in files:
        with suppress(OSError):
            status = os.stat(path)
            if any(os.path.samestat(status, stream) for stream in streams):
                found.add(path)
    return found
