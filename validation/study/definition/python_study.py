"""A study that is given as a dict, turned into the table that a study file would give."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from refimpl import InputError, Scenario
from refimpl.files.settings import stated_settings
from validation.harness.user_code.functions import function_name
from validation.study.definition.values import NamedFunction, scheme_name
from validation.study.schemes import SCHEMES


def _as_in_toml(value: Any) -> Any:
    """Turn paths into text, and arrays, tuples and ranges into lists. Other objects stay."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Scenario):
        return _as_in_toml(stated_settings(value))
    if isinstance(value, list | tuple | range):
        return [_as_in_toml(entry) for entry in value]
    if isinstance(value, Mapping):
        return _as_table(value)
    return value


def _as_table(mapping: Mapping[Any, Any]) -> dict[str, Any]:
    """TOML has no None, so a key with that value counts as left out."""
    for key in mapping:
        if not isinstance(key, str):
            raise InputError(f"expected text as a key, got {key!r}")
    return {key: _as_in_toml(value) for key, value in mapping.items() if value is not None}


def _unused_name(name: str, taken: Iterable[str]) -> str:
    spellings = {scheme_name(other) for other in taken}
    candidate = name
    number = 1
    while scheme_name(candidate) in spellings:
        number += 1
        candidate = f"{name}-{number}"
    return candidate


def _with_names(schemes: Iterable[Any], designs: Iterable[str]) -> list[Any]:
    """Give each function its own name, with a number after it if another scheme has that."""
    taken = [*SCHEMES, *designs]
    named = []
    for scheme in schemes:
        if callable(scheme):
            taken.append(_unused_name(function_name(scheme), taken))
            scheme = NamedFunction(taken[-1], scheme)
        named.append(scheme)
    return named


def _labels_by_name(labels: Mapping[Any, Any], schemes: list[Any]) -> dict[Any, Any]:
    """A function's label may be given under the function itself."""
    functions = [scheme for scheme in schemes if isinstance(scheme, NamedFunction)]
    by_name = {}
    for key, label in labels.items():
        names = (scheme.name for scheme in functions if scheme.function is key)
        by_name[next(names, key)] = label
    return by_name


def table_from_dict(study: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the dict with TOML's types. Only functions and channels stay as objects."""
    study = dict(study)
    if isinstance(study.get("schemes"), list | tuple):
        designs = study.get("designs")
        study["schemes"] = _with_names(
            study["schemes"], designs if isinstance(designs, dict) else ()
        )
        if isinstance(study.get("labels"), Mapping):
            study["labels"] = _labels_by_name(study["labels"], study["schemes"])
    return _as_table(study)
