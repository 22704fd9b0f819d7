"""The options that commands share, and saying what was read."""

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
    add, power = parser.add_argument, 'in watts, or as "20 dBm"; it overrides the files\''
    add("--layout", type=Path, metavar="FILE.toml", help="describes your own arrays")
    add("--p-max", metavar="POWER", help=f"the power limit, {power}")
    add("--power-limit", choices=POWER_LIMITS, help="what that limit is for (default: each AP)")
    add("--noise", metavar="POWER", help=f"each user's noise, {power}")
    add(
        "--map",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="a variable's name in the file, as in --map D=Hd,G=Hr; may be repeated",
    )


def variable_names(options: argparse.Namespace) -> dict[str, str]:
    """Return the --map pairs."""
    names = {}
    for pair in (pair for text in options.map for pair in text.split(",")):
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs:
            raise InputError(f"--map: expected OURS=THEIRS, as in D=Hd, got {pair!r}")
        names[ours] = theirs
    return names


def refuse_file_options(options: argparse.Namespace) -> None:
    """Stop a run that reads no channel file, but was told how to."""
    for flag in FLAGS:
        if getattr(options, flag) is not None:
            raise InputError(f"--{flag.replace('_', '-')} applies to a channel file; none is given")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _describe_error(draws: Sequence[Channels], levels: ErrorLevels | None) -> str:
    if not any(draw.has_error for draw in draws):
        return "perfect CSI"
    if levels is None or not levels.by_link:
        return "CSI error"
    return f"CSI error on {SCALE_MEANINGS[levels.scale]}"


def _describe_clusters(draws: Sequence[Channels]) -> str:
    sizes = np.array([draw.serving.sum(axis=0) for draw in draws])
    largest = _counted(int(sizes.max()), "AP")
    if sizes.min() == sizes.max():
        return f"serving clusters of {largest}"
    return f"serving clusters of {sizes.min()} to {largest}"


def describe_draws(draws: Sequence[Channels], levels: ErrorLevels | None = None) -> str:
    """Say what a file was read as, so that a misreading shows."""
    return f"{_counted(len(draws), 'draw')}: {describe_network(draws, levels)}"


def describe_network(draws: Sequence[Channels], levels: ErrorLevels | None = None) -> str:
    """Give the sizes, the SNR and the CSI error of some draws."""
    ch = draws[0]
    surfaces = f"{_counted(ch.R, 'IRS')} of {_counted(ch.N, 'element')}" if ch.R else "no IRS"
    parts = [
        f"{_counted(ch.L, 'AP')} with {_counted(ch.Mb, 'antenna')}",
        surfaces,
        f"{_counted(ch.K, 'user')} with {_counted(ch.Mu, 'antenna')}",
        f"SNR {typical_snr_db(draws):.0f} dB",
        _describe_error(draws, levels),
    ]
    parts += ["cascaded"] * (ch.cascaded is not None)
    parts += [] if any(draw.D.any() for draw in draws) else ["no direct link"]
    parts += [f"alpha = {ch.alpha:g}"] * (ch.alpha != 1) + ["user weights"] * bool(
        any(ch.weights != 1)
    )
    if ch.power_limit != PER_AP:
        parts.append(f"a power limit for {limited_part(ch.power_limit)}")
    if any(draw.has_clusters for draw in draws):
        parts.append(_describe_clusters(draws))
    return ", ".join(parts)


def describe_file(read: ChannelFile) -> str:
    """Say what a file was read as, with the scale of its κ²."""
    return describe_draws(read.draws, read.errors[0])


def announce(read: ChannelFile) -> None:
    """Print what was read."""
    print(f"Read {read.paths[0].name} as {describe_file(read)}.", flush=True)


def read_channel_file(
    options: argparse.Namespace, names: Mapping[str, str] | None = None
) -> ChannelFile:
    """Read `options.channels` as the flags say, and print what was read."""
    names = variable_names(options) if names is None else names
    powers = {name: getattr(options, name) for name in POWER_FLAGS}
    read = read_channels(options.channels, names, read_layout(options.layout), powers)
    announce(read)
    return read._replace(paths=read.paths + [options.layout] * (options.layout is not None))


def add_force_option(parser: argparse.ArgumentParser) -> None:
    """Add --force."""
    text = "replace an output that is not ours, or that was changed; never an input"
    parser.add_argument("--force", action="store_true", help=text)


def add_backend_option(parser: argparse.ArgumentParser) -> None:
    """Add --backend."""
    explained = "auto compiles the solver only if that saves time; reference is NumPy"
    parser.add_argument("--backend", choices=BACKENDS, default="auto", help=explained)


def add_modulus_option(parser: argparse.ArgumentParser, default: str | None = "fixed") -> None:
    """Add --modulus."""
    text = "free allows any modulus up to alpha"
    parser.add_argument("--modulus", choices=MODULI, default=default, help=text)
