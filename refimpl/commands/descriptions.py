"""The sentence that tells a user what a channel file was read as."""

from collections.abc import Sequence

import numpy as np

from refimpl.files.contents.error_levels import SCALE_MEANINGS, ErrorLevels
from refimpl.files.load import ChannelFile
from refimpl.files.units import typical_snr_db
from refimpl.model.channels import Channels
from refimpl.model.constraints import PER_AP, limited_part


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
