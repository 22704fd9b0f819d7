"""`python -m refimpl inspect FILE…`: list the variables, and print a layout to complete."""

import argparse
from pathlib import Path

from refimpl.files.draft import draft_layout
from refimpl.files.inventory import take_inventory

HELP = "list the variables of channel and design files, and print a layout file to complete"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    text = "the channel file first; then any other links' files, and the design"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=text)


def run(options: argparse.Namespace) -> int:
    """Print TOML, with the list as comments, so that the output can be saved as it is."""
    inventories = {path: take_inventory(path) for path in options.files}
    for path, entries in inventories.items():
        print(f"# {path.name} holds:")
        width = max((len(entry.name) for entry in entries), default=0)
        for entry in entries:
            print(
                "".join(filter(str.isprintable, f"#   {entry.name:{width}}  {entry.description}"))
            )
    print("\n".join(draft_layout(inventories)))
    return 0
