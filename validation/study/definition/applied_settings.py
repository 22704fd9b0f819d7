"""The settings that a study applies to channels that it did not draw itself.

Such channels come from a file, a list or a user's generator. Their links stay as they are, but the
study may set or sweep the powers, the weights, α, the serving clusters and the CSI error.
"""

from collections.abc import Collection, Mapping

from refimpl import Channels, InputError
from refimpl.files.contents.error_levels import ErrorLevels
from refimpl.model.channels import mean_gains
from refimpl.model.constraints import best_aps, checked_cluster_size

ERROR_SETTINGS = ("kappa2", "kappa2_D", "kappa2_G", "kappa2_S", "error_scale")
APPLIED_SETTINGS = (
    "p_max",
    "power_limit",
    "noise",
    "weights",
    "alpha",
    "serving",
    "cluster_size",
    *ERROR_SETTINGS,
)


def with_settings(
    channels: Channels, levels: ErrorLevels, settings: Mapping[str, object]
) -> Channels:
    """Return the channels under these settings. `levels` says what their CSI error was."""
    changes = {name: value for name, value in settings.items() if name not in ERROR_SETTINGS}
    if any(name in ERROR_SETTINGS for name in settings):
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


def has_scale_without_kappa2(settings: Mapping[str, object], levels: ErrorLevels) -> bool:
    """Say whether error_scale is set, though neither the settings nor the channels have a κ²."""
    return "error_scale" in settings and not levels.changed(settings).by_link
