"""Writing a report into its folder without harming an earlier one."""

import copy
import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from refimpl import InputWarning
from validation.harness.parallel.workers import Engine
from validation.report.document import name_panels, plain
from validation.report.figures import draw_panel
from validation.report.folder import replacing
from validation.report.fonts import fonts_for
from validation.report.pages import compose
from validation.report.render import render_html, render_pdf
from validation.report.results import SCHEMA, Results

# The results of one command, with the keys that it adds.
CommandResults = TypeVar("CommandResults", bound=Results)

_MOST_CHARACTERS_NAMED = 20


def as_stored(results: CommandResults) -> CommandResults:
    """Return results as results.json holds them, apart from its list of files."""
    return plain({"schema": SCHEMA, "checks": [], "claims": [], **results})


def publish(
    results: CommandResults,
    folder: Path,
    engine: Engine,
    formats: Sequence[str] = (),
    add_files: Callable[[Path], None] | None = None,
    force: bool = False,
) -> CommandResults:
    """Write the report and results.json into a folder, and return the results as stored.

    Everything is first written to a staging folder, so that a failure leaves the old report whole.
    Each panel is also exported into figures/ in each of the `formats`. `add_files` is called with
    the staging folder, and may write more files there.
    """
    results = as_stored(results)
    _warn_of_missing_characters(results)
    files = _render(results, engine, formats)

    with replacing(folder, results, force) as staging:
        for name, content in files.items():
            path = staging / name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
        if add_files is not None:
            add_files(staging)
    return results


def _warn_of_missing_characters(results: Results) -> None:
    missing = fonts_for(json.dumps(results, ensure_ascii=False)).missing
    if missing:
        warnings.warn(
            f"no installed font has {missing[:_MOST_CHARACTERS_NAMED]}, so figures and the PDF "
            "show boxes there; install one, such as Noto Sans",
            InputWarning,
            stacklevel=3,
        )


def _render(results: Results, engine: Engine, formats: Sequence[str]) -> dict[str, bytes]:
    """Return the content of the HTML, the PDF and the exported figures, by their file names."""
    blocks = compose(copy.deepcopy(results))  # Composing and numbering change the blocks.

    drawn_formats = {"svg", *formats}  # Both reports embed the SVG.
    jobs = [(name, panel, drawn_formats) for name, panel in name_panels(blocks).items()]
    drawings = dict(engine.track(engine.map(draw_panel, jobs), len(jobs), "Drawing"))
    images = {name: by_format["svg"] for name, by_format in drawings.items()}

    files = {
        "report.html": render_html(results["title"], blocks, images),
        "report.pdf": render_pdf(results["title"], blocks, images),
    }
    for name, by_format in drawings.items():
        for suffix in formats:
            files[f"figures/{name}.{suffix}"] = by_format[suffix]
    return files
