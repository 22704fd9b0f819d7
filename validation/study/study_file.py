"""A study, and the file that describes it. Everything is checked before any work starts."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from refimpl import InputError, InputWarning, Scenario, arguments, memory
from refimpl.api import check_method
from refimpl.commands.reading import announce
from refimpl.files.layout import Layout, read_layout
from refimpl.files.load import CHANNEL_VARIABLES, ChannelFile, read_channels
from refimpl.files.settings import (
    SCENARIO_KEYS,
    beside,
    check_version,
    known_keys,
    naming,
    power_has_unit,
    read_toml,
    scenario_settings,
    setting,
)
from refimpl.files.units import quantity, warn_of_scenario_units
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.scenario import overridden
from refimpl.rjd.bcd import Options
from validation.cases.peers import HAS_PYMANOPT
from validation.harness.user_solver import UserSolver, find_solver
from validation.study.schemes import CEILING, SCHEMES, SolverSettings
from validation.study.sweep import ERROR_SETTINGS, DesignFiles, Point, Study

FIGURES = ("rate", "difference", "cdf", "outage", "convergence", "average", "layout")
FILE_SETTINGS = ("p_max", "noise", "weights", "alpha", *ERROR_SETTINGS)
MAX_DRAWS, MAX_POINTS, MAX_ERROR_SAMPLES = 1_000_000, 10_000, 100_000
_SOLVER_KEYS = tuple(field.name for field in fields(SolverSettings))
_KEYS = (
    *("title", "schemes", "draws", "seed", "channels", "figures", "lines", "outage_rate"),
    *("error_samples", "modulus", "layout", "parallel_safe", "format_version", *_SOLVER_KEYS),
    *("scenario", "sweep", "labels", "map", "designs"),
)
_ALIASES = {"conventional-cf": "no-irs", "perfect-csi": "upper-bound", "rjd-continuous": "rjd"}


class Flags(NamedTuple):
    """What the command line adds to a study file, or overrides in it."""

    time_limit: float | None = None
    layout: Path | None = None
    powers: Mapping[str, str] = {}
    names: Mapping[str, str] = {}
    modulus: str | None = None
    parallel_safe: bool = False


NO_FLAGS = Flags()


def load_study(path: Path, base: Mapping[str, Any] | None = None, flags: Flags = NO_FLAGS) -> Study:
    """Read a study file. `base` holds scenario settings that the file's own override."""
    with naming(path):
        table = read_toml(path)
        _refuse_misplaced(table, SCENARIO_KEYS, "under [scenario] or [sweep]")
        table = known_keys(table, _KEYS)
        check_version(table)
        settings, sweep = _settings(table)
        for name in flags.powers.keys() & {key.removesuffix("_dbm") for key in sweep}:
            raise InputError(f"{name}: is swept, so a flag cannot set it")
        settings |= scenario_settings(flags.powers)
        first = scenario_settings({key: values[0] for key, values in sweep.items()})
        layout_file = flags.layout
        if layout_file is None and "layout" in table:
            layout_file = beside(path.parent, _text("layout", table["layout"]))
        layout = read_layout(layout_file)
        file = _channel_file(table, path.parent, settings | first, layout, flags)
        stored = len(file.draws) if file else None
        designs = _design_files(table, path.parent, math.prod(map(len, sweep.values())))
        schemes = _schemes(table, designs, path.parent, flags)
        inputs = [path, layout_file, *(file.paths if file else ())]
        inputs += [path for files in designs.values() for path in files.paths]
        draws, outage = _number(table, "draws", stored or 50), table.get("outage_rate")
        lines = table.get("lines")
        study = Study(
            title=_text("title", table.get("title", path.stem)),
            schemes=schemes,
            labels=_labels(table.get("labels", {}), schemes),
            draws=arguments.whole("draws", draws, 1, stored or MAX_DRAWS),
            seed=arguments.whole("seed", _number(table, "seed", 0)),
            solver=_solver(table),
            settings=overridden(base or {}, settings),
            sweep=sweep,
            figures=_figures(
                table.get("figures", list(FIGURES[: 5 + ("accelerated-average" in schemes)])),
                file is not None,
            ),
            lines=None if lines is None else _line_key(lines, sweep),
            outage_rate=None
            if outage is None
            else arguments.real("outage_rate", _number(table, "outage_rate", 0), 0),
            error_samples=arguments.whole(
                "error_samples", _number(table, "error_samples", 8), 2, MAX_ERROR_SAMPLES
            ),
            modulus=arguments.modulus_rule(
                flags.modulus or _word("modulus", table.get("modulus", "fixed")), None
            ),
            inputs=[path for path in inputs if path],
            file=file,
            layout=layout,
        )
        for point in study.points:
            _try_point(study, point)
        if file is None and base is None:
            _question_units(study, table, flags)
        return study


