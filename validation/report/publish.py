"""Writing a report into its folder without harming an earlier one."""

import copy
import json
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from refimpl import InputError
from refimpl.files.save import protect_inputs
from validation.harness.workers import Engine
from validation.report.document import plain
from validation.report.figures import draw_panel, name_panels
from validation.report.pages import compose
from validation.report.render import render_html, render_pdf

SCHEMA = 1
REPORT_FILES = ("report.html", "report.pdf", "results.json")


@contextmanager
def claim_folder(
    folder: Path, inputs: Iterable[Path | None], extra: Sequence[str] = ()
) -> Iterator[None]:
    """Check that the outputs can be written and are not inputs, and keep other runs out."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out: {folder} is a file; expected a folder")
    protect_inputs([folder / name for name in (*REPORT_FILES, *extra)], inputs)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is using {folder}; wait, or choose another --out") from None
    try:
        yield
    finally:
        lock.release()


def publish(
    results: dict[str, Any],
    folder: Path,
    engine: Engine,
    formats: Sequence[str] = (),
    add_files: Callable[[Path], None] | None = None,
) -> dict[str, Any]:
    """Render everything aside, then move it into place. Return the results as stored.

    `formats` also exports each panel into figures/. `add_files` adds to the staging folder.
    """
    results = plain({"schema": SCHEMA, "checks": [], "claims": [], **results})
    blocks = compose(copy.deepcopy(results))
    jobs = [(name, panel, {"svg", *formats}) for name, panel in name_panels(blocks).items()]
    drawn = dict(engine.track(engine.map(draw_panel, jobs), len(jobs), "Drawing"))
    images = {name: files["svg"] for name, files in drawn.items()}
    files = {
        "report.html": render_html(results["title"], blocks, images),
        "report.pdf": render_pdf(results["title"], blocks, images),
        "results.json": json.dumps(results, allow_nan=False, indent=1).encode(),
    }
    files |= {f"figures/{name}.{kind}": drawn[name][kind] for name in drawn for kind in formats}
    staging = folder / ".staging"
    try:
        shutil.rmtree(staging, ignore_errors=True)
        for name, content in files.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_bytes(content)
        if add_files is not None:
            add_files(staging)
        _move_into_place(staging, folder, files)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return results


def _move_into_place(staging: Path, folder: Path, current: Iterable[str]) -> None:
    moves = [(p, folder / p.relative_to(staging)) for p in staging.rglob("*") if p.is_file()]
    for _, target in moves:
        target.parent.mkdir(exist_ok=True)
    stale = _exported_figures(folder) - {folder / name for name in current}
    with _uninterrupted():
        for source, target in moves:
            source.replace(target)
        for path in stale:
            path.unlink(missing_ok=True)


def _exported_figures(folder: Path) -> set[Path]:
    """Return the figure files that the folder's earlier study wrote, and no others."""
    try:
        earlier = json.loads((folder / "results.json").read_bytes())
        names = name_panels(compose(earlier)) if earlier["kind"] == "study" else {}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return {path for path in (folder / "figures").glob("*.*") if path.stem in names}


@contextmanager
def _uninterrupted() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    stops = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers = [signal.signal(stop, signal.SIG_IGN) for stop in stops]
    try:
        yield
    finally:
        for stop, handler in zip(stops, handlers, strict=True):
            signal.signal(stop, handler)
