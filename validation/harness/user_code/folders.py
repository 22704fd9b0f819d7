"""The files under a solver's folders, and noticing when one of them changes.

Any of these files may be an input of the solver, since Python does not hear what compiled code or
another program opens. Only documents, environments and our own output are left out.
"""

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
from validation.harness.user_code.libraries import OUR_PACKAGES

MOST_FILES = 20_000  # Listing more would take longer than many studies do.
_LISTING_SHARE = 0.05  # At most this share of a run's time goes to listing the files again.


def _any_of(patterns: str) -> re.Pattern[str]:
    """Return an expression that matches any of some shell patterns, which spaces separate."""
    expressions = [fnmatch.translate(pattern) for pattern in patterns.split()]
    return re.compile("|".join(expressions), re.IGNORECASE)


# People, editors and schedulers write these beside a study all the time.
_DOCUMENTS = _any_of(
    "*.pdf *.png *.svg *.eps *.fig *.html *.md *.tex *.bib *.aux *.docx *.ipynb "
    "*.log nohup.out slurm-*.out *.asv *.swp *~ .DS_Store"
)
_OUR_OUTPUT_ANYWHERE = _any_of(f"{CHECKPOINT}* .irs-cellfree* *.partial *.partial-journal")
# A user's own files may have these names too. They are ours only beside the file that is the key.
_OUR_OUTPUT_BESIDE = {
    "report.html": _any_of("results.json draws.csv figures report.* table.tex plots.tex"),
    "export.json": _any_of("export.json points.csv channels_*.mat"),
}
_MARKS_OF_AN_ENVIRONMENT = ("pyvenv.cfg", "conda-meta")
_STDOUT_AND_STDERR = (1, 2)  # as file descriptors


class Signature(NamedTuple):
    """What changes whenever a file is written, and is quick to read."""

    size: int  # in bytes
    modified: int  # in nanoseconds


def is_our_output(path: str) -> bool:
    """Say whether a file or a folder is one that our commands write."""
    folder, name = os.path.split(path)
    if _OUR_OUTPUT_ANYWHERE.match(name):
        return True
    for mark, output_names in _OUR_OUTPUT_BESIDE.items():
        if output_names.match(name) and os.path.exists(os.path.join(folder, mark)):
            return True
    return os.path.basename(folder) == "figures" and is_our_output(folder)


def _may_hold_inputs(folder: os.DirEntry[str]) -> bool:
    """Rule out hidden folders, Python's cache, our own packages and environments."""
    if folder.name.startswith(".") or folder.name == "__pycache__":
        return False
    if os.path.join(folder.path, "") in OUR_PACKAGES:
        return False
    marks = [os.path.join(folder.path, mark) for mark in _MARKS_OF_AN_ENVIRONMENT]
    return not any(os.path.exists(mark) for mark in marks)


def _sorted_entries(folder: str) -> list[os.DirEntry[str]]:
    """Return what a folder holds, or nothing if it cannot be read."""
    try:
        with os.scandir(folder) as entries:
            return sorted(entries, key=lambda entry: entry.name)
    except OSError:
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

        for entry in _sorted_entries(folder):
            if is_our_output(entry.path):
                continue
            with suppress(OSError):  # It may have been removed meanwhile.
                if entry.is_dir() and _may_hold_inputs(entry):
                    waiting.append(entry.path)
                elif entry.is_file() and not _DOCUMENTS.match(entry.name):
                    status = entry.stat()
                    yield entry.path, Signature(status.st_size, status.st_mtime_ns)


def files_under(folders: Iterable[str]) -> dict[str, Signature]:
    """Return the files that a solver may read, by their paths.

    The listing stops at MOST_FILES + 1 files, by which the caller can tell that it was cut short.
    """
    return dict(islice(_walk(folders), MOST_FILES + 1))


def _files_of_redirected_output(paths: Iterable[str]) -> set[str]:
    """Return those files into which standard output or standard error was redirected."""
    stream_statuses = []
    for descriptor in _STDOUT_AND_STDERR:
        with suppress(OSError):
            stream_statuses.append(os.fstat(descriptor))

    redirected = set()
    for path in paths:
        with suppress(OSError):
            status = os.stat(path)
            if any(os.path.samestat(status, stream) for stream in stream_statuses):
                redirected.add(path)
    return redirected


class FolderWatch:
    """Compares the files under some folders with what they were at the last look.

    It ignores the paths in `left_out`, to which it adds any file that takes this run's messages.
    """

    def __init__(self, folders: Iterable[str], left_out: Iterable[str] = ()) -> None:
        self._folders = tuple(folders)
        self._next_look_time = 0.0
        self._files = self._list_files()
        self.left_out = set(left_out) | _files_of_redirected_output(self._files)

    @property
    def is_due(self) -> bool:
        """Whether enough time has passed for another look to be cheap."""
        return time.monotonic() >= self._next_look_time

    def _list_files(self) -> dict[str, Signature]:
        """Return the files as they are now. The longer that takes, the later the next look is."""
        began = time.monotonic()
        files = files_under(self._folders)
        seconds = time.monotonic() - began
        self._next_look_time = began + seconds / _LISTING_SHARE
        return files

    def look(self) -> list[str]:
        """Return the files that were written, added or removed since the last look."""
        before = self._files
        after = self._list_files()
        self._files = after

        all_paths = before.keys() | after.keys()
        changed = {path for path in all_paths if before.get(path) != after.get(path)}
        return sorted(changed - self.left_out)