def _question_units(study: Study, table: Mapping[str, Any], flags: Flags) -> None:
    """Warn once if the units are in doubt at either end of the sweep."""
    places = (table.get("scenario", {}), table.get("sweep", {}), flags.powers)
    has_unit = any(map(power_has_unit, places))
    for point in (study.points[0], study.points[-1]):
        scenario = study.cell(point, next(iter(study.schemes))).source
        assert isinstance(scenario, Scenario)
        if warn_of_scenario_units(scenario, has_unit):
            return


def _try_point(study: Study, point: Point) -> None:
    cell = study.cell(point, next(iter(study.schemes)))
    sizes, transmission, streams = (
        study.sizes(cell),
        study.solver.transmission,
        study.solver.streams,
    )
    if study.channels(cell, 0) is None:
        memory.require_to_draw(sizes)
    if streams is not None:
        arguments.whole("streams", streams, 1, sizes.Mu)
    memory.require_to_score(sizes, transmission, streams)
    for name, scheme in ((name, SCHEMES[name]) for name in study.schemes if name in SCHEMES):
        own, options = (
            sizes._replace(R=0) if scheme.no_irs else sizes,
            Options(transmission, scheme.bits),
        )
        with naming(f"scheme {name}"):
            terms = (scheme.objective, scheme.modulus, scheme.backend)
            check_method(own, scheme.method, options, streams, *terms)
            if name == "rjd-manifold" and not HAS_PYMANOPT:
                raise InputError('needs Pymanopt; run pip install ".[manopt]" in the clone')
            if name == CEILING:
                memory.require_for_ceiling(sizes)
    memory.require(
        8 * study.draws * sizes.K, f"draws = {study.draws:,}, K = {sizes.K:,}", "the summary"
    )


def _refuse_misplaced(table: Any, keys: tuple[str, ...], place: str) -> None:
    for key in table if isinstance(table, dict) else ():
        if key.lower() in (name.lower() for name in keys):
            raise InputError(f"'{key}' belongs {place}")


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name}: expected text in quotes, got {value!r}")
    if any(ord(character) < 32 for character in value):
        advice = "in double quotes a backslash starts an escape, so use single quotes"
        raise InputError(f"{name}: {value!r} has a control character; {advice}")
    return value


def _word(name: str, value: Any) -> str:
    return _text(name, value).strip().lower()


def _number(table: Mapping[str, Any], name: str, default: Any) -> Any:
    value = table.get(name, default)
    return quantity(name, value, "number") if isinstance(value, str) else value


