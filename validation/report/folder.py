"""An output folder, in which a run replaces or deletes only what an earlier run wrote.

results.json lists a checksum of each file that was written with it. It also lists a checksum of
its own other content. So a later run can tell our unchanged files from anything of the user's.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from filelock import Timeout

from refimpl import InputError
from refimpl.files.storage.locking import LOCAL_OUTPUT
from refimpl.files.storage.ownership import held_open, protect_inputs
from refimpl.terminal.interrupts import uninterrupted
from validation.harness.locks import holding_lock
from validation.report.document import name_panels
from validation.report.results import Results

RESULTS = "results.json"
REPORT_FILES = ("report.html", "report.pdf", RESULTS)
FIGURE_FORMATS = ("pdf", "svg", "png")
_LOCK_FILE = ".irs-cellfree.lock"
_STAGING_PREFIX = ".irs-cellfree-staging-"


class _Move(NamedTuple):
    source: Path
    target: Path


@contextmanager
def claim_folder(
    folder: Path, inputs: Iterable[Path | None], extra: Sequence[str] = (), force: bool = False
) -> Iterator[None]:
    """Check that the report and the `extra` outputs would harm nothing, and keep other runs out.

    A command enters this before it computes anything, so that a refusal costs the user no time.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out: {folder} is a file; expected a folder")
    names = (*REPORT_FILES, *extra)
    protect_inputs([folder / name for name in names], inputs)
    _files_that_may_go(folder, names, force)

    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(holding_lock(folder / _LOCK_FILE, LOCAL_OUTPUT, wait=False))
        except Timeout:
            message = f"another run is using {folder}; wait, or choose another --out"
            raise InputError(message) from None
        except OSError as error:
            raise InputError(f"--out: {folder} cannot be written ({error.strerror})") from None

        # A run that was killed may have left its staging folder behind.
        for abandoned in folder.glob(f"{_STAGING_PREFIX}*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        yield


@contextmanager
def replacing(folder: Path, results: Results, force: bool = False) -> Iterator[Path]:
    """Yield a folder for the new files. They and `results` then replace all the old, or none.

    `results` gains the list of the files.
    """
    staging = Path(tempfile.mkdtemp(prefix=_STAGING_PREFIX, dir=folder))
    new = staging / "new"
    old = staging / "old"
    try:
        new.mkdir()
        yield new
        results["files"] = _checksums(results, new)
        stored = json.dumps(results, allow_nan=False, indent=1)
        (new / RESULTS).write_bytes(stored.encode())

        # results.json leaves last and arrives first, so whatever a kill leaves is listed in it.
        arriving = list(results["files"])
        leaving = _files_that_may_go(folder, arriving, force)
        moves = [
            _Move(folder / name, old / name)
            for name in sorted(leaving, key=lambda name: name == RESULTS)
        ]
        moves += [_Move(new / name, folder / name) for name in arriving]
        with uninterrupted():
            _move_all_or_none(moves, staging)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move_all_or_none(moves: Sequence[_Move], staging: Path) -> None:
    """Make the moves in turn. If one fails, undo those before it and raise."""
    done: list[_Move] = []
    for move in moves:
        try:
            move.target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(move.source, move.target)
        except OSError as error:
            for earlier in reversed(done):
                os.replace(earlier.target, earlier.source)
            if isinstance(error, PermissionError):
                is_arriving = move.source.is_relative_to(staging)
                raise held_open(move.target if is_arriving else move.source) from None
            raise
        done.append(move)


# Checksums


def _file_checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _content_checksum(results: Results) -> str:
    """Return a checksum of results without their list of files, in which it will stand."""
    content = {key: value for key, value in results.items() if key != "files"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _checksums(results: Results, folder: Path) -> dict[str, str]:
    """Return the checksum of the results, and then those of the files under a folder, by name."""
    checksums = {RESULTS: _content_checksum(results)}
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            checksums[path.relative_to(folder).as_posix()] = _file_checksum(path)
    return checksums


# Whose files they are


def _files_that_may_go(folder: Path, new_names: Sequence[str], force: bool) -> set[str]:
    """Return the files that a run may delete, which are the last run's unchanged files.

    Any other file in the way of `new_names` is an error, unless `force` lets it go too. A folder in
    the way is always an error.
    """
    ours = own_files(folder)
    in_the_way = set()
    for name in new_names:
        if name not in ours and os.path.lexists(folder / name):
            in_the_way.add(name)
        parent = folder / Path(name).parent
        if os.path.lexists(parent) and not parent.is_dir():
            in_the_way.add(parent.name)

    if force:
        refused = [name for name in in_the_way if (folder / name).is_dir()]
        remedy = "move that away, or choose another --out"
    else:
        refused = list(in_the_way)
        remedy = "move that away, give --force, or choose another --out"
    if refused:
        raise InputError(
            f"{folder} holds {', '.join(sorted(refused))}, which no earlier run wrote or which "
            f"changed since. Nothing was replaced; {remedy}"
        )
    return ours | in_the_way


def kind_of_report_in(folder: Path) -> str | None:
    """Return the kind of report that a folder holds, such as "study", or None if it has none."""
    if RESULTS not in own_files(folder):
        return None
    results: Results = json.loads((folder / RESULTS).read_bytes())
    return results["kind"]


def own_files(folder: Path) -> set[str]:
    """Return the files that the folder's last run wrote, and that nobody has changed since."""
    try:
        results = json.loads((folder / RESULTS).read_bytes())
        if "files" in results:
            return _unchanged_files(folder, results)
        return {name for name in _first_release_files(results) if _is_file_within(folder, name)}
    except PermissionError as error:
        raise held_open(error.filename) from None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return set()  # There is no results.json, or it is not ours.


def _unchanged_files(folder: Path, results: Results) -> set[str]:
    """Return the files that still have the checksums that `results` lists."""
    results_are_unchanged = results["files"][RESULTS] == _content_checksum(results)
    unchanged = set()
    for name, checksum in results["files"].items():
        if not _is_file_within(folder, name):
            continue
        if name == RESULTS:
            is_unchanged = results_are_unchanged
        else:
            is_unchanged = checksum == _file_checksum(folder / name)
        if is_unchanged:
            unchanged.add(name)
    return unchanged


def _first_release_files(results: Results) -> list[str]:
    """Return the files that the first release wrote with these results. It listed none."""
    if results["schema"] != 1 or "solver_code" not in results["provenance"]:
        return []
    names = list(REPORT_FILES)
    if results["kind"] == "study":
        names.append("draws.csv")
        for panel_name in name_panels(results["summary"]):
            names += [f"figures/{panel_name}.{suffix}" for suffix in FIGURE_FORMATS]
    return names


def _is_file_within(folder: Path, name: str) -> bool:
    """Say whether a listed name is a plain file in the folder. An edited list may point outside."""
    path = folder / name
    leads_outside = bool(Path(name).anchor) or ".." in Path(name).parts
    return path.is_file() and not leads_outside and not path.is_symlink()
