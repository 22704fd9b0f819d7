"""The settings that a study applies to channels that it did not draw itself."""

from collections.abc import Collection, Mapping
from typing import Any

from refimpl import Channels, InputError
from refimpl.files.contents.error_levels import ErrorLevels
from refimpl.model.channels import mean_gains
from refimpl.model.constraints import best_aps, checked_cluster_size

ERROR_SETTINGS = ("kappa2", "kappa2_D", "kappa2_G", "kappa2_S", "error_scale")
CLUSTER_SETTINGS = ("serving", "cluster_size")
APPLIED_SETTINGS = (
    "p_max",
    "power_limit",
    "noise",
    "weights",
    "alpha",
    *CLUSTER_SETTINGS,
    *ERROR_SETTINGS,
)


def with_settings(channels: Channels, levels: ErrorLevels, settings: Mapping[str, Any]) -> Channels:
    """Return the channels under these settings. `levels` says what their CSI error was."""
    changes = {name: value for name, value in settings.items() if name not in ERROR_SETTINGS}
    if len(changes) < len(settings):
        changes |= levels.changed(settings).variances(vars(channels))
    if "cluster_size" not in changes:
        return channels.replace(**changes)
    if "serving" in changes:
        raise InputError("serving and cluster_size are both given; keep one")
    cluster_size = checked_cluster_size(changes.pop("cluster_size"), channels.L)
    channels = channels.replace(**changes)
    return channels.replace(serving=best_aps(mean_gains(channels), cluster_size))


def refuse_missing_links(settings: Collection[str], levels: ErrorLevels) -> None:
    """Refuse a κ² for a link that the channels do not have."""
    for name in settings:
        link = name.removeprefix("kappa2_")
        if name.startswith("kappa2_") and link not in levels.links:
            raise InputError(f"{name}: these channels have no {link}")
