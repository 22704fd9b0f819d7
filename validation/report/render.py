"""Rendering blocks as one self-contained HTML file, and as a PDF through Typst."""

import base64
import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, cast

import jinja2
import typst

from validation.report.blocks import Block, Medium
from validation.report.figures import short_paths

_TEMPLATES = Path(__file__).parent
_POINTS_PER_EM = 10.5

_GREEN = "#1a6b4a"
_RED = "#b3400a"
_GREY = "#5f6368"
BADGE_COLOURS = {
    "pass": _GREEN,
    "holds": _GREEN,
    "reproduced": _GREEN,
    "met": _GREEN,
    "fail": _RED,
    "false": _RED,
    "not reproduced": _RED,
    "missed": _RED,
    "true in part": "#8a6100",
    "depends on the interpretation": "#0b5c94",
    "minor error": "#6b4c9a",
    "inconclusive": _GREY,
    "open": _GREY,
    "not applicable": _GREY,
}


class _FormulaImage(NamedTuple):
    """A typeset formula, as the HTML template embeds it."""

    uri: str
    em: float  # Its width, relative to the size of the text.


def render_html(title: str, blocks: Sequence[Block], images: Mapping[str, bytes]) -> bytes:
    """Return the report as HTML, with each panel's SVG from `images`. All text is escaped."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((_TEMPLATES / "report.html").read_text(encoding="utf-8"))
    page = template.render(
        title=title,
        blocks=_shown_in("html", blocks),
        colours=BADGE_COLOURS,
        images={name: _data_uri(svg) for name, svg in images.items()},
        formulas=_typeset(_formula_sources(blocks)),
    )
    return page.encode("utf-8")


def render_pdf(title: str, blocks: Sequence[Block], images: Mapping[str, bytes]) -> bytes:
    """Return the report as PDF. Text reaches Typst as JSON strings, never as markup."""
    document = {"title": title, "blocks": _shown_in("pdf", blocks), "colours": BADGE_COLOURS}
    with tempfile.TemporaryDirectory() as folder_name:
        folder = Path(folder_name)
        for name, svg in images.items():
            (folder / f"{name}.svg").write_bytes(svg)
        (folder / "document.json").write_text(json.dumps(document), encoding="utf-8")
        (folder / "report.typ").write_bytes((_TEMPLATES / "report.typ").read_bytes())
        return cast(bytes, typst.compile(str(folder / "report.typ")))


def _shown_in(medium: Medium, blocks: Sequence[Block]) -> list[Block]:
    return [block for block in blocks if "only" not in block or block["only"] == medium]


def _data_uri(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(short_paths(svg)).decode()


def _formula_sources(blocks: Sequence[Block]) -> list[str]:
    """Return each distinct formula of the blocks, in alphabetical order."""
    sources = set()
    for block in blocks:
        if block["type"] == "formula":
            sources.add(block["source"])
        elif block["type"] == "changes" or block["type"] == "steps":
            for entry in block["entries"]:
                sources.update(entry["sources"])
    return sorted(sources)


def _typeset(sources: Sequence[str]) -> dict[str, _FormulaImage]:
    """Return each formula as an SVG image, so that the HTML needs neither scripts nor fonts.

    Typst runs once, on a document in which each formula has a page of its own size.
    """
    if not sources:
        return {}
    page_setup = "#set page(width: auto, height: auto, margin: (x: 2pt, y: 5pt), fill: none)\n"
    program = page_setup + "\n#pagebreak()\n".join(f"$ {source} $" for source in sources)
    compiled = typst.compile(program.encode(), format="svg", ignore_system_fonts=True)
    pages = compiled if isinstance(compiled, list) else [cast(bytes, compiled)]

    images = {}
    for source, svg in zip(sources, pages, strict=True):
        width_in_points = float(re.findall(rb'width="([\d.]+)pt"', svg)[0])
        width_in_em = round(width_in_points / _POINTS_PER_EM, 2)
        images[source] = _FormulaImage(_data_uri(_short_glyphs(svg)), width_in_em)
    return images


def _short_glyphs(svg: bytes) -> bytes:
    """Return a smaller SVG. Typst repeats a glyph's long name and default style at each use."""
    numbers: dict[bytes, int] = {}

    def short_name(long_name: re.Match[bytes]) -> bytes:
        return b"g%d" % numbers.setdefault(long_name[0], len(numbers))

    svg = svg.replace(b' x="0" y="0" fill="#000000" fill-rule="nonzero"', b"")
    return re.sub(rb"g[0-9A-F]{24,}", short_name, svg)
