"""Showing blocks in the terminal."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from refimpl.terminal.console import for_encoding
from validation.report.document import Block

_STYLES = {
    **dict.fromkeys(("pass", "holds", "met", "reproduced"), "green"),
    **dict.fromkeys(("fail", "false", "missed", "not reproduced"), "red"),
    "true in part": "yellow",
    "depends on the reading": "cyan",
}
_PAGE_WIDTH = 140  # columns, where there is no terminal to ask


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

    def text(words: str, style: str = "") -> Text:
        return Text(for_encoding(words, console.encoding), style)

    for block in blocks:
        if block["type"] == "heading":
            console.print(text(f"\n{block['text']}", "bold"))
        elif block["type"] in ("text", "list"):
            for entry in block.get("entries", [block]):
                lead = f"{entry['lead']} " if entry["lead"] else ""
                console.print(
                    Text.assemble(text(lead, "bold"), text(entry["text"])), soft_wrap=True
                )
        elif block["type"] == "table":
            table = Table(box=box.SIMPLE_HEAD)
            for column in block["columns"]:
                table.add_column(text(column), overflow="fold")
            for row in block["rows"]:
                table.add_row(*(text(c["text"], _STYLES.get(c.get("badge"), "")) for c in row))
            console.print(text(block["caption"]), table, sep="")
