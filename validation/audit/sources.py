"""What an audit reads: given draws or a scenario from which to draw, and any designs."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from refimpl import Channels, Design, InputError, Scenario, arguments, load_designs, memory, rate
from refimpl.choices import Transmission
from refimpl.commands.descriptions import describe_draws, describe_file, describe_network
from refimpl.commands.reading import (
    POWER_FLAGS,
    read_channel_file,
    refuse_file_options,
    variable_names,
)
from refimpl.files.load import CHANNEL_VARIABLES
from refimpl.files.load_designs import DESIGN_VARIABLES
from refimpl.files.settings import (
    power_has_unit,
    read_scenario_table,
    scenario_settings,
    stated_settings,
)
from refimpl.files.toml import naming
from refimpl.files.units import sample_draws, warn_if_implausible
from refimpl.model.design import as_design
from refimpl.result import Result
from validation.audit.options import Options
from validation.published.settings_table import with_perfect_csi


@dataclass(frozen=True)
class Source:
    """What was read, from which files, and a sentence that describes it."""

    paths: list[Path]
    description: str
    draws: list[Channels]  # all of a file's, or a few of a scenario's
    scenario: Scenario | None = None
    stated: list[str] = field(default_factory=list)  # the settings that the user gave


def _read_file(options: Options) -> Source:
    """Read the channel file. --map may also name the design's variables, which are read later."""
    names = variable_names(options)
    for name in names:
        arguments.choice("--map", name, (*CHANNEL_VARIABLES, *DESIGN_VARIABLES))
    channel_names = {ours: theirs for ours, theirs in names.items() if ours in CHANNEL_VARIABLES}
    file = read_channel_file(options, channel_names)
    return Source(file.paths, f"The channels were read as {describe_file(file)}.", file.draws)


def _given_channels(draws: list[Channels], options: Options) -> Source:
    """Return draws that were given as objects, with any powers that the options override."""
    if not isinstance(options.design, Path) and (options.layout or options.map):
        raise InputError("--layout and --map apply to a file; none is given")
    powers = {name: getattr(options, name) for name in POWER_FLAGS}
    changes = {name: value for name, value in powers.items() if value is not None}
    if "power_limit" in changes and "p_max" not in changes:
        raise InputError("--power-limit changes what the limit is for, so give --p-max too")
    draws = [channels.replace(**changes) for channels in draws]
    return Source([], f"The channels were given as {describe_draws(draws)}.", draws)


def _scenario_source(
    paths: list[Path], scenario: Scenario, stated: Iterable[str], has_unit: bool
) -> Source:
    """Check a scenario on a few draws. `has_unit` says whether the user gave its power a unit."""
    memory.require_for_ceiling(scenario.sizes)
    draws = sample_draws(scenario)
    warn_if_implausible(draws, has_unit)
    description = f"The scenario has {describe_network(draws)}."
    return Source(paths, description, draws, scenario, list(stated))


def _read_scenario(path: Path) -> Source:
    """Read a scenario file, and print what was read."""
    table = read_scenario_table(path)
    with naming(path):
        stated = scenario_settings(table)
        scenario = Scenario(**with_perfect_csi(stated))
    source = _scenario_source([path], scenario, stated, power_has_unit(table))
    print(source.description, flush=True)
    return source


def read_source(options: Options) -> Source:
    """Return the channels or the scenario, whether they are files or objects."""
    if isinstance(options.channels, Path):
        return _read_file(options)
    if options.channels is not None:
        return _given_channels(options.channels, options)
    refuse_file_options(options)
    if isinstance(options.scenario, Path):
        return _read_scenario(options.scenario)
    assert options.scenario is not None
    return _scenario_source([], options.scenario, stated_settings(options.scenario), has_unit=True)


def _given_designs(designs: list[Design | Result], draws: list[Channels]) -> list[Design]:
    """Check designs that were given as objects against their draws."""
    if len(designs) != len(draws):
        raise InputError(f"design: expected one for each of {len(draws)} draws, got {len(designs)}")
    with naming("design"):
        pairs = zip(draws, designs, strict=True)
        return [as_design(channels, design.W, design.theta) for channels, design in pairs]


def _refuse_overflow(
    draws: list[Channels], designs: list[Design], transmission: Transmission
) -> None:
    """Refuse a design whose rate cannot be computed in double precision."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            for channels, design in zip(draws, designs, strict=True):
                rate(channels, design.W, design.theta, transmission)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise InputError("W: the received power is too large to score; check the units") from None


def read_designs(
    options: Options, draws: list[Channels], transmission: Transmission
) -> list[Design] | None:
    """Return a design for each draw, or None if the user gave no design."""
    if options.design is None:
        return None
    if isinstance(options.design, Path):
        names = variable_names(options)
        design_names = {ours: theirs for ours, theirs in names.items() if ours in ("W", "theta")}
        designs = load_designs(options.design, draws, design_names, options.layout)
    else:
        designs = _given_designs(options.design, draws)
    _refuse_overflow(draws, designs, transmission)
    return designs


def file_names(options: Options) -> dict[str, str]:
    """Return the names of the channels, the design and the scenario, where those are files."""
    inputs = {"channels": options.channels, "design": options.design, "scenario": options.scenario}
    return {role: path.name for role, path in inputs.items() if isinstance(path, Path)}
