"""The kinds of block that a report is made of. The functions of `document` build them.

Blocks are plain JSON data, because results.json stores them and the templates report.html and
report.typ read them. Their text is only ever text, never markup.
"""

from typing import Literal, NotRequired, TypedDict

Medium = Literal["html", "pdf"]


class Cell(TypedDict):
    """One cell of a table."""

    text: str
    link: NotRequired[str]  # The anchor of the heading that the text leads to.
    parts: NotRequired[list["Cell"]]  # Several links, which are shown in place of the text.
    badge: NotRequired[str]  # The status or grade whose colour the text takes.
    math: NotRequired[str]  # The text with its mathematics between $ signs.


class Curve(TypedDict):
    """One curve of a panel. None stands for a value that is missing or not finite."""

    label: str
    key: str  # A scheme's name or a number, which picks the colour and the marker.
    style: str
    x: list[float | str | None]
    y: list[float | None]
    math: NotRequired[str]  # The label with its mathematics between $ signs.
    low: NotRequired[list[float | None]]  # The lower end of each point's interval.
    high: NotRequired[list[float | None]]


class AxesOptions(TypedDict, total=False):
    """How a panel differs from a plain plot with two linear axes."""

    xscale: str  # "linear" or "log"
    yscale: str
    equal: bool  # Both axes have one scale, as on a map.
    rows: list[str]  # Names down the y axis. Each curve is then one point, drawn sideways.
    rows_math: list[str]  # Those names with their mathematics, or "" where one has none.
    cells: bool  # The panel is a heat map, with one curve for each of its rows.


class Panel(AxesOptions):
    """One set of axes."""

    xlabel: str
    ylabel: str
    series: list[Curve]
    title: str
    file: NotRequired[str]  # The name of its image, which `document.name_panels` sets.


class Placement(TypedDict, total=False):
    """Where a block of any kind is shown."""

    fold: str  # The HTML hides the block under this label until the reader opens it.
    only: Medium  # The other medium leaves the block out.


class Heading(Placement):
    """A heading, with an anchor that links can lead to, and a status or grade beside it."""

    type: Literal["heading"]
    text: str
    level: int
    anchor: str
    badge: str


class Paragraph(Placement):
    """A paragraph. Its `lead` is an opening in bold."""

    type: Literal["text"]
    text: str
    lead: str
    link: NotRequired[str]  # The anchor of the heading that the text leads to.
    opens: NotRequired[bool]  # The PDF keeps it on one page with the next block.
    in_place_of: NotRequired[str]  # The name of a study's figure that had nothing to show.


class Bullet(TypedDict):
    """One item of a list. Its `lead` is an opening in bold."""

    lead: str
    text: str


class Bullets(Placement):
    """A list with bullets."""

    type: Literal["list"]
    entries: list[Bullet]


class Formula(Placement):
    """Displayed mathematics in Typst's notation."""

    type: Literal["formula"]
    source: str


class TextWithFormulas(TypedDict):
    """Some words, and the formulas that follow them in Typst's notation."""

    text: str
    sources: list[str]


class Changes(Placement):
    """Equations that need correcting. Each entry has a place, a printed and a corrected form."""

    type: Literal["changes"]
    entries: list[TextWithFormulas]


class Steps(Placement):
    """Numbered pseudocode, with one formula in each step."""

    type: Literal["steps"]
    entries: list[TextWithFormulas]


class Contents(Placement):
    """The PDF's list of its chapters."""

    type: Literal["contents"]


class Code(Placement):
    """A command, a program or its output."""

    type: Literal["code"]
    text: str


class PageBreak(Placement):
    """A new page in the PDF."""

    type: Literal["break"]


class Table(Placement):
    """A table under a caption."""

    type: Literal["table"]
    shares: NotRequired[list[float]]  # Of the PDF's width, for each column; else by their text.
    columns: list[str]
    rows: list[list[Cell]]
    caption: str
    math: NotRequired[str]  # The caption with its mathematics between $ signs.


class Figure(Placement):
    """Panels above one caption."""

    type: Literal["figure"]
    name: str
    caption: str
    panels: list[Panel]
    number: NotRequired[int]  # Its number in the report, which `document.name_panels` sets.


Block = (
    Heading
    | Paragraph
    | Bullets
    | Formula
    | Changes
    | Steps
    | Contents
    | Code
    | PageBreak
    | Table
    | Figure
)
