"""The keys at the top level of a study file, and the help for one that is in the wrong place.

In TOML, every line below a [table] belongs to that table, so keys are easily misplaced.
"""

from collections.abc import Iterable
from dataclasses import fields

from refimpl import InputError
from validation.study.baselines import SolverSettings

TOP_LEVEL_KEYS = (
    "title",
    "schemes",
    "draws",
    "seed",
    "channels",
    "figures",
    "lines",
    "outage_rate",
    "error_samples",
    "modulus",
    "layout",
    "parallel_safe",
    "format_version",
    *(field.name for field in fields(SolverSettings)),
    "scenario",
    "sweep",
    "labels",
    "map",
    "designs",
    "generator",
    "claimed",
)
AT_THE_TOP = "at the top of the file, above any [table]"


def refuse_misplaced(table: object, keys: Iterable[str], right_place: str) -> None:
    """Refuse any of the `keys` in this table, in any letter case, and say where it belongs."""
    if not isinstance(table, dict):
        return  # Whoever reads it says what was expected.
    misplaced = {key.lower() for key in keys}
    for key in table:
        if key.lower() in misplaced:
            raise InputError(f"'{key}' belongs {right_place}")
