"""Building the blocks of a report, and writing numbers for a reader."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, SupportsFloat, Unpack

import numpy as np

from refimpl.terminal.console import readable
from validation.harness.statistics import Estimate
from validation.report.blocks import (
    AxesOptions,
    Block,
    Bullet,
    Bullets,
    Cell,
    Changes,
    Code,
    Contents,
    Curve,
    Figure,
    Formula,
    Heading,
    Medium,
    PageBreak,
    Panel,
    Paragraph,
    Steps,
    Table,
    TextWithFormulas,
)

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MISSING = "–"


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


def _as_label(words: str | Label) -> Label:
    return Label(words) if isinstance(words, str) else words


def plain(value: object) -> Any:
    """Return nested data with the same structure, in the types that strict JSON has.

    Arrays and tuples become lists, and NaN and infinity become None.
    """
    if isinstance(value, str):
        return readable(value)
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def as_text(value: object) -> object:
    """Return a value for a CSV file. An apostrophe keeps a spreadsheet from running text."""
    looks_like_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if looks_like_formula else value


# Numbers


def raised(digits: str) -> str:
    """Write a whole number as a superscript."""
    return digits.translate(_SUPERSCRIPTS)


def power_of_ten(exponent: int) -> str:
    """Write 10 to a power."""
    return "10" + raised(str(exponent))


def _with_minus_signs(written: str) -> str:
    return written.replace("-", "−")


def _scientific(value: float, digits: int) -> str:
    """Write a number as in 2.5×10⁻⁶. A mantissa of 1 is left out."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa = _with_minus_signs(f"{float(mantissa):.12g}")  # This drops trailing zeros.
    power = power_of_ten(int(exponent))
    if mantissa == "1":
        return power
    return f"{mantissa}×{power}"


def number(value: SupportsFloat | None, digits: int = 3) -> str:
    """Write a number to `digits` significant digits, or to one fewer if it needs a power of ten.

    An integer is written in full.
    """
    if value is None or math.isnan(value):
        return _MISSING
    if isinstance(value, int | np.integer):
        return _with_minus_signs(f"{value:,}")

    value = float(value)
    if value == 0:
        return "0"
    if math.isinf(value):
        return "∞"
    if 1e-3 <= abs(value) < 1e6:
        rounded = float(f"{value:.{digits}g}")
        return _with_minus_signs(f"{rounded:,.12g}")
    return _scientific(value, max(digits - 1, 1))


def percent(share: float | None) -> str:
    """Write a share as a percentage."""
    if share is None:
        return _MISSING
    return f"{number(100.0 * share)}%"


# Text and mathematics


def heading(title: str, level: int, anchor: str = "", badge: str = "") -> Heading:
    """Return a heading. Links can lead to its `anchor`, and `badge` is a status or a grade."""
    return {"type": "heading", "text": title, "level": level, "anchor": anchor, "badge": badge}


def text(body: str, lead: str = "") -> Paragraph:
    """Return a paragraph, with an optional opening in bold."""
    return {"type": "text", "text": body, "lead": lead}


def bullets(items: Iterable[tuple[str, str]]) -> Bullets:
    """Return a list. Each item is an opening in bold, and the text that follows it."""
    entries = [Bullet(lead=lead, text=body) for lead, body in items]
    return {"type": "list", "entries": entries}


def formula(source: str) -> Formula:
    """Return displayed mathematics. Typst evaluates `source`, so users' text never goes here."""
    return {"type": "formula", "source": source}


def changes(rows: Iterable[Sequence[str]]) -> Changes:
    """Return corrected equations. Each row is a place, a printed formula and a corrected one."""
    entries = [TextWithFormulas(text=place, sources=list(forms)) for place, *forms in rows]
    return {"type": "changes", "entries": entries}


def steps(rows: Iterable[tuple[str, str]]) -> Steps:
    """Return numbered pseudocode. Each row is some words and a formula."""
    entries = [TextWithFormulas(text=words, sources=[source]) for words, source in rows]
    return {"type": "steps", "entries": entries}


def contents() -> Contents:
    """Return the PDF's list of its chapters. The HTML always has one."""
    return {"type": "contents"}


def code(body: str) -> Code:
    """Return a command, a program or its output."""
    return {"type": "code", "text": body}


def page_break() -> PageBreak:
    """Return the start of a new page in the PDF."""
    return {"type": "break"}


# Where blocks are shown


