"""The blocks that a report is made of. They are plain JSON data, and their text is only text."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from refimpl.terminal.console import readable
from validation.harness.statistics import Estimate

Block = dict[str, Any]
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Label(NamedTuple):
    """A label as plain `text`. If it holds mathematics, `math` is its source, with $ signs."""

    text: str
    math: str = ""

    def preceded_by(self, words: str) -> "Label":
        """Return the label with some plain text before it."""
        if not self.math:
            return Label(words + self.text)
        return Label(words + self.text, words.replace("$", r"\$") + self.math)

    def followed_by(self, words: str) -> "Label":
        """Return the label with some plain text after it."""
        if not self.math:
            return Label(self.text + words)
        return Label(self.text + words, self.math + words.replace("$", r"\$"))


def plain(value: Any) -> Any:
    """Return nested data as strict JSON types; NaN and infinity become None."""
    if isinstance(value, str):
        return readable(value)
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def raised(digits: str) -> str:
    """Write a whole number as a superscript."""
    return digits.translate(_RAISED)


def power_of_ten(exponent: int) -> str:
    """Write 10 to a power."""
    return "10" + raised(str(exponent))


def number(value: Any, digits: int = 3) -> str:
    """Write a number for a reader."""
    if value is None or math.isnan(value):
        return "–"
    if isinstance(value, int | np.integer):
        return f"{value:,}".replace("-", "−")
    if value == 0 or math.isinf(value):
        return "0" if value == 0 else "∞"
    if 1e-3 <= abs(value) < 1e6:
        rounded = float(f"{value:.{digits}g}")
        return f"{rounded:,.12g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 2}e}".split("e")
    mantissa = f"{float(mantissa):.12g}".replace("-", "−")
    return ("" if mantissa == "1" else f"{mantissa}×") + power_of_ten(int(exponent))


def percent(share: float | None) -> str:
    """Write a share as a percentage."""
    return "–" if share is None else f"{number(100.0 * share)}%"


def heading(title: str, level: int, anchor: str = "", badge: str = "") -> Block:
    """A heading; `badge` is a status or a grade."""
    return {"type": "heading", "text": title, "level": level, "anchor": anchor, "badge": badge}


def text(body: str, lead: str = "") -> Block:
    """A paragraph, with an optional opening in bold."""
    return {"type": "text", "text": body, "lead": lead}


def bullets(items: Iterable[tuple[str, str]]) -> Block:
    """A list of (bold opening, text) items."""
    return {"type": "list", "entries": [{"lead": lead, "text": body} for lead, body in items]}


def formula(source: str) -> Block:
    """Displayed mathematics in Typst's notation. Users' text never goes here."""
    return {"type": "formula", "source": source}


def changes(rows: Iterable[Sequence[str]]) -> Block:
    """Equations as printed and as mended, each after its place. See `formula` for them."""
    entries = [{"text": place, "sources": list(forms)} for place, *forms in rows]
    return {"type": "changes", "entries": entries}


def steps(rows: Iterable[tuple[str, str]]) -> Block:
    """Numbered pseudocode: some words and a formula in each step."""
    return {
        "type": "steps",
        "entries": [{"text": own, "sources": [source]} for own, source in rows],
    }


def contents() -> Block:
    """The PDF's list of its chapters. The HTML always has one."""
    return {"type": "contents"}


def code(body: str) -> Block:
    """A command, a program or its output."""
    return {"type": "code", "text": body}


def page_break() -> Block:
    """A new page in the PDF."""
    return {"type": "break"}


def link(label: str, anchor: str) -> dict[str, str]:
    """A table cell that leads to a heading."""
    return {"text": label, "link": anchor}


def links(anchors: Sequence[str]) -> dict[str, Any]:
    """A table cell of ids, each of which leads to its heading."""
    return {"text": ", ".join(anchors), "parts": [link(anchor, anchor) for anchor in anchors]}


def folded(label: str, blocks: Iterable[Block]) -> list[Block]:
    """Blocks that the HTML shows only when the reader opens them."""
    return [block | {"fold": label} for block in blocks]


def html_only(blocks: Iterable[Block]) -> list[Block]:
    """Blocks that the PDF leaves out."""
    return [block | {"only": "html"} for block in blocks]


def badge(status: str) -> dict[str, str]:
    """A table cell that shows a status or a grade."""
    return {"text": status, "badge": status}


def _with_math(entry: Block, label: Label) -> Block:
    """Add a label's source for those renderers that typeset mathematics."""
    return entry | {"math": label.math} if label.math else entry


def table(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], caption: str | Label = ""
) -> Block:
    """A table of text, numbers, estimates, links and badges."""

    def cell(value: Any) -> dict[str, str]:
        if isinstance(value, dict):
            return value
        if isinstance(value, Label):
            return _with_math({"text": value.text}, value)
        return {"text": str(value) if isinstance(value, str | Estimate) else number(value)}

    cells = [[cell(value) for value in row] for row in rows]
    caption = Label(caption) if isinstance(caption, str) else caption
    block = {"type": "table", "columns": list(columns), "rows": cells, "caption": caption.text}
    return _with_math(block, caption)


def series(label: str | Label, x: Any, y: Any, *, key: str = "", style: str = "marked") -> Block:
    """A curve. `y` holds numbers, or estimates with intervals; `key` picks a scheme's colour.

    `style` is "marked", "line", "points" or "guide". It may also be "plain" for a line with no
    markers, "level" for a dash at each point, or "band" for the intervals alone.
    """
    y = list(y)
    label = Label(label) if isinstance(label, str) else label
    curve = {"label": label.text, "key": key, "style": style, "x": list(x), "y": y}
    curve = _with_math(curve, label)
    if y and isinstance(y[0], Estimate):
        curve |= {"y": [e.mean for e in y], "low": [e.low for e in y], "high": [e.high for e in y]}
    return plain(curve)


def panel(xlabel: str, ylabel: str, curves: Sequence[Block], title: str = "", **axes: Any) -> Block:
    """One set of axes. `axes` takes xscale, yscale, equal, and rows (labels down the y axis)."""
    return {"xlabel": xlabel, "ylabel": ylabel, "series": list(curves), "title": title, **axes}


def heatmap(xlabel: str, ylabel: str, x: Any, rows: Mapping[str, Any], title: str) -> Block:
    """A grid of estimated gains in percent, with one labelled row of them for each y."""
    return panel(
        xlabel, ylabel, [series(name, x, row) for name, row in rows.items()], title, cells=True
    )


def figure(name: str, caption: str, panels: Sequence[Block]) -> Block:
    """Panels under one caption. `name` names the exported files."""
    return {"type": "figure", "name": name, "caption": caption, "panels": list(panels)}


def name_panels(blocks: Sequence[Block]) -> dict[str, Block]:
    """Number the figures, give each panel a file name, and return the panels by name."""
    panels, figures = {}, (block for block in blocks if block["type"] == "figure")
    for figure, block in zip(itertools.count(1), figures):
        block["number"] = figure
        for index, panel in enumerate(block["panels"], 1):
            panel["file"] = block["name"] + (f"-{index}" if len(block["panels"]) > 1 else "")
            panels[panel["file"]] = panel
    return panels


def as_text(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, by a leading apostrophe."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
