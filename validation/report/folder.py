"""An output folder, in which a run replaces or deletes only what an earlier run wrote.

results.json lists a checksum of each file written with it, and one of its own other content.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import Timeout

from refimpl import InputError
from refimpl.files.storage.locking import LOCAL_OUTPUT
from refimpl.files.storage.ownership import held_open, protect_inputs
from refimpl.terminal.interrupts import uninterrupted
from validation.harness.locks import holding_lock
from validation.report.document import name_panels

RESULTS = "results.json"
REPORT_FILES = ("report.html", "report.pdf", RESULTS)
FIGURE_FORMATS = ("pdf", "svg", "png")
_LOCK, _STAGING = ".irs-cellfree.lock", ".irs-cellfree-staging-"


def _file_checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _content_checksum(results: dict[str, Any]) -> str:
    content = {key: value for key, value in results.items() if key != "files"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _listed(results: dict[str, Any]) -> dict[str, str | None]:
    """Return the files that came with some results. The first release stored no checksums."""
    if "files" in results:
        intact = results["files"][RESULTS] == _content_checksum(results)
        return results["files"] | {RESULTS: None if intact else "edited"}
    if results["schema"] != 1 or "solver_code" not in results["provenance"]:
        return {}
    names = list(REPORT_FILES)
    if results["kind"] == "study":
        panels = name_panels(results["summary"])
        names += ["draws.csv", *(f"figures/{p}.{kind}" for p in panels for kind in FIGURE_FORMATS)]
    return dict.fromkeys(names)


def own_files(folder: Path) -> set[str]:
    """Return the files that the folder's last run wrote, and that nobody has changed since."""
    try:
        listed = _listed(json.loads((folder / RESULTS).read_bytes()))
        return {
            name
            for name, checksum in listed.items()
            if (path := folder / name).is_file()
            and not (Path(name).anchor or ".." in Path(name).parts or path.is_symlink())
            and checksum in (None, _file_checksum(path))
        }
    except PermissionError as error:
        raise held_open(error.filename) from None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return set()


def _replaceable(folder: Path, names: Iterable[str], force: bool) -> set[str]:
    """Return the files that may go. Others in the way of `names` are refused, unless forced."""
    own = own_files(folder)
    foreign = {name for name in names if name not in own and os.path.lexists(folder / name)}
    parents = {folder / Path(name).parent for name in names}
    foreign |= {path.name for path in parents if os.path.lexists(path) and not path.is_dir()}
    if refused := sorted(name for name in foreign if not force or (folder / name).is_dir()):
        raise InputError(
            f"{folder} holds {', '.join(refused)}, which no earlier run wrote or which changed "
            f"since. Nothing was replaced; move that away, {'give --force, ' * (not force)}or "
            "choose another --out"
        )
    return own | foreign


@contextmanager
def claim_folder(
    folder: Path, inputs: Iterable[Path | None], extra: Sequence[str] = (), force: bool = False
) -> Iterator[None]:
    """Check that the report and the `extra` outputs would harm nothing, and keep other runs out."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out: {folder} is a file; expected a folder")
    names = (*REPORT_FILES, *extra)
    protect_inputs([folder / name for name in names], inputs)
    _replaceable(folder, names, force)
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(holding_lock(folder / _LOCK, LOCAL_OUTPUT, wait=False))
        except Timeout:
            message = f"another run is using {folder}; wait, or choose another --out"
            raise InputError(message) from None
        except OSError as error:
            raise InputError(f"--out: {folder} cannot be written ({error.strerror})") from None
        for abandoned in folder.glob(f"{_STAGING}*"):  # by a run that was killed
            shutil.rmtree(abandoned, ignore_errors=True)
        yield


@contextmanager
def replacing(folder: Path, results: dict[str, Any], force: bool = False) -> Iterator[Path]:
    """Yield a folder for the new files. They and `results` then replace all the old, or none.

    `results` gains the list of the files.
    """
    staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
    new = staging / "new"
    try:
        new.mkdir()
        yield new
        paths = sorted(path for path in new.rglob("*") if path.is_file())
        files = {path.relative_to(new).as_posix(): _file_checksum(path) for path in paths}
        files = {RESULTS: _content_checksum(results)} | files
        results["files"] = files
        stored = json.dumps(results, allow_nan=False, indent=1)
        (new / RESULTS).write_bytes(stored.encode())
        own = _replaceable(folder, files, force)
        # results.json leaves last and arrives first, so whatever a kill leaves is listed in it.
        leaving = sorted(own, key=lambda name: name == RESULTS)
        moves = [(folder / name, staging / "old" / name) for name in leaving]
        with uninterrupted():
            _move_all([*moves, *((new / name, folder / name) for name in files)], staging)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move_all(moves: Sequence[tuple[Path, Path]], staging: Path) -> None:
    for done, (source, target) in enumerate(moves):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
        except OSError as error:
            for origin, moved in reversed(moves[:done]):
                os.replace(moved, origin)
            if isinstance(error, PermissionError):
                raise held_open(target if source.is_relative_to(staging) else source) from None
            raise
