"""Reading a study file into a `Study`. Everything is checked before any work starts.

This module reads the plain keys, and calls on its neighbours for the other parts of the file.
docs/studies.md lists all the keys.
"""

from collections.abc import Collection, Mapping
from pathlib import Path

from refimpl import InputError, arguments
from refimpl.choices import Modulus
from refimpl.files.load import ChannelFile
from refimpl.files.settings import SCENARIO_KEYS
from refimpl.files.toml import check_version, known_keys, naming, read_toml
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.scenario import overridden
from validation.published.settings_table import with_perfect_csi
from validation.study.baselines import SolverSettings
from validation.study.definition.advance_checks import check_point, warn_of_doubtful_units
from validation.study.definition.chosen_schemes import read_design_files, read_schemes
from validation.study.definition.claimed_curves import PublishedCurve, needed_schemes, read_curves
from validation.study.definition.flags import NO_FLAGS, Flags
from validation.study.definition.labels import read_labels
from validation.study.definition.settings_tables import StudySettings, read_settings
from validation.study.definition.single_values import number, text, word
from validation.study.definition.study import DesignFiles, Study
from validation.study.definition.top_level_keys import TOP_LEVEL_KEYS, refuse_misplaced
from validation.study.definition.users_channels import UsersChannels, read_users_channels

FIGURES = ("rate", "difference", "cdf", "outage", "convergence", "average", "layout")
DEFAULT_FIGURES = ("rate", "difference", "cdf", "outage", "convergence")
DEFAULT_DRAWS = 50
MAX_DRAWS = 1_000_000
DEFAULT_ERROR_SAMPLES = 8
MAX_ERROR_SAMPLES = 100_000


def load_study(
    path: Path, base: Mapping[str, object] | None = None, flags: Flags = NO_FLAGS
) -> Study:
    """Read a study file. `base` holds scenario settings that the file's own override."""
    with naming(path):
        return make_study(read_toml(path), path, base, flags)


def make_study(
    table: Mapping[str, object],
    path: Path | None,
    base: Mapping[str, object] | None = None,
    flags: Flags = NO_FLAGS,
) -> Study:
    """Check a study's table. Files are looked for beside its `path`, or in the current folder."""
    table = _top_level(table)
    settings = read_settings(table, _folder(path), flags)
    study = _read_study(table, path, settings, base, flags)

    for point in study.points:
        check_point(study, point)
    if study.file is None and base is None:
        warn_of_doubtful_units(study, settings.power_has_unit)
    return study


def _folder(path: Path | None) -> Path:
    return Path() if path is None else path.parent


def _top_level(written: Mapping[str, object]) -> dict[str, object]:
    """Return the top level of a study under our spelling of its keys, if they are valid."""
    refuse_misplaced(written, SCENARIO_KEYS, "under [scenario] or [sweep]")
    table = known_keys(written, TOP_LEVEL_KEYS)
    check_version(table)
    if "generator" in table and "channels" in table:
        raise InputError("generator and channels are both given; keep one")
    return table


def _read_study(
    table: Mapping[str, object],
    path: Path | None,
    settings: StudySettings,
    base: Mapping[str, object] | None,
    flags: Flags,
) -> Study:
    """Read each of the other keys, and put the study together."""
    folder = _folder(path)
    modulus = _modulus(table, flags)
    curves: tuple[PublishedCurve, ...] = ()
    if "claimed" in table:
        curves = read_curves(table["claimed"], settings.point_count, modulus)
    seed = arguments.whole("seed", _number(table, "seed", 0))

    users_channels = read_users_channels(table, folder, settings.first_point, seed, flags)
    fixed_settings = settings.fixed
    if not users_channels.are_given:
        fixed_settings = _scenario_keywords(settings.fixed, base, has_curves=bool(curves))

    designs = read_design_files(table.get("designs", {}), folder, settings.point_count)
    schemes = read_schemes(table, designs, needed_schemes(curves, modulus), folder, flags)
    draws = _number(table, "draws", None)
    return Study(
        title=_title(table, path),
        schemes=schemes,
        labels=read_labels(table.get("labels", {}), schemes),
        draws=_draw_count(draws, users_channels.file),
        seed=seed,
        solver=_solver_settings(table),
        settings=fixed_settings,
        sweep=settings.sweep,
        figures=_figures(table, schemes, has_positions=not users_channels.are_given),
        lines=_line_key(table, settings.sweep),
        outage_rate=_outage_rate(table),
        error_samples=_error_samples(table),
        modulus=modulus,
        inputs=_input_files(path, settings, users_channels, designs),
        file=users_channels.file,
        layout=users_channels.layout,
        generator=users_channels.generator,
        curves=curves,
        stated=_stated_keys(table, settings, flags),
    )


