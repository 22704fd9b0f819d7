"""A study, and the file that describes it. Everything is checked before any work starts."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from refimpl import Channels, InputError, InputWarning, Scenario, arguments, memory
from refimpl.api import PRINTED_METHODS, check_constraints, check_method, warn_of_unused_streams
from refimpl.choices import Modulus
from refimpl.commands.reading import POWER_FLAGS, announce
from refimpl.files.layouts.layout import Layout, read_layout
from refimpl.files.load import CHANNEL_VARIABLES, ChannelFile, given_channels, read_channels
from refimpl.files.settings import (
    SCENARIO_KEYS,
    beside,
    check_version,
    known_keys,
    naming,
    power_has_unit,
    read_toml,
    scenario_settings,
)
from refimpl.files.units import warn_if_implausible, warn_of_scenario_units
from refimpl.model.channels import TRANSMISSIONS, draws_of_one_network
from refimpl.model.scenario import overridden
from validation.cases.peers import HAS_PYMANOPT
from validation.harness.user_code.user_solver import UserSolver, find_solver
from validation.published.settings_table import with_perfect_csi
from validation.study.definition.applied_settings import APPLIED_SETTINGS, refuse_missing_links
from validation.study.definition.claimed_curves import needed_schemes, read_curves
from validation.study.definition.generator import ChannelGenerator
from validation.study.definition.labels import read_labels
from validation.study.definition.settings_tables import read_tables, refuse_misplaced
from validation.study.definition.sweep import DesignFiles, Point, Study
from validation.study.definition.values import NamedFunction, number, scheme_name, text, word
from validation.study.schemes import CEILING, SCHEMES, SolverSettings

FIGURES = ("rate", "difference", "cdf", "outage", "convergence", "average", "layout")
MAX_DRAWS = 1_000_000
MAX_ERROR_SAMPLES = 100_000
UNIT_DRAWS = 20  # of a generator, on which its units are judged
_SOLVER_KEYS = tuple(field.name for field in fields(SolverSettings))
_KEYS = (
    *("title", "schemes", "draws", "seed", "channels", "figures", "lines", "outage_rate"),
    *("error_samples", "modulus", "layout", "parallel_safe", "format_version", *_SOLVER_KEYS),
    *("scenario", "sweep", "labels", "map", "designs", "generator", "claimed"),
)


class Flags(NamedTuple):
    """What the command line adds to a study file, or overrides in it."""

    time_limit: float | None = None
    layout: Path | None = None
    powers: Mapping[str, str] = {}
    names: Mapping[str, str] = {}
    modulus: Modulus | None = None
    parallel_safe: bool = False


NO_FLAGS = Flags()


def load_study(path: Path, base: Mapping[str, Any] | None = None, flags: Flags = NO_FLAGS) -> Study:
    """Read a study file. `base` holds scenario settings that the file's own override."""
    with naming(path):
        return make_study(read_toml(path), path, base, flags)


def make_study(
    table: dict[str, Any],
    path: Path | None,
    base: Mapping[str, Any] | None = None,
    flags: Flags = NO_FLAGS,
) -> Study:
    """Check a study's table. Files are looked for beside its `path`, or in the current folder."""
    folder = Path() if path is None else path.parent
    refuse_misplaced(table, SCENARIO_KEYS, "under [scenario] or [sweep]")
    table = known_keys(table, _KEYS)
    check_version(table)
    if "generator" in table and "channels" in table:
        raise InputError("generator and channels are both given; keep one")
    tables = read_tables(table, folder, _KEYS)
    sweep = tables.sweep
    swept = {key.removesuffix("_dbm") for key in sweep}
    for name in flags.powers.keys() & swept:
        raise InputError(f"{name}: is swept, so a flag cannot set it")
    settings = tables.settings | scenario_settings(flags.powers)
    stated = {*table, *settings, *swept, *(["modulus"] if flags.modulus else [])}
    points = math.prod(map(len, sweep.values()))
    modulus = flags.modulus or word("modulus", table.get("modulus", "fixed"))
    modulus = arguments.modulus_rule(modulus, None)
    curves = read_curves(table["claimed"], points, modulus) if "claimed" in table else ()
    seed = arguments.whole("seed", _number(table, "seed", 0))
    layout_file = flags.layout
    if layout_file is None and "layout" in table:
        layout_file = beside(folder, text("layout", table["layout"]))
    layout = read_layout(layout_file)
    file = _channel_file(table, folder, settings | tables.first_point, layout, flags)
    generator = None
    if "generator" in table:
        given = table["generator"]
        if not callable(given):
            given = text("generator", given).strip()
        first = settings | tables.first_point
        generator = ChannelGenerator(given, _folders(folder), flags.time_limit, seed, first)
    elif file is None:
        settings = overridden(base or {}, with_perfect_csi(settings) if curves else settings)
    stored = len(file.draws) if file else None
    designs = _design_files(table, folder, points)
    needed = needed_schemes(curves, modulus) if curves else []
    schemes = _schemes(table, designs, needed, folder, flags)
    inputs = [path, layout_file, tables.file, *(file.paths if file else ())]
    inputs += [path for files in designs.values() for path in files.paths]
    draws = _number(table, "draws", stored or 50)
    outage = table.get("outage_rate")
    lines = table.get("lines")
    study = Study(
        title=text("title", table.get("title", "Study" if path is None else path.stem)),
        schemes=schemes,
        labels=read_labels(table.get("labels", {}), schemes),
        draws=arguments.whole("draws", draws, 1, stored or MAX_DRAWS),
        seed=seed,
        solver=_solver(table),
        settings=settings,
        sweep=sweep,
        figures=_figures(table, schemes, is_scenario=file is None and generator is None),
        lines=None if lines is None else _line_key(lines, sweep),
        outage_rate=None
        if outage is None
        else arguments.real("outage_rate", _number(table, "outage_rate", 0), 0),
        error_samples=arguments.whole(
            "error_samples", _number(table, "error_samples", 8), 2, MAX_ERROR_SAMPLES
        ),
        modulus=modulus,
        inputs=[path for path in inputs if path],
        file=file,
        layout=layout,
        generator=generator,
        curves=curves,
        stated=frozenset(stated),
    )
    for point in study.points:
        _try_point(study, point)
    if file is None and base is None:
        _question_units(study, tables.power_has_unit or power_has_unit(flags.powers))
    return study


