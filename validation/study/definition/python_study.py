"""A study that is given as a dict, turned into the table that a study file would give."""

import os
from collections.abc import Iterable, Mapping

import numpy as np

from refimpl import InputError, Scenario
from refimpl.files.settings import stated_settings
from validation.harness.user_code.functions import function_name
from validation.study.definition.chosen_schemes import NamedFunction
from validation.study.definition.single_values import scheme_name
from validation.study.schemes import SCHEMES


def table_from_dict(study: Mapping[object, object]) -> dict[str, object]:
    """Return the dict with TOML's types. Only functions and channels stay as objects."""
    study = dict(study)
    schemes = study.get("schemes")
    if isinstance(schemes, list | tuple):
        designs = study.get("designs")
        design_names = list(designs) if isinstance(designs, dict) else []
        named_schemes = _with_named_functions(schemes, design_names)
        study["schemes"] = named_schemes

        labels = study.get("labels")
        if isinstance(labels, Mapping):
            study["labels"] = {
                _label_key(key, named_schemes): label for key, label in labels.items()
            }
    return _as_table(study)


def _with_named_functions(schemes: Iterable[object], design_names: Iterable[str]) -> list[object]:
    """Return the schemes, with each function under a name that no other scheme has."""
    taken_names = [*SCHEMES, *design_names]
    named_schemes: list[object] = []
    for scheme in schemes:
        if callable(scheme):
            name = _unused_name(function_name(scheme), taken_names)
            taken_names.append(name)
            named_schemes.append(NamedFunction(name, scheme))
        else:
            named_schemes.append(scheme)
    return named_schemes


def _unused_name(name: str, taken_names: Iterable[str]) -> str:
    """Return the name, or if that is taken the first free one of name-2, name-3 and so on."""
    taken = {scheme_name(other) for other in taken_names}
    candidate = name
    number = 1
    while scheme_name(candidate) in taken:
        number += 1
        candidate = f"{name}-{number}"
    return candidate


def _label_key(key: object, schemes: Iterable[object]) -> object:
    """Return the scheme's name for a key of `labels`, which may be the function itself."""
    for scheme in schemes:
        if isinstance(scheme, NamedFunction) and scheme.function is key:
            return scheme.name
    return key


def _as_table(mapping: Mapping[object, object]) -> dict[str, object]:
    """Return a mapping as a TOML table. TOML has no None, so such a key counts as left out."""
    entries = {}
    for key, value in mapping.items():
        if not isinstance(key, str):
            raise InputError(f"expected text as a key, got {key!r}")
        entries[key] = value
    return {key: _as_in_toml(value) for key, value in entries.items() if value is not None}


def _as_in_toml(value: object) -> object:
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