def _settings(table: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    for name in ("scenario", "sweep"):
        with naming(f"[{name}]"):
            _refuse_misplaced(table.get(name), _KEYS, "at the top of the file, above any [table]")
    with naming("[scenario]"):
        settings = scenario_settings(table.get("scenario", {}))
    with naming("[sweep]"):
        sweep = {}
        for key, values in known_keys(table.get("sweep", {}), SCENARIO_KEYS).items():
            if not isinstance(values, list) or not values:
                raise InputError(f"{key}: expected a list of values, got {values!r}")
            values = setting(key, values)
            if key.endswith("_dbm"):  # the axis stays in dBm
                values = [
                    round(10 * math.log10(max(v, 1e-300)) + 30, 9) for v in _flat(key, values)
                ]
            if any(value in values[:i] for i, value in enumerate(values)):
                raise InputError(f"{key}: a value is listed twice")
            sweep[key] = ["inf" if value == math.inf else value for value in values]  # for JSON
        if math.prod(map(len, sweep.values())) > MAX_POINTS:
            raise InputError(f"more than {MAX_POINTS:,} points, which is the limit")
    return settings, sweep


def _flat(key: str, values: list[Any]) -> list[Any]:
    if any(isinstance(value, list) for value in values):
        raise InputError(f"{key}: expected single numbers; sweep lists in watts")
    return values


def _channel_file(
    table: Mapping[str, Any],
    folder: Path,
    settings: Mapping[str, Any],
    layout: Layout,
    flags: Flags,
) -> ChannelFile | None:
    """Read the channels, if they come from a file, with the powers of the first point."""
    if "channels" not in table:
        unused = ", ".join([*layout.parameters, *layout.named])
        if unused or (layout != Layout() and "designs" not in table):
            message = "there is no key channels, so the layout serves only --export and [designs]"
            warnings.warn(message + f"; its {unused} are not used" * bool(unused), InputWarning, 2)
        return None
    for name in settings:
        if name not in FILE_SETTINGS:
            raise InputError(f"{name}: a channel file fixes it. Valid: {', '.join(FILE_SETTINGS)}")
    with naming("[map]"):
        names = {
            k: _text(k, v) for k, v in known_keys(table.get("map", {}), CHANNEL_VARIABLES).items()
        }
    path = beside(folder, _text("channels", table["channels"]))
    powers = {name: settings.get(name) for name in arguments.WATTS}
    read = read_channels(path, names | dict(flags.names), layout, powers)
    announce(read)
    for name in (name for name in settings if name.startswith("kappa2_")):
        if name.removeprefix("kappa2_") not in read.errors[0].links:
            raise InputError(f"{name}: these channels have no {name.removeprefix('kappa2_')}")
    if "error_scale" in settings and not read.errors[0].changed(settings).by_link:
        raise InputError("error_scale: the channel file has no kappa2, so set that too")
    return read


def _scheme_name(name: Any, own: Iterable[str] = ()) -> str:
    name = _text("schemes", name).strip()
    spelled = _ALIASES | {known.lower(): known for known in own}
    return name if ":" in name else spelled.get(name.lower(), name.lower())


def _design_files(table: Mapping[str, Any], folder: Path, points: int) -> dict[str, DesignFiles]:
    given, designs = table.get("designs", {}), {}
    with naming("[designs]"):
        _refuse_misplaced(given, _KEYS, "at the top of the file, above any [table]")
        for name, pattern in known_keys(given, given if isinstance(given, dict) else ()).items():
            if ":" in name or _scheme_name(name) in SCHEMES:
                raise InputError(f"'{name}' names another kind of scheme; choose a new name")
            if "{point}" not in _text(name, pattern) and points > 1:
                raise InputError(f"{name}: expected {{point}} in the name, to number the files")
            names = (pattern.replace("{point}", str(index)) for index in range(points))
            designs[name] = DesignFiles([beside(folder, name) for name in names])
    return designs


def _schemes(
    table: Mapping[str, Any], designs: Mapping[str, DesignFiles], folder: Path, flags: Flags
) -> dict[str, str | UserSolver | DesignFiles]:
    """Return the listed schemes, and then those under [designs] that are not listed."""
    names, is_safe = table.get("schemes", list(designs) or None), table.get("parallel_safe", False)
    if not isinstance(names, list) or not (names or designs):
        raise InputError(f'schemes: expected a list such as ["rjd", "no-irs"], got {names!r}')
    if not isinstance(is_safe, bool):
        raise InputError(f"parallel_safe: expected true or false, got {is_safe!r}")
    schemes: dict[str, str | UserSolver | DesignFiles] = {}
    for name in (_scheme_name(name, designs) for name in names):
        if name in schemes:
            raise InputError(f"schemes: '{name}' is listed twice")
        if ":" in name:
            folders = (str(folder.resolve()), str(Path.cwd()))
            schemes[name] = find_solver(
                name, folders, flags.time_limit, is_safe or flags.parallel_safe
            )
        else:
            schemes[name] = arguments.choice("schemes", name, (*SCHEMES, *designs))
    return schemes | dict(designs)


def _labels(table: Any, schemes: Mapping[str, Any]) -> dict[str, str]:
    with naming("[labels]"):
        if isinstance(table, dict):
            table = {_scheme_name(name, schemes): label for name, label in table.items()}
        given = {name: _text(name, label) for name, label in known_keys(table, schemes).items()}
    return {name: SCHEMES[name].label if name in SCHEMES else name for name in schemes} | given


def _solver(table: Mapping[str, Any]) -> SolverSettings:
    default, streams = SolverSettings(), _number(table, "streams", None)
    transmission = _word("transmission", table.get("transmission", default.transmission))
    return SolverSettings(
        arguments.choice("transmission", transmission, TRANSMISSIONS),
        None if streams is None else arguments.whole("streams", streams, 1),
        arguments.real("tol", _number(table, "tol", default.tol), 0),
        arguments.whole("max_iter", _number(table, "max_iter", default.max_iter)),
        arguments.start_count(_number(table, "starts", default.starts)),
    )


def _figures(names: Any, from_file: bool) -> tuple[str, ...]:
    if not isinstance(names, list):
        raise InputError(f"figures: expected a list, got {names!r}")
    valid = FIGURES[:-1] if from_file else FIGURES
    return tuple(
        dict.fromkeys(arguments.choice("figures", _word("figures", n), valid) for n in names)
    )


def _line_key(name: Any, sweep: Mapping[str, Any]) -> str:
    later = {key.lower(): key for key in list(sweep)[1:]}
    if _word("lines", name) not in later:
        raise InputError(f"lines: expected a key of [sweep] other than the first, got {name!r}")
    return later[_word("lines", name)]
