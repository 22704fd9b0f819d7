"""Scenarios from files. Their settings, such as "20 dBm", are turned into SI units."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.formats.source import PathLike
from refimpl.files.toml import (
    _TRUTH_VALUES,
    check_version,
    known_keys,
    naming,
    read_toml,
)
from refimpl.files.units import warn_of_scenario_units
from refimpl.model.scenario import Scenario
from refimpl.quantities import from_decibels, quantity

SCENARIO_KEYS = (*(field.name for field in fields(Scenario)), "p_max_dbm", "noise_dbm")
DBM_TO_DBW = -30


def _kind_of_quantity(name: str) -> str:
    """Return what a setting measures, which decides the units that it may be given in."""
    if name in arguments.WATTS:
        return "power"
    if name.startswith(("ap_", "irs_", "user_", "chi")):
        return "length"
    if name.startswith(("rician", "kappa2")):
        return "ratio"
    if name.startswith("reference_gain_db"):
        return "decibels"
    return "number"


def setting(name: str, value: object) -> Any:
    """Return a user's value for a setting in SI units. p_max_dbm and noise_dbm become watts.

    What is not text passes as it is, for `Scenario` or `Channels` to check.
    """
    if isinstance(value, list | tuple):
        return [setting(name, entry) for entry in value]
    if name.endswith("_dbm"):
        return _watts_from_dbm(name, value)
    if isinstance(value, str):
        return _setting_from_text(name, value)
    return value


def _watts_from_dbm(name: str, value: object) -> float:
    if isinstance(value, str):
        without_unit = re.sub(r"(?i)dbm\s*$", "", value)
        value = quantity(name, without_unit, "number")
    return float(from_decibels(arguments.real(name, value), DBM_TO_DBW))


def _setting_from_text(name: str, text: str) -> str | bool | float:
    """Read a setting that is in quotes: a choice, a truth value, or a quantity with its unit."""
    word = text.strip().lower()
    if name == "serving":
        return text  # Text is no mask, and is refused as such later.
    if name == "error_links":
        return text.strip().upper()
    if name == "power_limit" or name.startswith("error_"):
        return word
    if name == "direct":
        return _TRUTH_VALUES.get(word, text)
    if name.startswith("rician") and word in ("inf", "infinity"):
        return math.inf
    return quantity(name, text, _kind_of_quantity(name))


def refuse_watts_with_dbm(names: Collection[str]) -> None:
    """Refuse a power that is given twice, as p_max and p_max_dbm."""
    for name in arguments.WATTS:
        if name in names and f"{name}_dbm" in names:
            raise InputError(f"{name} and {name}_dbm are both given; keep one")


def scenario_settings(table: object) -> dict[str, Any]:
    """Return a table's settings as keywords of `Scenario`."""
    settings = known_keys(table, SCENARIO_KEYS)
    refuse_watts_with_dbm(settings)
    if "chi" in settings and "user_x" in settings:
        raise InputError("user_x and chi are both given, but they are one setting; keep one")
    return {key.removesuffix("_dbm"): setting(key, value) for key, value in settings.items()}


def stated_settings(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario as the table that states it in full."""
    settings = {name: value for name, value in vars(scenario).items() if value is not None}
    if "user_x" in settings:
        del settings["chi"]  # They are two names for one setting.
    return settings


def power_has_unit(table: Mapping[str, object]) -> bool:
    """Say whether a table writes a unit for its power limit, in the key or in every value."""
    table = {key.strip().lower(): value for key, value in table.items()}
    if "p_max_dbm" in table:
        return True
    return _has_unit(table.get("p_max"))


def _has_unit(value: object) -> bool:
    """Say whether a value, or every value in a list, is text that ends in a letter."""
    if isinstance(value, list):
        return all(map(_has_unit, value))
    return isinstance(value, str) and value.strip()[-1:].isalpha()


def read_scenario_table(path: PathLike) -> dict[str, Any]:
    """Return what a scenario file states, at its top level or under [scenario], as written."""
    with naming(path):
        table = known_keys(read_toml(path), (*SCENARIO_KEYS, "scenario", "format_version"))
        check_version(table)
        inner = known_keys(table.pop("scenario", {}), SCENARIO_KEYS)
        in_both = sorted(inner.keys() & table.keys())
        if in_both:
            raise InputError(f"{in_both[0]}: given twice")
        return table | inner


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario from a TOML file, and warn if its units are in doubt.

    Parameters
    ----------
    path : str or path
        A file of `key = value` lines, whose keys are the settings of `Scenario`.

    Returns
    -------
    Scenario
        The manuscript's scenario, with the file's settings in place of its own.

    Examples
    --------
    >>> import pathlib, refimpl
    >>> _ = pathlib.Path("cell.toml").write_text('N = 30\\np_max = "30 dBm"')
    >>> scenario = refimpl.load_scenario("cell.toml")
    >>> scenario.N, scenario.p_max
    (30, 1.0)
    """
    table = read_scenario_table(path)
    with naming(path):
        scenario = Scenario(**scenario_settings(table))
    warn_of_scenario_units(scenario, power_has_unit(table))
    return scenario