def _folders(study_folder: Path) -> tuple[str, str]:
    """Return the folders in which a user's own code is looked for."""
    return (str(study_folder.resolve()), str(Path.cwd()))


def _question_units(study: Study, has_unit: bool) -> None:
    """Warn once if the units are in doubt at either end of the sweep."""
    for point in (study.points[0], study.points[-1]):
        source = study.cell(point, next(iter(study.schemes))).source
        if isinstance(source, Scenario):
            is_in_doubt = warn_of_scenario_units(source, has_unit)
        else:
            draws = [study.drawn(point, draw) for draw in range(min(study.draws, UNIT_DRAWS))]
            is_in_doubt = warn_if_implausible(draws, has_unit)
        if is_in_doubt:
            return


def _try_point(study: Study, point: Point) -> None:
    cell = study.cell(point, next(iter(study.schemes)))
    sizes = study.sizes(cell)
    transmission = cell.solver.transmission
    streams = cell.solver.streams
    has_our_solvers = any(name in SCHEMES and name != CEILING for name in study.schemes)
    if study.channels(cell, 0) is None:
        memory.require_to_draw(sizes)
    if streams is not None:
        arguments.whole("streams", streams, 1, sizes.Mu)
    elif has_our_solvers and sizes.default_streams < sizes.most_streams(transmission):
        warn_of_unused_streams(study.drawn(point, 0), transmission)
    memory.require_to_score(sizes, transmission, streams)
    for name, scheme in ((name, SCHEMES[name]) for name in study.schemes if name in SCHEMES):
        own = sizes._replace(R=0) if scheme.no_irs else sizes
        with naming(f"scheme {name}"):
            terms = (scheme.objective, scheme.modulus, scheme.backend)
            check_method(own, scheme.method, transmission, scheme.bits, streams, *terms)
            if scheme.method in PRINTED_METHODS:
                for draw in range(study.draws if study.file else 1):  # A file's draws may differ.
                    check_constraints(study.drawn(point, draw), scheme.method)
            if name == "rjd-manifold" and not HAS_PYMANOPT:
                raise InputError('needs Pymanopt; run pip install ".[manopt]" in the clone')
            if name == CEILING:
                memory.require_for_ceiling(sizes)
    memory.require(
        8 * study.draws * sizes.K, f"draws = {study.draws:,}, K = {sizes.K:,}", "the summary"
    )


def _number(table: Mapping[str, Any], name: str, default: Any) -> Any:
    return number(name, table.get(name, default))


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
        if name not in APPLIED_SETTINGS:
            raise InputError(
                f"{name}: a channel file fixes it. Valid: {', '.join(APPLIED_SETTINGS)}"
            )
    if _holds_channels(table["channels"]):
        if "map" in table or flags.names:
            raise InputError("map: applies to a channel file; none is given")
        read = given_channels(draws_of_one_network("channels", table["channels"]))
    else:
        read = _read_file(table, folder, settings, layout, flags)
    refuse_missing_links(settings, read.errors[0])
    if "error_scale" in settings and not read.errors[0].changed(settings).by_link:
        raise InputError("error_scale: the channel file has no kappa2, so set that too")
    return read


