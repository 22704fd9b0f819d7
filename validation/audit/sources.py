"""What an audit reads: given draws or a scenario from which to draw, and any designs."""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from refimpl import Channels, Design, InputError, Scenario, arguments, load_designs, memory, rate
from refimpl.choices import Transmission
from refimpl.commands.reading import (
    POWER_FLAGS,
    describe_draws,
    describe_file,
    describe_network,
    read_channel_file,
    refuse_file_options,
    variable_names,
)
from refimpl.files.load import CHANNEL_VARIABLES
from refimpl.files.load_designs import DESIGN_VARIABLES
from refimpl.files.settings import (
    naming,
    power_has_unit,
    read_scenario_table,
    scenario_settings,
    stated_settings,
)
from refimpl.files.units import sample_draws, warn_if_implausible
from refimpl.model.design import as_design
from validation.published.settings_table import with_perfect_csi


@dataclass(frozen=True)
class Source:
    """What was read, from which files, and a sentence that describes it."""

    paths: list[Path]
    description: str
    draws: list[Channels]  # all of a file's, or a few of a scenario's
    scenario: Scenario | None = None
    stated: list[str] = field(default_factory=list)  # the settings that the user gave


def _read_file(options: argparse.Namespace) -> Source:
    names = variable_names(options)
    for name in names:
        arguments.choice("--map", name, (*CHANNEL_VARIABLES, *DESIGN_VARIABLES))
    of_channels = {name: names[name] for name in names if name in CHANNEL_VARIABLES}
    read = read_channel_file(options, of_channels)
    return Source(read.paths, f"The channels were read as {describe_file(read)}.", read.draws)


def _given_channels(options: argparse.Namespace) -> Source:
    if not isinstance(options.design, Path) and (options.layout or options.map):
        raise InputError("--layout and --map apply to a file; none is given")
    powers = {name: getattr(options, name) for name in POWER_FLAGS}
    changes = {name: value for name, value in powers.items() if value is not None}
    if "power_limit" in changes and "p_max" not in changes:
        raise InputError("--power-limit changes what the limit is for, so give --p-max too")
    draws = [channels.replace(**changes) for channels in options.channels]
    return Source([], f"The channels were given as {describe_draws(draws)}.", draws)


def _scenario_source(
    paths: list[Path], scenario: Scenario, stated: Iterable[str], has_unit: bool
) -> Source:
    memory.require_for_ceiling(scenario.sizes)
    draws = sample_draws(scenario)
    warn_if_implausible(draws, has_unit)
    description = f"The scenario has {describe_network(draws)}."
    return Source(paths, description, draws, scenario, list(stated))


def _read_scenario(path: Path) -> Source:
    table = read_scenario_table(path)
    with naming(path):
        stated = scenario_settings(table)
        scenario = Scenario(**with_perfect_csi(stated))
    source = _scenario_source([path], scenario, stated, power_has_unit(table))
    print(source.description, flush=True)
    return source


def read_source(options: argparse.Namespace) -> Source:
    """Return the channels or the scenario, whether they are files or objects."""
    if isinstance(options.channels, Path):
        return _read_file(options)
    if options.channels is not None:
        return _given_channels(options)
    refuse_file_options(options)
    if isinstance(options.scenario, Path):
        return _read_scenario(options.scenario)
    return _scenario_source([], options.scenario, stated_settings(options.scenario), has_unit=True)


def _given_designs(designs: list[Any], draws: list[Channels]) -> list[Design]:
    if len(designs) != len(draws):
        raise InputError(f"design: expected one for each of {len(draws)} draws, got {len(designs)}")
    with naming("design"):
        pairs = zip(draws, designs, strict=True)
        return [as_design(channels, design.W, design.theta) for channels, design in pairs]


def read_designs(
    options: argparse.Namespace, draws: list[Channels], transmission: Transmission
) -> list[Design]:
    """Return a design for each draw, after making sure that it can be scored."""
    if isinstance(options.design, Path):
        names = {k: v for k, v in variable_names(options).items() if k in ("W", "theta")}
        designs = load_designs(options.design, draws, names, options.layout)
    else:
        designs = _given_designs(options.design, draws)
    try:
        with np.errstate(over="raise", invalid="raise"):
            for channels, design in zip(draws, designs, strict=True):
                rate(channels, *design, transmission)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise InputError("W: the received power is too large to score; check the units") from None
    return designs


def file_names(options: argparse.Namespace) -> dict[str, str]:
    """Return the names of the channels, the design and the scenario, where those are files."""
    given = {name: getattr(options, name) for name in ("channels", "design", "scenario")}
    return {name: path.name for name, path in given.items() if isinstance(path, Path)}
