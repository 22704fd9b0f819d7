"""The keys with which a study brings its own channels: `channels`, `generator`, `layout`, `[map]`.

A layout describes the arrays in a user's files. It serves the channel file, but also an export and
the files under `[designs]`.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from refimpl import Channels, InputError, InputWarning
from refimpl.commands.descriptions import announce
from refimpl.commands.reading import POWER_FLAGS
from refimpl.files.layouts.layout import Layout, read_layout
from refimpl.files.load import CHANNEL_VARIABLES, ChannelFile, given_channels, read_channels
from refimpl.files.toml import beside, known_keys, naming
from refimpl.model.channels import draws_of_one_network
from validation.study.definition.applied_settings import (
    APPLIED_SETTINGS,
    has_scale_without_kappa2,
    refuse_missing_links,
)
from validation.study.definition.chosen_schemes import code_folders
from validation.study.definition.flags import Flags
from validation.study.definition.generator import ChannelGenerator
from validation.study.definition.single_values import text

_LAYOUT_WITHOUT_CHANNELS = (
    "there is no key channels, so the layout serves only --export and [designs]"
)


@dataclass(frozen=True)
class UsersChannels:
    """A study's channel file or generator, and its layout. It has at most one of the first two."""

    file: ChannelFile | None  # Draws that are given in Python count as a file with no paths.
    generator: ChannelGenerator | None
    layout: Layout
    layout_file: Path | None

    @property
    def are_given(self) -> bool:
        """Whether there are any. If not, the study's scenario draws the channels."""
        return self.file is not None or self.generator is not None


def read_users_channels(
    study: Mapping[str, object],
    folder: Path,
    first_settings: Mapping[str, object],
    seed: int,
    flags: Flags,
) -> UsersChannels:
    """Read the layout and any channel file, or try out the generator.

    `first_settings` are those of the sweep's first point. They supply powers that a file lacks.
    """
    layout_file = flags.layout
    if layout_file is None and "layout" in study:
        layout_file = beside(folder, text("layout", study["layout"]))
    layout = read_layout(layout_file)

    file = None
    if "channels" in study:
        file = _channel_file(study, folder, first_settings, layout, flags)
    else:
        _warn_of_unused_layout(layout, has_design_files="designs" in study)

    generator = None
    if "generator" in study:
        value = study["generator"]
        function = value if callable(value) else text("generator", value).strip()
        folders = code_folders(folder)
        generator = ChannelGenerator(function, folders, flags.time_limit, seed, first_settings)
    return UsersChannels(file, generator, layout, layout_file)


def _warn_of_unused_layout(layout: Layout, has_design_files: bool) -> None:
    """Warn of a layout that seems to be meant for a channel file, in a study that has none."""
    unused = ", ".join([*layout.parameters, *layout.named])
    if unused:
        message = f"{_LAYOUT_WITHOUT_CHANNELS}; its {unused} are not used"
        warnings.warn(message, InputWarning, stacklevel=2)
    elif layout != Layout() and not has_design_files:
        warnings.warn(_LAYOUT_WITHOUT_CHANNELS, InputWarning, stacklevel=2)


def _channel_file(
    study: Mapping[str, object],
    folder: Path,
    settings: Mapping[str, object],
    layout: Layout,
    flags: Flags,
) -> ChannelFile:
    """Return the draws under the key `channels`, if the settings can be applied to them."""
    for name in settings:
        if name not in APPLIED_SETTINGS:
            valid = ", ".join(APPLIED_SETTINGS)
            raise InputError(f"{name}: a channel file fixes it. Valid: {valid}")

    if _holds_channels(study["channels"]):
        if "map" in study or flags.variable_names:
            raise InputError("map: applies to a channel file; none is given")
        file = given_channels(draws_of_one_network("channels", study["channels"]))
    else:
        variable_names = _variable_names(study.get("map", {})) | dict(flags.variable_names)
        path = beside(folder, text("channels", study["channels"]))
        powers = {name: settings.get(name) for name in POWER_FLAGS}
        file = read_channels(path, variable_names, layout, powers)
        announce(file)

    levels = file.errors[0]
    refuse_missing_links(settings, levels)
    if has_scale_without_kappa2(settings, levels):
        raise InputError("error_scale: the channel file has no kappa2, so set that too")
    return file


def _holds_channels(value: object) -> bool:
    """Say whether the key `channels` of a dict has the draws themselves, and not a file's name."""
    entries = value if isinstance(value, list) else [value]
    return any(isinstance(entry, Channels) for entry in entries)


def _variable_names(table: object) -> dict[str, str]:
    """Read [map], which gives the file's name for some of our variables."""
    with naming("[map]"):
        entries = known_keys(table, CHANNEL_VARIABLES)
        return {ours: text(ours, theirs) for ours, theirs in entries.items()}
