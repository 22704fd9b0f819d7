"""The part of a report that lists the user's settings, and marks each default that we filled in."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from refimpl import Scenario
from validation.report import document as doc
from validation.report.blocks import Block

_PERFECT_CSI = doc.text(
    "The setting has no kappa2 key, so the channels are taken to be known exactly.", "Perfect CSI."
)
_OTHER_LINKS_EXACT = doc.text(
    "The setting has no common kappa2, so a link type without its own has no CSI error."
)
_UNITS = {
    "ap_x": "m",
    "ap_y": "m",
    "ap_height": "m",
    "irs_x": "m",
    "irs_y": "m",
    "irs_height": "m",
    "chi": "m",
    "user_x": "m",
    "user_y": "m",
    "user_radius": "m",
    "user_height": "m",
    "reference_gain_db": "dB",
    "reference_gain_db_D": "dB",
    "reference_gain_db_G": "dB",
    "reference_gain_db_S": "dB",
    "p_max": "W",
    "noise": "W",
    "spacing": "wavelengths",
}
_GEOMETRY = (
    "Arrays lie along x, and IRSs in the x–z plane. Rician factors are linear. "
    "The drawn channel is the estimate."
)


@dataclass(frozen=True)
class Setting:
    """One row of the table."""

    name: str
    value: str
    is_default: bool = False


def with_perfect_csi(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Fill in kappa2 = 0. Our default CSI error could make a true claim look impossible."""
    return {"kappa2": 0.0, **settings}


def csi_blocks(stated: Collection[str]) -> list[Block]:
    """Say what was assumed of the CSI error, given the names of the stated settings."""
    if "kappa2" in stated:
        return []
    if any(name.startswith("kappa2") for name in stated):
        return [_OTHER_LINKS_EXACT]
    return [_PERFECT_CSI]


def _without_unit(value: object) -> str:
    """Write a value. Commas separate a list's entries, and semicolons a matrix's rows."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, tuple | list):
        has_rows = any(isinstance(entry, tuple | list) for entry in value)
        separator = "; " if has_rows else ", "
        return separator.join(_without_unit(entry) for entry in value)
    return str(value)


def written(name: str, value: object) -> str:
    """Write a setting's value with its unit."""
    text = _without_unit(value)
    if name in _UNITS and not isinstance(value, bool):
        return f"{text} {_UNITS[name]}"
    return text


def option(name: str, value: object, default: object) -> Setting:
    """Return the row of an option, whose `value` is None if the user left it out."""
    if value is None:
        return Setting(name, written(name, default), is_default=True)
    return Setting(name, written(name, value))


def _settings_in_force(scenario: Scenario) -> dict[str, object]:
    """Return the settings that have an effect, with the default positions written out."""
    values = dict(vars(scenario))
    aps, surfaces, _ = scenario.positions()
    for name, positions in (("ap_x", aps), ("irs_x", surfaces)):
        if values[name] is None and len(positions) > 0:
            values[name] = np.round(positions[:, 0], 6).tolist()
    if scenario.user_x is not None:
        del values["chi"]  # user_x places the users instead.
    return {name: value for name, value in values.items() if value is not None}


def scenario_rows(
    scenario: Scenario, stated: Collection[str], swept: Collection[str] = ()
) -> list[Setting]:
    """Return a row for each setting that is in force and is not swept."""
    return [
        Setting(name, written(name, value), is_default=name not in stated)
        for name, value in _settings_in_force(scenario).items()
        if name not in swept
    ]


def settings_blocks(rows: Sequence[Setting], has_scenario: bool) -> list[Block]:
    """List the stated settings, and then the defaults."""
    stated = [(row.name, row.value, "given") for row in rows if not row.is_default]
    defaults = [(row.name, row.value, "our default") for row in rows if row.is_default]
    caption = "Check each default against the paper, since the verdict rests on it too."
    if has_scenario:
        caption += f" {_GEOMETRY}"
    return [
        doc.heading("Your settings", 1, "settings"),
        doc.table(("Setting", "Value", "Source"), stated + defaults, caption),
    ]
