"""Writing a report into its folder without harming an earlier one."""

import copy
import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from refimpl import InputWarning
from validation.harness.parallel.workers import Engine
from validation.report.document import name_panels, plain
from validation.report.figures import draw_panel
from validation.report.folder import replacing
from validation.report.fonts import fonts_for
from validation.report.pages import compose
from validation.report.render import render_html, render_pdf

SCHEMA = 1


def as_stored(results: dict[str, Any]) -> dict[str, Any]:
    """Return results as results.json holds them, apart from its list of files."""
    return plain({"schema": SCHEMA, "checks": [], "claims": [], **results})


def publish(
    results: dict[str, Any],
    folder: Path,
    engine: Engine,
    formats: Sequence[str] = (),
    add_files: Callable[[Path], None] | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Render everything aside, then move it into place. Return the results as stored.

    `formats` also exports each panel into figures/. `add_files` adds to the staging folder.
    """
    results = as_stored(results)
    if missing := fonts_for(json.dumps(results, ensure_ascii=False)).missing:
        message = f"no installed font has {missing[:20]}, so figures and the PDF show boxes there"
        warnings.warn(f"{message}; install one, such as Noto Sans", InputWarning, stacklevel=2)
    blocks = compose(copy.deepcopy(results))
    jobs = [(name, panel, {"svg", *formats}) for name, panel in name_panels(blocks).items()]
    drawn = dict(engine.track(engine.map(draw_panel, jobs), len(jobs), "Drawing"))
    images = {name: files["svg"] for name, files in drawn.items()}
    files = {
        "report.html": render_html(results["title"], blocks, images),
        "report.pdf": render_pdf(results["title"], blocks, images),
    }
    files |= {f"figures/{name}.{kind}": drawn[name][kind] for name in drawn for kind in formats}
    with replacing(folder, results, force) as staging:
        for name, content in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_bytes(content)
        if add_files is not None:
            add_files(staging)
    return results
