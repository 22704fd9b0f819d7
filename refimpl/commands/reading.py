"""What all the commands that read channels share.

First come their options, then reading a file as those say, and last the line that tells the user
what it was read as.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from refimpl.arguments import InputError
from refimpl.backends import BACKENDS
from refimpl.files.contents.error_levels import SCALE_MEANINGS, ErrorLevels
from refimpl.files.layouts.layout import read_layout
from refimpl.files.load import ChannelFile, read_channels
from refimpl.files.units import typical_snr_db
from refimpl.model.channels import MODULI, Channels
from refimpl.model.constraints import PER_AP, POWER_LIMITS, limited_part

POWER_FLAGS = ("p_max", "power_limit", "noise")
FLAGS = ("layout", *POWER_FLAGS)
KINDS = "a .mat, .npz, .npy or HDF5 file, or a folder with one draw in each file"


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
    for name in FLAGS:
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


def announce(channel_file: ChannelFile) -> None:
    """Print what was read."""
    print(f"Read {channel_file.paths[0].name} as {describe_file(channel_file)}.", flush=True)


def describe_file(channel_file: ChannelFile) -> str:
    """Say what a file was read as, with the scale of its κ²."""
    return describe_draws(channel_file.draws, channel_file.errors[0])


def describe_draws(draws: Sequence[Channels], levels: ErrorLevels | None = None) -> str:
    """Say how many draws there are and of what network, so that a misreading shows."""
    return f"{_counted(len(draws), 'draw')}: {describe_network(draws, levels)}"


def describe_network(draws: Sequence[Channels], levels: ErrorLevels | None = None) -> str:
    """Give the sizes, the SNR and the CSI error of some draws, and then whatever is unusual."""
    channels = draws[0]
    facts = [
        f"{_counted(channels.L, 'AP')} with {_counted(channels.Mb, 'antenna')}",
        _describe_surfaces(channels),
        f"{_counted(channels.K, 'user')} with {_counted(channels.Mu, 'antenna')}",
        f"SNR {typical_snr_db(draws):.0f} dB",
        _describe_error(draws, levels),
    ]
    if channels.cascaded is not None:
        facts.append("cascaded")
    if not any(draw.D.any() for draw in draws):
        facts.append("no direct link")
    if channels.alpha != 1:
        facts.append(f"alpha = {channels.alpha:g}")
    if np.any(channels.weights != 1):
        facts.append("user weights")
    if channels.power_limit != PER_AP:
        facts.append(f"a power limit for {limited_part(channels.power_limit)}")
    if any(draw.has_clusters for draw in draws):
        facts.append(_describe_clusters(draws))
    return ", ".join(facts)


def _counted(count: int, noun: str) -> str:
    """Write a number with its noun, as in "1 AP" and "6 APs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _describe_surfaces(channels: Channels) -> str:
    if channels.R == 0:
        return "no IRS"
    return f"{_counted(channels.R, 'IRS')} of {_counted(channels.N, 'element')}"


def _describe_error(draws: Sequence[Channels], levels: ErrorLevels | None) -> str:
    if not any(draw.has_error for draw in draws):
        return "perfect CSI"
    if levels is None or not levels.by_link:
        return "CSI error"
    return f"CSI error on {SCALE_MEANINGS[levels.scale]}"


def _describe_clusters(draws: Sequence[Channels]) -> str:
    aps_per_user = np.array([draw.serving.sum(axis=0) for draw in draws])
    fewest = int(aps_per_user.min())
    most = int(aps_per_user.max())
    if fewest == most:
        return f"serving clusters of {_counted(most, 'AP')}"
    return f"serving clusters of {fewest} to {_counted(most, 'AP')}"
