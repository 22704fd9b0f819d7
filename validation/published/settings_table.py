"""The part of a report that lists the user's settings, and marks each default that we filled in."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from refimpl import Scenario
from validation.report import document as doc
from validation.report.document import Block

PERFECT_CSI = doc.text(
    "The setting has no kappa2 key, so the channels are taken to be known exactly.", "Perfect CSI."
)
_OTHER_LINKS_EXACT = doc.text(
    "The setting has no common kappa2, so a link type without its own has no CSI error."
)
_UNITS = {
    **dict.fromkeys(("ap_x", "ap_y", "ap_height", "irs_x", "irs_y", "irs_height"), "m"),
    **dict.fromkeys(("chi", "user_x", "user_y", "user_radius", "user_height"), "m"),
    **{f"reference_gain_db{link}": "dB" for link in ("", "_D", "_G", "_S")},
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
    return [PERFECT_CSI]


def written(name: str, value: Any) -> str:
    """Write a setting's value with its unit."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple | list):
        has_rows = any(isinstance(entry, tuple | list) for entry in value)
        text = ("; " if has_rows else ", ").join(written("", entry) for entry in value)
    else:
        text = f"{value:g}" if isinstance(value, float) else str(value)
    return f"{text} {_UNITS[name]}" if name in _UNITS else text


def option(name: str, value: Any, default: Any) -> Setting:
    """Return the row of an option, whose `value` is None if the user left it out."""
    return Setting(name, written(name, default if value is None else value), value is None)


def scenario_rows(
    scenario: Scenario, stated: Collection[str], swept: Collection[str] = ()
) -> list[Setting]:
    """Return a row for each setting that is in force and is not swept."""
    values = dict(vars(scenario))
    aps, surfaces, _ = scenario.positions()
    for name, nodes in (("ap_x", aps), ("irs_x", surfaces)):
        if values[name] is None and len(nodes):
            values[name] = np.round(nodes[:, 0], 6).tolist()
    if scenario.user_x is not None:
        del values["chi"]
    return [
        Setting(name, written(name, value), name not in stated)
        for name, value in values.items()
        if value is not None and name not in swept
    ]


def settings_blocks(rows: Sequence[Setting], has_scenario: bool) -> list[Block]:
    """List the stated settings, and then the defaults."""
    ordered = sorted(rows, key=lambda row: row.is_default)
    cells = [(row.name, row.value, "our default" if row.is_default else "given") for row in ordered]
    caption = "Check each default against the paper, since the verdict rests on it too."
    if has_scenario:
        caption += f" {_GEOMETRY}"
    return [
        doc.heading("Your settings", 1, "settings"),
        doc.table(("Setting", "Value", "Source"), cells, caption),
    ]
