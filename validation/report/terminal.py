"""Showing blocks in the terminal."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from refimpl.terminal.console import for_encoding
from validation.report.blocks import Block, Table

_BADGE_STYLES = {
    "pass": "green",
    "holds": "green",
    "met": "green",
    "reproduced": "green",
    "fail": "red",
    "false": "red",
    "missed": "red",
    "not reproduced": "red",
    "true in part": "yellow",
    "depends on the interpretation": "cyan",
}
_PAGE_WIDTH = 140  # The number of columns, where there is no terminal to ask.


@dataclass(frozen=True, repr=False, eq=False)
class Printable:
    """An outcome that prints as its command's report."""

    _blocks: Sequence[Block]

    def show(self) -> None:
        """Print the report, in colour on a terminal."""
        show(self._blocks)

    def __repr__(self) -> str:
        page = io.StringIO()
        _print(self._blocks, Console(file=page, force_terminal=False, force_jupyter=False))
        return "\n".join(line.rstrip() for line in page.getvalue().strip().splitlines())


def show(blocks: Iterable[Block]) -> None:
    """Print headings, paragraphs, lists and tables. Text is never read as Rich markup."""
    _print(blocks, Console(highlight=False))


def _print(blocks: Iterable[Block], console: Console) -> None:
    if not console.is_terminal:
        console.width = _PAGE_WIDTH

    for block in blocks:
        if block["type"] == "heading":
            console.print(_text(f"\n{block['text']}", console, "bold"))
        elif block["type"] == "text":
            _print_paragraph(block["lead"], block["text"], console)
        elif block["type"] == "list":
            for entry in block["entries"]:
                _print_paragraph(entry["lead"], entry["text"], console)
        elif block["type"] == "table":
            _print_table(block, console)


def _text(words: str, console: Console, style: str = "") -> Text:
    """Return text in characters that the console can show. Rich reads no markup in a `Text`."""
    return Text(for_encoding(words, console.encoding), style)


def _print_paragraph(lead: str, body: str, console: Console) -> None:
    opening = f"{lead} " if lead else ""
    paragraph = Text.assemble(_text(opening, console, "bold"), _text(body, console))
    console.print(paragraph, soft_wrap=True)


def _print_table(block: Table, console: Console) -> None:
    table = rich.table.Table(box=box.SIMPLE_HEAD)
    for column in block["columns"]:
        table.add_column(_text(column, console), overflow="fold")
    for row in block["rows"]:
        cells = []
        for cell in row:
            style = _BADGE_STYLES.get(cell.get("badge", ""), "")
            cells.append(_text(cell["text"], console, style))
        table.add_row(*cells)
    console.print(_text(block["caption"], console), table, sep="")
