"""`python -m refimpl inspect FILE…`: list the variables, and print a layout to complete."""

import argparse
from pathlib import Path

from refimpl.arguments import InputError
from refimpl.files.inspection.draft import draft_layout
from refimpl.files.inspection.inventory import Entry, take_inventory

HELP = "list the variables of channel and design files, and print a layout file to complete"
_MOST_IN_AN_ERROR = 5  # variables


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="the channel file or folder first; then any other links' files, and the design",
    )


def _listing(path: Path, entries: list[Entry]) -> list[str]:
    """Return comment lines that describe a file's variables. Refuse a file that has no numbers."""
    if not any(entry.has_numbers for entry in entries):
        listed = [f"{entry.name}: {entry.description}" for entry in entries[:_MOST_IN_AN_ERROR]]
        raise InputError(f"{path}: holds no numbers that can be read. {'; '.join(listed)}")

    file_count = entries[0].file_count
    if file_count:
        lines = [f"# {path.name} has {file_count:,} files, each a draw. The first holds:"]
    else:
        lines = [f"# {path.name} holds:"]

    width = max(len(entry.name) for entry in entries)
    for entry in entries:
        row = f"{entry.name:{width}}  {entry.description}"
        lines += [f"#   {line}" for line in row.split("\n")]
    return lines


def run(options: argparse.Namespace) -> int:
    """Print TOML, with the list as comments, so that the output can be saved as it is."""
    inventories = {path: take_inventory(path) for path in options.files}
    lines = []
    for path, entries in inventories.items():
        lines += _listing(path, entries)
    lines += draft_layout(inventories)

    for line in lines:
        print("".join(character for character in line if character.isprintable()))
    return 0