def folded(label: str, blocks: Iterable[Block]) -> list[Block]:
    """Return copies of blocks, which the HTML shows only when the reader opens `label`."""
    copies = [copy.copy(block) for block in blocks]
    for block in copies:
        block["fold"] = label
    return copies


def only_in(medium: Medium, block: Block) -> Block:
    """Return a copy of a block that only the HTML, or only the PDF, shows."""
    restricted = copy.copy(block)
    restricted["only"] = medium
    return restricted


def html_only(blocks: Iterable[Block]) -> list[Block]:
    """Return copies of blocks that the PDF leaves out."""
    return [only_in("html", block) for block in blocks]


# Tables

CellContent = str | Label | Cell | Estimate | SupportsFloat | None


def link(label: str, anchor: str) -> Cell:
    """Return a table cell that leads to a heading."""
    return {"text": label, "link": anchor}


def links(anchors: Sequence[str]) -> Cell:
    """Return a table cell of ids, each of which leads to its heading."""
    return {"text": ", ".join(anchors), "parts": [link(anchor, anchor) for anchor in anchors]}


def badge(status: str) -> Cell:
    """Return a table cell that shows a status or a grade in its colour."""
    return {"text": status, "badge": status}


def _as_cell(content: CellContent) -> Cell:
    if isinstance(content, dict):
        return content
    if isinstance(content, Label):
        cell = Cell(text=content.text)
        if content.math:
            cell["math"] = content.math
        return cell
    if isinstance(content, str | Estimate):
        return {"text": str(content)}
    return {"text": number(content)}


def table(
    columns: Sequence[str], rows: Iterable[Sequence[CellContent]], caption: str | Label = ""
) -> Table:
    """Return a table of text, numbers, estimates, links and badges."""
    cells = [[_as_cell(content) for content in row] for row in rows]
    caption = _as_label(caption)
    block = Table(type="table", columns=list(columns), rows=cells, caption=caption.text)
    if caption.math:
        block["math"] = caption.math
    return block


# Figures


def series(
    label: str | Label,
    x: Iterable[object],
    y: Iterable[object],
    *,
    key: str = "",
    style: str = "marked",
) -> Curve:
    """Return a curve. `y` holds numbers, or estimates with their intervals.

    `key` picks a scheme's colour and marker. `style` is one of these:

    - "marked": a line with a marker at every point
    - "line": a line with a few markers
    - "plain": a line with no markers
    - "points": markers alone
    - "level": a dash at each point
    - "band": the intervals alone
    - "guide": a dotted grey line
    """
    label = _as_label(label)
    values = list(y)
    curve = Curve(
        label=readable(label.text), key=readable(key), style=style, x=plain(list(x)), y=[]
    )
    if label.math:
        curve["math"] = readable(label.math)

    if estimates := [value for value in values if isinstance(value, Estimate)]:
        curve["y"] = plain([estimate.mean for estimate in estimates])
        curve["low"] = plain([estimate.low for estimate in estimates])
        curve["high"] = plain([estimate.high for estimate in estimates])
    else:
        curve["y"] = plain(values)
    return curve


def panel(
    xlabel: str, ylabel: str, curves: Sequence[Curve], title: str = "", **axes: Unpack[AxesOptions]
) -> Panel:
    """Return one set of axes with its curves."""
    return {"xlabel": xlabel, "ylabel": ylabel, "series": list(curves), "title": title, **axes}


def heatmap(
    xlabel: str,
    ylabel: str,
    x: Sequence[object],
    rows: Mapping[str, Sequence[Estimate]],
    title: str,
) -> Panel:
    """Return a grid of estimated gains in percent. `rows` holds each row of it under its name."""
    curves = [series(name, x, gains) for name, gains in rows.items()]
    return panel(xlabel, ylabel, curves, title, cells=True)


def figure(name: str, caption: str, panels: Sequence[Panel]) -> Figure:
    """Return panels with one caption. The exported files are called after `name`."""
    return {"type": "figure", "name": name, "caption": caption, "panels": list(panels)}


def name_panels(blocks: Sequence[Block]) -> dict[str, Panel]:
    """Number the figures and give each panel a file name, in place. Return the panels by name."""
    figures = [block for block in blocks if block["type"] == "figure"]
    panels_by_name = {}
    for figure_number, block in enumerate(figures, 1):
        block["number"] = figure_number
        for panel_number, figure_panel in enumerate(block["panels"], 1):
            name = block["name"]
            if len(block["panels"]) > 1:
                name = f"{name}-{panel_number}"
            figure_panel["file"] = name
            panels_by_name[name] = figure_panel
    return panels_by_name
