"""The options that the commands share, and reading a channel file as those options say."""

import argparse
from collections.abc import Mapping
from pathlib import Path

from refimpl.arguments import InputError
from refimpl.backends import BACKENDS
from refimpl.commands.descriptions import (
    announce,
)
from refimpl.files.layouts.layout import read_layout
from refimpl.files.load import ChannelFile, read_channels
from refimpl.model.channels import MODULI
from refimpl.model.constraints import POWER_LIMITS

POWER_FLAGS = ("p_max", "power_limit", "noise")
FILE_FLAGS = ("layout", *POWER_FLAGS)
KINDS_OF_FILE = "a .mat, .npz, .npy or HDF5 file, or a folder with one draw in each file"


def add_file_options(parser: argparse.ArgumentParser) -> None:
    """Add --layout, --p-max, --power-limit, --noise and --map."""
    parser.add_argument(
        "--layout", type=Path, metavar="FILE.toml", help="describes your own arrays"
    )
    parser.add_argument(
        "--p-max",
        metavar="POWER",
        help='the power limit, in watts, or as "20 dBm"; it overrides the files\'',
    )
    parser.add_argument(
        "--power-limit", choices=POWER_LIMITS, help="what that limit is for (default: each AP)"
    )
    parser.add_argument(
        "--noise",
        metavar="POWER",
        help="each user's noise, in watts, or as \"20 dBm\"; it overrides the files'",
    )
    parser.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="a variable's name in the file, as in --map D=Hd,G=Hr; may be repeated",
    )


def add_force_option(parser: argparse.ArgumentParser) -> None:
    """Add --force."""
    parser.add_argument(
        "--force",
        action="store_true",
        help="replace an output that is not ours, or that was changed; never an input",
    )


def add_backend_option(parser: argparse.ArgumentParser) -> None:
    """Add --backend."""
    parser.add_argument(
        "--backend",
        choices=BACKENDS,
        default="auto",
        help="auto compiles the solver only if that saves time; reference is NumPy",
    )


def add_modulus_option(parser: argparse.ArgumentParser, default: str | None = "fixed") -> None:
    """Add --modulus."""
    parser.add_argument(
        "--modulus", choices=MODULI, default=default, help="free allows any modulus up to alpha"
    )


def variable_names(options: argparse.Namespace) -> dict[str, str]:
    """Return the file's name for each of our variables that --map names."""
    names = {}
    for argument in options.map:
        for pair in argument.split(","):
            ours, _, theirs = pair.partition("=")
            if not ours.strip() or not theirs.strip():
                raise InputError(f"--map: expected OURS=THEIRS, as in D=Hd, got {pair!r}")
            names[ours.strip()] = theirs.strip()
    return names


def refuse_file_options(options: argparse.Namespace) -> None:
    """Stop a run that reads no channel file, but was told how to."""
    for name in FILE_FLAGS:
        if getattr(options, name) is not None:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} applies to a channel file; none is given")


def read_channel_file(
    options: argparse.Namespace, names: Mapping[str, str] | None = None
) -> ChannelFile:
    """Read `options.channels` as the flags say, and print what was read.

    `names` takes the place of --map. The layout file is counted among the paths that were read.
    """
    if names is None:
        names = variable_names(options)
    powers = {name: getattr(options, name) for name in POWER_FLAGS}
    channel_file = read_channels(options.channels, names, read_layout(options.layout), powers)
    announce(channel_file)

    if options.layout is None:
        return channel_file
    return channel_file._replace(paths=[*channel_file.paths, options.layout])
