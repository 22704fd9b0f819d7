"""The settings that a study applies to channels that it did not draw itself."""

from collections.abc import Collection, Mapping
from typing import Any

from refimpl import Channels, InputError
from refimpl.files.error_levels import ErrorLevels

ERROR_SETTINGS = ("kappa2", "kappa2_D", "kappa2_G", "kappa2_S", "error_scale")
APPLIED_SETTINGS = ("p_max", "noise", "weights", "alpha", *ERROR_SETTINGS)


def with_settings(channels: Channels, levels: ErrorLevels, settings: Mapping[str, Any]) -> Channels:
    """Return the channels under these settings. `levels` says what their CSI error was."""
    changes = {name: value for name, value in settings.items() if name not in ERROR_SETTINGS}
    if len(changes) < len(settings):
        changes |= levels.changed(settings).variances(vars(channels))
    return channels.replace(**changes)


def refuse_missing_links(settings: Collection[str], levels: ErrorLevels) -> None:
    """Refuse a κ² for a link that the channels do not have."""
    for name in settings:
        link = name.removeprefix("kappa2_")
        if name.startswith("kappa2_") and link not in levels.links:
            raise InputError(f"{name}: these channels have no {link}")
