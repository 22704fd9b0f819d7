"""The schemes that a study file chooses, with its key `schemes` and its table `[designs]`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from refimpl import InputError, arguments
from refimpl.files.toml import beside, known_keys, naming
from validation.harness.user_code.user_solver import find_solver
from validation.study.definition.flags import Flags
from validation.study.definition.single_values import scheme_name, text
from validation.study.definition.study import DesignFiles, StudyScheme
from validation.study.definition.top_level_keys import AT_THE_TOP, TOP_LEVEL_KEYS, refuse_misplaced
from validation.study.schemes import SCHEMES

# The keys that cannot name a scheme under [designs]. Two are exempt, since a study file of an
# earlier release may already have a scheme with either name.
_RESERVED_NAMES = [key for key in TOP_LEVEL_KEYS if key not in ("generator", "claimed")]


@dataclass(frozen=True)
class NamedFunction:
    """A scheme that is given in Python as a function, under its name in the report."""

    name: str
    function: Callable[..., object]


def code_folders(study_folder: Path) -> tuple[str, str]:
    """Return the folders in which a user's own code is looked for."""
    return (str(study_folder.resolve()), str(Path.cwd()))


def read_design_files(table: object, folder: Path, point_count: int) -> dict[str, DesignFiles]:
    """Return the schemes under [designs], each with the path of its file at every point."""
    designs = {}
    with naming("[designs]"):
        refuse_misplaced(table, _RESERVED_NAMES, AT_THE_TOP)
        # Any name will do. `known_keys` still refuses a repeated one, and what is not a table.
        names = list(table) if isinstance(table, dict) else []
        for name, value in known_keys(table, names).items():
            if ":" in name or scheme_name(name) in SCHEMES:
                raise InputError(f"'{name}' names another kind of scheme; choose a new name")
            pattern = text(name, value)
            if "{point}" not in pattern and point_count > 1:
                raise InputError(f"{name}: expected {{point}} in the name, to number the files")
            files = [pattern.replace("{point}", str(index)) for index in range(point_count)]
            designs[name] = DesignFiles([beside(folder, file) for file in files])
    return designs


def read_schemes(
    study: Mapping[str, object],
    designs: Mapping[str, DesignFiles],
    needed: Sequence[str],
    folder: Path,
    flags: Flags,
) -> dict[str, StudyScheme]:
    """Return the listed schemes, then the other `designs`, then those `needed` by published curves.

    Each user's solver is imported here, in a process of its own.
    """
    entries = _listed_schemes(study, may_be_empty=bool(designs or needed))
    is_parallel_safe = study.get("parallel_safe", False)
    if not isinstance(is_parallel_safe, bool):
        raise InputError(f"parallel_safe: expected true or false, got {is_parallel_safe!r}")
    find_users_solver = partial(
        find_solver,
        folders=code_folders(folder),
        time_limit=flags.time_limit,
        is_safe=is_parallel_safe or flags.parallel_safe,
    )

    schemes: dict[str, StudyScheme] = {}
    for entry in entries:
        if isinstance(entry, NamedFunction):
            schemes[entry.name] = find_users_solver(entry.name, function=entry.function)
            continue
        name = scheme_name(entry, designs)
        if name in schemes:
            raise InputError(f"schemes: '{name}' is listed twice")
        if ":" in name:
            schemes[name] = find_users_solver(name)
        else:
            schemes[name] = arguments.choice("schemes", name, (*SCHEMES, *designs))

    # A scheme that is listed keeps its place.
    schemes.update(designs)
    schemes.update({name: name for name in needed})
    return schemes


def _listed_schemes(study: Mapping[str, object], may_be_empty: bool) -> list[object]:
    """Return the entries under the key `schemes`, as they are written."""
    if may_be_empty and "schemes" not in study:
        return []
    entries = study.get("schemes")
    if isinstance(entries, list) and (entries or may_be_empty):
        return entries
    raise InputError(f'schemes: expected a list such as ["rjd", "no-irs"], got {entries!r}')
