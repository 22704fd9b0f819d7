"""`python -m refimpl convert FILE --layout LAYOUT --out OUT`."""

import argparse

from refimpl import save_channels
from refimpl.commands.reading import add_file_options, read_channel_file
from refimpl.files.save import check_suffix, protect_foreign, protect_inputs
from refimpl.files.source import OWN_CHANNELS

HELP = "write a file's channels in our own format"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("channels", metavar="FILE", help="a .npz or .mat file")
    parser.add_argument("--out", required=True, help="the .npz or .mat file to write")
    add_file_options(parser)


def run(options: argparse.Namespace) -> int:
    """Read and write."""
    check_suffix(options.out)
    read = read_channel_file(options)
    protect_inputs([options.out], read.paths)
    protect_foreign(options.out, OWN_CHANNELS)
    save_channels(options.out, read.draws)
    print(f"Wrote {options.out}.")
    return 0
