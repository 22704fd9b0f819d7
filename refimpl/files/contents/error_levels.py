"""What a file says about its CSI error, and what becomes of that when one thing is set anew.

A file gives the error of a link either as variances, such as var_D, or as a level κ² from which
they follow, as defined below eq. (3). `Channels` keeps only the variances. So the levels are kept
beside it, for a layout or a study that changes one of them.
"""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.arrays import ComplexArray, RealArray
from refimpl.files.formats import shapes
from refimpl.model.channels import ERROR_SCALES, Channels, error_variance

SCALE_MEANINGS = {
    "paper": "the manuscript's scale, 'paper' (κ² times a matrix's squared norm)",
    "nmse": "the scale 'nmse' (κ² times a matrix's mean squared entry)",
}


class ErrorLevels(NamedTuple):
    """The error levels κ² of a network's `links`, on one of the two scales.

    `common` is the setting kappa2, for every link that has no entry in `exceptions`. An entry
    there is the link's own κ², such as kappa2_S, or None if its variances are given directly.

    The `repr` of this record is part of the keys in a study's checkpoint.
    """

    links: tuple[str, ...]
    scale: str = "paper"
    common: float | None = None
    exceptions: Mapping[str, float | None] = {}

    def changed(self, settings: Mapping[str, object]) -> "ErrorLevels":
        """Apply settings such as kappa2, kappa2_S, var_D and error_scale, and ignore any others."""
        common = self.common
        link_levels = dict(self.exceptions)
        if "kappa2" in settings:
            common = _checked_level("kappa2", settings["kappa2"])
            link_levels = dict(self._levels_that_outlast_kappa2(settings))

        for link in self.links:
            variances = f"var_{link}"
            level = f"kappa2_{link}"
            if variances in settings:
                for rival in (level, "kappa2"):
                    if rival in settings:
                        raise InputError(f"{variances} and {rival} are both given; keep one")
                link_levels[link] = None
            elif level in settings:
                link_levels[link] = _checked_level(level, settings[level])

        scale = settings.get("error_scale", self.scale)
        checked_scale = arguments.choice("error_scale", scale, ERROR_SCALES)
        return ErrorLevels(self.links, checked_scale, common, link_levels)

    def _levels_that_outlast_kappa2(self, settings: Mapping[str, object]) -> dict[str, float]:
        """Return the links' own levels that outlast a new kappa2, and warn of them.

        A new kappa2 replaces variances. A link's own κ² stays, unless every link has one.
        """
        kept = {link: level for link, level in self.exceptions.items() if level is not None}
        if all(link in kept for link in self.links):
            return {}
        for link, level in kept.items():
            if f"kappa2_{link}" not in settings:
                message = (
                    f"kappa2 leaves kappa2_{link} = {level:g} as it is; set that too, if it should "
                    "change"
                )
                warnings.warn(message, InputWarning, stacklevel=3)
        return kept

    @property
    def by_link(self) -> dict[str, float]:
        """The κ² of each link whose variances come from one."""
        levels = {link: self.exceptions.get(link, self.common) for link in self.links}
        return {link: level for link, level in levels.items() if level is not None}

    def variances(self, estimates: Mapping[str, ComplexArray]) -> dict[str, RealArray]:
        """Return the variances of the links that have a κ², as keywords of `Channels`."""
        variances = {}
        for link, level in self.by_link.items():
            # One variance covers a matrix, or the (N, Mb, Mu) block of a cascaded channel.
            block_axes = 3 if link == "cascaded" else 2
            variances[f"var_{link}"] = error_variance(
                estimates[link], level, self.scale, block_axes
            )
        return variances


def _checked_level(name: str, value: object) -> float:
    """Return a κ², which is a number or a variable that holds one."""
    if isinstance(value, np.ndarray):
        value = shapes.parameter(name, value, ())
    return arguments.real(name, value, 0, 1)


def levels_as_given(channels: Channels) -> ErrorLevels:
    """Return the levels of channels whose variances stand as they are, with no κ² behind them."""
    if channels.cascaded is None:
        return ErrorLevels(("D", "G", "S"))
    return ErrorLevels(("D", "cascaded"))