def _number(table: Mapping[str, object], key: str, default: float | None) -> object:
    """Return the value of a key that holds a number, perhaps in quotes. It is not yet checked."""
    return number(key, table.get(key, default))


def _modulus(table: Mapping[str, object], flags: Flags) -> Modulus:
    if flags.modulus:
        return arguments.modulus_rule(flags.modulus, None)
    return arguments.modulus_rule(word("modulus", table.get("modulus", "fixed")), None)


def _scenario_keywords(
    settings: dict[str, object], base: Mapping[str, object] | None, has_curves: bool
) -> dict[str, object]:
    """Return the fixed settings of a study whose scenario draws the channels."""
    if has_curves:  # Our default CSI error could make a true claim look impossible.
        settings = with_perfect_csi(settings)
    return overridden({} if base is None else base, settings)


def _title(table: Mapping[str, object], path: Path | None) -> str:
    default = "Study" if path is None else path.stem
    return text("title", table.get("title", default))


def _draw_count(draws: object, file: ChannelFile | None) -> int:
    """Return the number of draws at each point. Of a channel file, all are used by default."""
    if draws is None:
        return DEFAULT_DRAWS if file is None else len(file.draws)
    most_draws = MAX_DRAWS if file is None else len(file.draws)
    return arguments.whole("draws", draws, 1, most_draws)


def _solver_settings(table: Mapping[str, object]) -> SolverSettings:
    default = SolverSettings()
    streams = _number(table, "streams", default.streams)
    transmission = word("transmission", table.get("transmission", default.transmission))
    return SolverSettings(
        transmission=arguments.choice("transmission", transmission, TRANSMISSIONS),
        streams=None if streams is None else arguments.whole("streams", streams, 1),
        tol=arguments.real("tol", _number(table, "tol", default.tol), 0),
        max_iter=arguments.whole("max_iter", _number(table, "max_iter", default.max_iter)),
        starts=arguments.start_count(_number(table, "starts", default.starts)),
    )


def _figures(
    table: Mapping[str, object], schemes: Collection[str], has_positions: bool
) -> tuple[str, ...]:
    """Return the kinds of figure to draw, besides that of the published curves.

    Only a scenario `has_positions` of the APs, IRSs and users, which the figure "layout" needs.
    """
    listed = table.get("figures", _default_figures(table, schemes))
    if not isinstance(listed, list):
        raise InputError(f"figures: expected a list, got {listed!r}")
    names = [word("figures", name) for name in listed]
    if "claimed" in table:  # That figure is always drawn, so listing it changes nothing.
        names = [name for name in names if name != "claimed"]

    valid = [name for name in FIGURES if has_positions or name != "layout"]
    kinds = [arguments.choice("figures", name, valid) for name in names]
    return tuple(dict.fromkeys(kinds))


def _default_figures(table: Mapping[str, object], schemes: Collection[str]) -> list[str]:
    if "claimed" in table and "schemes" not in table:
        return ["rate"]
    if "accelerated-average" in schemes:
        return [*DEFAULT_FIGURES, "average"]
    return list(DEFAULT_FIGURES)


def _line_key(table: Mapping[str, object], swept_keys: Collection[str]) -> str | None:
    """Return the swept key that `lines` names, whose values are drawn as curves of one panel."""
    written = table.get("lines")
    if written is None:
        return None
    name = word("lines", written)
    later_keys = {key.lower(): key for key in list(swept_keys)[1:]}
    if name not in later_keys:
        raise InputError(f"lines: expected a key of [sweep] other than the first, got {written!r}")
    return later_keys[name]


def _outage_rate(table: Mapping[str, object]) -> float | None:
    rate = _number(table, "outage_rate", None)
    return None if rate is None else arguments.real("outage_rate", rate, 0)


def _error_samples(table: Mapping[str, object]) -> int:
    samples = _number(table, "error_samples", DEFAULT_ERROR_SAMPLES)
    return arguments.whole("error_samples", samples, 2, MAX_ERROR_SAMPLES)


def _input_files(
    path: Path | None,
    settings: StudySettings,
    users_channels: UsersChannels,
    designs: Mapping[str, DesignFiles],
) -> list[Path]:
    """Return the study file, and every file that it names."""
    optional_files = (path, users_channels.layout_file, settings.file)
    files = [file for file in optional_files if file is not None]
    if users_channels.file is not None:
        files += users_channels.file.paths
    for design_files in designs.values():
        files += design_files.paths
    return files


def _stated_keys(
    table: Mapping[str, object], settings: StudySettings, flags: Flags
) -> frozenset[str]:
    """Return the keys and settings that the user gave. The report marks the others as defaults."""
    stated = set(table) | settings.names
    if flags.modulus:
        stated.add("modulus")
    return frozenset(stated)
