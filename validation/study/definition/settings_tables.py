"""The tables `[scenario]` and `[sweep]` of a study file: its fixed and its swept settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refimpl import InputError
from refimpl.files.settings import (
    SCENARIO_KEYS,
    power_has_unit,
    read_scenario_table,
    scenario_settings,
    setting,
)
from refimpl.files.toml import beside, known_keys, naming
from validation.study.definition.flags import Flags
from validation.study.definition.generator import (
    applied_key,
    generator_settings,
    read_generator_table,
    refuse_dates,
)
from validation.study.definition.single_values import text
from validation.study.definition.top_level_keys import AT_THE_TOP, TOP_LEVEL_KEYS, refuse_misplaced

MAX_POINTS = 10_000
_LEAST_WATTS = 1e-300  # keeps the logarithm finite
_DBM_DECIMALS = 9  # Rounding undoes the error of converting to watts and back.


@dataclass(frozen=True)
class StudySettings:
    """What the two tables and the command line's powers say."""

    fixed: dict[str, object]  # in SI units
    sweep: dict[str, list[object]]  # the values of each swept key
    first_point: dict[str, object]  # all settings at the sweep's first point, in SI units
    power_has_unit: bool  # whether a unit was written for the power limit
    file: Path | None  # the scenario file that stands in for [scenario]

    @property
    def point_count(self) -> int:
        """The number of combinations of the swept values."""
        return _point_count(self.sweep)

    @property
    def names(self) -> set[str]:
        """The names of all the settings that the user gave, whether fixed or swept."""
        return set(self.fixed) | _swept_names(self.sweep)


def read_settings(study: Mapping[str, Any], folder: Path, flags: Flags) -> StudySettings:
    """Read both tables from the top level of a study file, which is in `folder`."""
    has_generator = "generator" in study
    as_settings = generator_settings if has_generator else scenario_settings
    for name in ("scenario", "sweep"):
        with naming(f"[{name}]"):
            refuse_misplaced(study.get(name), TOP_LEVEL_KEYS, AT_THE_TOP)

    scenario_table = study.get("scenario", {})
    file = None
    if isinstance(scenario_table, str):
        file = beside(folder, text("scenario", scenario_table))
        scenario_table = read_generator_table(file) if has_generator else read_scenario_table(file)
    with naming("[scenario]" if file is None else file):
        fixed = as_settings(scenario_table)

    sweep_table = study.get("sweep", {})
    with naming("[sweep]"):
        sweep = _read_sweep(sweep_table, has_generator)
    first_values = as_settings({key: values[0] for key, values in sweep.items()})

    for name in flags.powers:
        if name in _swept_names(sweep):
            raise InputError(f"{name}: is swept, so a flag cannot set it")
    fixed = fixed | scenario_settings(flags.powers)

    has_unit = any(power_has_unit(table) for table in (scenario_table, sweep_table, flags.powers))
    return StudySettings(fixed, sweep, fixed | first_values, has_unit, file)


def _point_count(sweep: Mapping[str, list[object]]) -> int:
    return math.prod(len(values) for values in sweep.values())


def _swept_names(sweep: Mapping[str, list[object]]) -> set[str]:
    """Return the names of the swept settings, in which p_max_dbm counts as p_max."""
    return {key.removesuffix("_dbm") for key in sweep}


def _read_sweep(table: object, has_generator: bool) -> dict[str, list[object]]:
    """Return the values of each swept key. A generator's own keys and values stay as written."""
    if has_generator and isinstance(table, Mapping):
        entries = table
    else:
        entries = known_keys(table, SCENARIO_KEYS)

    sweep = {}
    for written_key, values in entries.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{written_key}: expected a list of values, got {values!r}")
        key = applied_key(written_key) if has_generator else written_key
        if key is None:  # It is the generator's own.
            key = written_key
            refuse_dates(key, values)
        else:
            values = _swept_values(key, values)

        if key in sweep:
            raise InputError(f"{key}: given twice")
        if any(value in values[:index] for index, value in enumerate(values)):
            raise InputError(f"{key}: a value is listed twice")
        sweep[key] = values

    if _point_count(sweep) > MAX_POINTS:
        raise InputError(f"more than {MAX_POINTS:,} points, which is the limit")
    return sweep


def _swept_values(key: str, written: list[object]) -> list[object]:
    """Return the values in SI units. But an axis in dBm stays so, and JSON has no infinity."""
    values = setting(key, written)
    if key.endswith("_dbm"):
        return [_in_dbm(key, watts) for watts in values]
    return ["inf" if value == math.inf else value for value in values]


def _in_dbm(key: str, watts: float | list[float]) -> float:
    if isinstance(watts, list):
        raise InputError(f"{key}: expected single numbers; sweep lists in watts")
    dbm = 10 * math.log10(max(watts, _LEAST_WATTS)) + 30
    return round(dbm, _DBM_DECIMALS)
