"""`python -m refimpl inspect FILE…`: list the variables, and print a layout to complete."""

import argparse
from pathlib import Path

from refimpl.arguments import InputError
from refimpl.files.inspection.draft import draft_layout
from refimpl.files.inspection.inventory import Entry, take_inventory

HELP = "list the variables of channel and design files, and print a layout file to complete"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    text = "the channel file or folder first; then any other links' files, and the design"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=text)


def _listing(path: Path, entries: list[Entry]) -> list[str]:
    if not any(entry.levels for entry in entries):
        found = "; ".join(f"{entry.name}: {entry.description}" for entry in entries[:5])
        raise InputError(f"{path}: holds no numbers that can be read. {found}")
    count, width = entries[0].files, max(len(entry.name) for entry in entries)
    heading = f"has {count:,} files, each a draw. The first holds" if count else "holds"
    rows = (f"{entry.name:{width}}  {entry.description}".split("\n") for entry in entries)
    return [f"# {path.name} {heading}:", *(f"#   {line}" for row in rows for line in row)]


def run(options: argparse.Namespace) -> int:
    """Print TOML, with the list as comments, so that the output can be saved as it is."""
    inventories = {path: take_inventory(path) for path in options.files}
    lines = [line for pair in inventories.items() for line in _listing(*pair)]
    for line in (*lines, *draft_layout(inventories)):
        print("".join(filter(str.isprintable, line)))
    return 0
