"""Showing blocks in the terminal."""

from collections.abc import Iterable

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


def show(blocks: Iterable[Block]) -> None:
    """Print headings, paragraphs, lists and tables. Text is never read as Rich markup."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 140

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
