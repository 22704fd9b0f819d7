"""`python -m refimpl convert FILE --layout LAYOUT --out OUT`."""

import argparse

from refimpl.commands.reading import KINDS, add_file_options, add_force_option, read_channel_file
from refimpl.files.save import channel_variables, is_matlab, write_output
from refimpl.files.storage.ownership import protect_inputs

HELP = "write a file's channels in our own format"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("channels", metavar="FILE", help=KINDS)
    parser.add_argument("--out", required=True, help="the .npz or .mat file to write")
    add_force_option(parser)
    add_file_options(parser)


def run(options: argparse.Namespace) -> int:
    """Read and write."""
    is_matlab(options.out)
    read = read_channel_file(options)
    protect_inputs([options.out], read.paths)
    variables = channel_variables(read.draws)
    if read.errors[0].scale != "paper":  # for a study that sets another κ²
        variables["error_scale"] = read.errors[0].scale
    write_output(options.out, variables, "convert", options.force)
    print(f"Wrote {options.out}.")
    return 0
