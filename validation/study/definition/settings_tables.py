"""The tables `[scenario]` and `[sweep]` of a study file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refimpl import InputError
from refimpl.files.settings import (
    SCENARIO_KEYS,
    beside,
    known_keys,
    naming,
    power_has_unit,
    read_scenario_table,
    scenario_settings,
    setting,
)
from validation.study.definition.generator import (
    applied_key,
    generator_settings,
    read_generator_table,
)
from validation.study.definition.values import text

MAX_POINTS = 10_000


@dataclass(frozen=True)
class SettingsTables:
    """The fixed settings in SI units, and the values of each swept key."""

    settings: dict[str, Any]
    sweep: dict[str, list[Any]]
    first_point: dict[str, Any]  # as settings
    power_has_unit: bool
    file: Path | None  # the scenario file that stands in for [scenario]


def refuse_misplaced(table: Any, keys: Sequence[str], place: str) -> None:
    """Refuse any of the `keys` in this table, and say where it belongs."""
    for key in table if isinstance(table, dict) else ():
        if key.lower() in (name.lower() for name in keys):
            raise InputError(f"'{key}' belongs {place}")


def _in_dbm(key: str, watts: Any) -> float:
    if isinstance(watts, list):
        raise InputError(f"{key}: expected single numbers; sweep lists in watts")
    return round(10 * math.log10(max(watts, 1e-300)) + 30, 9)


def _swept_setting(key: str, values: list[Any]) -> list[Any]:
    """Return the values in SI units. But an axis in dBm stays so, and JSON has no infinity."""
    values = setting(key, values)
    if key.endswith("_dbm"):
        return [_in_dbm(key, value) for value in values]
    return ["inf" if value == math.inf else value for value in values]


def _sweep(table: Any, has_generator: bool) -> dict[str, list[Any]]:
    """A generator's own keys and values stay as they are written."""
    passed_on = []
    if has_generator and isinstance(table, Mapping):
        passed_on = [key for key in table if applied_key(key) is None]
    else:
        table = known_keys(table, SCENARIO_KEYS)
    sweep = {}
    for key, values in table.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{key}: expected a list of values, got {values!r}")
        if key in passed_on:
            generator_settings({key: values})
        else:
            key = applied_key(key) or key
            values = _swept_setting(key, values)
        if key in sweep:
            raise InputError(f"{key}: given twice")
        if any(value in values[:i] for i, value in enumerate(values)):
            raise InputError(f"{key}: a value is listed twice")
        sweep[key] = values
    if math.prod(map(len, sweep.values())) > MAX_POINTS:
        raise InputError(f"more than {MAX_POINTS:,} points, which is the limit")
    return sweep


def read_tables(study: Mapping[str, Any], folder: Path, top_keys: Sequence[str]) -> SettingsTables:
    """Read both from a study file's top level, whose own keys are `top_keys`."""
    has_generator = "generator" in study
    as_settings = generator_settings if has_generator else scenario_settings
    for name in ("scenario", "sweep"):
        with naming(f"[{name}]"):
            refuse_misplaced(study.get(name), top_keys, "at the top of the file, above any [table]")
    scenario = study.get("scenario", {})
    file = None
    if isinstance(scenario, str):
        file = beside(folder, text("scenario", scenario))
        scenario = read_generator_table(file) if has_generator else read_scenario_table(file)
    with naming(file or "[scenario]"):
        settings = as_settings(scenario)
    with naming("[sweep]"):
        sweep = _sweep(study.get("sweep", {}), has_generator)
    first_point = as_settings({key: values[0] for key, values in sweep.items()})
    has_unit = power_has_unit(scenario) or power_has_unit(study.get("sweep", {}))
    return SettingsTables(settings, sweep, first_point, has_unit, file)
