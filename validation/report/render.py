"""Rendering blocks as one self-contained HTML file, and as a PDF through Typst."""

import base64
import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import typst

from validation.report.document import Block
from validation.report.figures import short_paths

_TEMPLATES = Path(__file__).parent
BADGE_COLOURS = {
    **dict.fromkeys(("pass", "holds", "reproduced", "met"), "#1a6b4a"),
    **dict.fromkeys(("fail", "false", "not reproduced", "missed"), "#b3400a"),
    "true in part": "#8a6100",
    "depends on the reading": "#0b5c94",
    "slip": "#6b4c9a",
    **dict.fromkeys(("inconclusive", "open", "not applicable"), "#5f6368"),
}


def _data_uri(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(short_paths(svg)).decode()


def _short_glyphs(svg: bytes) -> bytes:
    """Number Typst's glyphs, whose long names and default style are repeated at each use."""
    numbers: dict[bytes, int] = {}
    svg = svg.replace(b' x="0" y="0" fill="#000000" fill-rule="nonzero"', b"")
    return re.sub(
        rb"g[0-9A-F]{24,}", lambda m: b"g%d" % numbers.setdefault(m[0], len(numbers)), svg
    )


def _typeset(sources: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Typeset formulas as SVG, so that the HTML needs neither scripts nor fonts."""
    if not sources:
        return {}
    page = "#set page(width: auto, height: auto, margin: (x: 2pt, y: 5pt), fill: none)\n"
    program = page + "\n#pagebreak()\n".join(f"$ {source} $" for source in sources)
    pages: Any = typst.compile(program.encode(), format="svg", ignore_system_fonts=True)
    images = {}
    for source, svg in zip(sources, pages if isinstance(pages, list) else [pages], strict=True):
        points = float(re.findall(rb'width="([\d.]+)pt"', svg)[0])
        images[source] = {"uri": _data_uri(_short_glyphs(svg)), "em": round(points / 10.5, 2)}
    return images


def _for(medium: str, blocks: Sequence[Block]) -> list[Block]:
    return [block for block in blocks if block.get("only", medium) == medium]


def render_html(title: str, blocks: Sequence[Block], images: Mapping[str, bytes]) -> bytes:
    """Return the report as HTML. Every piece of text is escaped."""
    template = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True
    ).from_string((_TEMPLATES / "report.html").read_text(encoding="utf-8"))
    sources = {block["source"] for block in blocks if block["type"] == "formula"}
    sources |= {
        s for b in blocks for entry in b.get("entries", []) for s in entry.get("sources", [])
    }
    return template.render(
        title=title,
        blocks=_for("html", blocks),
        colours=BADGE_COLOURS,
        images={name: _data_uri(svg) for name, svg in images.items()},
        formulas=_typeset(sorted(sources)),
    ).encode("utf-8")


def render_pdf(title: str, blocks: Sequence[Block], images: Mapping[str, bytes]) -> bytes:
    """Return the report as PDF. Text reaches Typst as JSON strings, never as markup."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, svg in images.items():
            (folder / f"{file}.svg").write_bytes(svg)
        document = {"title": title, "blocks": _for("pdf", blocks), "colours": BADGE_COLOURS}
        (folder / "document.json").write_text(json.dumps(document), encoding="utf-8")
        (folder / "report.typ").write_bytes((_TEMPLATES / "report.typ").read_bytes())
        pdf: Any = typst.compile(str(folder / "report.typ"))
        return pdf
