"""What a file says about its CSI error, and what becomes of that when one thing is set anew."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.files.formats import shapes
from refimpl.model.channels import ERROR_SCALES, Channels, error_variance

SCALE_MEANINGS = {
    "paper": "the manuscript's scale, 'paper' (κ² times a matrix's squared norm)",
    "nmse": "the scale 'nmse' (κ² times a matrix's mean squared entry)",
}


def _kappa2(name: str, value: Any) -> float:
    number = shapes.parameter(name, value, ()) if isinstance(value, np.ndarray) else value
    return arguments.real(name, number, 0, 1)


class ErrorLevels(NamedTuple):
    """κ² for all the `links`, and each link's `own`, which is None if its variances are given."""

    links: tuple[str, ...]
    scale: str = "paper"
    common: float | None = None
    own: Mapping[str, float | None] = {}

    def changed(self, settings: Mapping[str, Any]) -> "ErrorLevels":
        """Apply settings such as kappa2, kappa2_S, var_D and error_scale; ignore any others.

        A new kappa2 replaces variances. A link's own κ² stays, unless every link has one.
        """
        common, own = self.common, dict(self.own)
        if "kappa2" in settings:
            common = _kappa2("kappa2", settings["kappa2"])
            own = {link: level for link, level in own.items() if level is not None}
            own = {} if own.keys() >= set(self.links) else own
            for link in (link for link in own if f"kappa2_{link}" not in settings):
                message = f"kappa2 leaves kappa2_{link} = {own[link]:g} as it is; set that too"
                warnings.warn(f"{message}, if it should change", InputWarning, stacklevel=2)
        for link in self.links:
            name = f"kappa2_{link}" if f"kappa2_{link}" in settings else "kappa2"
            if f"var_{link}" in settings and name in settings:
                raise InputError(f"var_{link} and {name} are both given; keep one")
            if f"var_{link}" in settings:
                own[link] = None
            elif name != "kappa2":
                own[link] = _kappa2(name, settings[name])
        scale = settings.get("error_scale", self.scale)
        return ErrorLevels(
            self.links, arguments.choice("error_scale", scale, ERROR_SCALES), common, own
        )

    @property
    def by_link(self) -> dict[str, float]:
        """The κ² of each link whose variances come from one."""
        levels = {link: self.own.get(link, self.common) for link in self.links}
        return {link: level for link, level in levels.items() if level is not None}

    def variances(self, estimates: Mapping[str, Any]) -> dict[str, Any]:
        """Return those links' variances, as keywords of `Channels`."""
        return {
            f"var_{link}": error_variance(
                estimates[link], level, self.scale, 2 + (link == "cascaded")
            )
            for link, level in self.by_link.items()
        }


def levels_as_given(channels: Channels) -> ErrorLevels:
    """Return the levels of channels whose variances stand as they are, with no κ² behind them."""
    if channels.cascaded is None:
        return ErrorLevels(("D", "G", "S"))
    return ErrorLevels(("D", "cascaded"))
