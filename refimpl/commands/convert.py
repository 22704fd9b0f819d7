"""`python -m refimpl convert FILE --layout LAYOUT --out OUT`: save channels in our format."""

import argparse

from refimpl.commands.reading import (
    KINDS_OF_FILE,
    add_file_options,
    add_force_option,
    read_channel_file,
)
from refimpl.files.save import channel_variables, is_matlab, write_output
from refimpl.files.storage.ownership import protect_inputs

HELP = "write a file's channels in our own format"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("channels", metavar="FILE", help=KINDS_OF_FILE)
    parser.add_argument("--out", required=True, help="the .npz or .mat file to write")
    add_force_option(parser)
    add_file_options(parser)


def run(options: argparse.Namespace) -> int:
    """Read the channels, write them, and return the exit status."""
    is_matlab(options.out)  # A wrong suffix is refused before anything is read.
    channel_file = read_channel_file(options)
    protect_inputs([options.out], channel_file.paths)

    variables = channel_variables(channel_file.draws)
    error_scale = channel_file.errors[0].scale
    if error_scale != "paper":  # A study that sets another κ² needs to know.
        variables["error_scale"] = error_scale
    write_output(options.out, variables, "convert", options.force)
    print(f"Wrote {options.out}.")
    return 0