def _holds_channels(value: Any) -> bool:
    """Say whether the key `channels` of a dict has the draws themselves, and not a file's name."""
    entries = value if isinstance(value, list) else [value]
    return any(isinstance(entry, Channels) for entry in entries)


def _read_file(
    table: Mapping[str, Any],
    folder: Path,
    settings: Mapping[str, Any],
    layout: Layout,
    flags: Flags,
) -> ChannelFile:
    with naming("[map]"):
        names = {
            k: text(k, v) for k, v in known_keys(table.get("map", {}), CHANNEL_VARIABLES).items()
        }
    path = beside(folder, text("channels", table["channels"]))
    powers = {name: settings.get(name) for name in POWER_FLAGS}
    read = read_channels(path, names | dict(flags.names), layout, powers)
    announce(read)
    return read


def _design_files(table: Mapping[str, Any], folder: Path, points: int) -> dict[str, DesignFiles]:
    given, designs = table.get("designs", {}), {}
    with naming("[designs]"):
        # A released study file may already have a scheme with either of these two names.
        reserved = [key for key in _KEYS if key not in ("generator", "claimed")]
        refuse_misplaced(given, reserved, "at the top of the file, above any [table]")
        for name, pattern in known_keys(given, given if isinstance(given, dict) else ()).items():
            if ":" in name or scheme_name(name) in SCHEMES:
                raise InputError(f"'{name}' names another kind of scheme; choose a new name")
            if "{point}" not in text(name, pattern) and points > 1:
                raise InputError(f"{name}: expected {{point}} in the name, to number the files")
            names = (pattern.replace("{point}", str(index)) for index in range(points))
            designs[name] = DesignFiles([beside(folder, name) for name in names])
    return designs


def _schemes(
    table: Mapping[str, Any],
    designs: Mapping[str, DesignFiles],
    needed: list[str],
    folder: Path,
    flags: Flags,
) -> dict[str, str | UserSolver | DesignFiles]:
    """Return the listed schemes, those under [designs], and those that published curves need."""
    names = table.get("schemes", [] if designs or needed else None)
    is_safe = table.get("parallel_safe", False)
    if not isinstance(names, list) or not (names or designs or needed):
        raise InputError(f'schemes: expected a list such as ["rjd", "no-irs"], got {names!r}')
    if not isinstance(is_safe, bool):
        raise InputError(f"parallel_safe: expected true or false, got {is_safe!r}")
    schemes: dict[str, str | UserSolver | DesignFiles] = {}
    find = partial(
        find_solver,
        folders=_folders(folder),
        time_limit=flags.time_limit,
        is_safe=is_safe or flags.parallel_safe,
    )
    for scheme in names:
        if isinstance(scheme, NamedFunction):
            schemes[scheme.name] = find(scheme.name, function=scheme.function)
            continue
        name = scheme_name(scheme, designs)
        if name in schemes:
            raise InputError(f"schemes: '{name}' is listed twice")
        if ":" in name:
            schemes[name] = find(name)
        else:
            schemes[name] = arguments.choice("schemes", name, (*SCHEMES, *designs))
    return schemes | dict(designs) | {name: name for name in needed}


def _solver(table: Mapping[str, Any]) -> SolverSettings:
    default, streams = SolverSettings(), _number(table, "streams", None)
    transmission = word("transmission", table.get("transmission", default.transmission))
    return SolverSettings(
        arguments.choice("transmission", transmission, TRANSMISSIONS),
        None if streams is None else arguments.whole("streams", streams, 1),
        arguments.real("tol", _number(table, "tol", default.tol), 0),
        arguments.whole("max_iter", _number(table, "max_iter", default.max_iter)),
        arguments.start_count(_number(table, "starts", default.starts)),
    )


def _figures(
    table: Mapping[str, Any], schemes: Iterable[str], is_scenario: bool
) -> tuple[str, ...]:
    """Return the kinds of figure to draw. That of the published curves is always drawn."""
    default = ["rate", "difference", "cdf", "outage", "convergence"]
    if "accelerated-average" in schemes:
        default.append("average")
    if "claimed" in table and "schemes" not in table:
        default = ["rate"]
    names = table.get("figures", default)
    if not isinstance(names, list):
        raise InputError(f"figures: expected a list, got {names!r}")
    valid = [name for name in FIGURES if is_scenario or name != "layout"]
    names = [word("figures", name) for name in names]
    if "claimed" in table:
        names = [name for name in names if name != "claimed"]
    return tuple(dict.fromkeys(arguments.choice("figures", name, valid) for name in names))


def _line_key(name: Any, sweep: Mapping[str, Any]) -> str:
    later = {key.lower(): key for key in list(sweep)[1:]}
    if word("lines", name) not in later:
        raise InputError(f"lines: expected a key of [sweep] other than the first, got {name!r}")
    return later[word("lines", name)]
