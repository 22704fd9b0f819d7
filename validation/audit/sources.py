"""The channels of an audit: a file's draws, or a scenario from which to draw."""

import argparse
from dataclasses import dataclass, field
from pathlib import Path

from refimpl import Channels, Scenario, arguments, memory
from refimpl.commands.reading import (
    describe_file,
    describe_network,
    read_channel_file,
    refuse_file_options,
    variable_names,
)
from refimpl.files.load import CHANNEL_VARIABLES
from refimpl.files.load_designs import DESIGN_VARIABLES
from refimpl.files.settings import naming, power_has_unit, read_scenario_table, scenario_settings
from refimpl.files.units import sample_draws, warn_if_implausible
from validation.published.settings_table import with_perfect_csi


@dataclass(frozen=True)
class Source:
    """What was read, from which files, and a sentence that describes it."""

    paths: list[Path]
    description: str
    draws: list[Channels]  # all of a file's, or a few of a scenario's
    scenario: Scenario | None = None
    stated: list[str] = field(default_factory=list)  # the settings that the scenario file has


def _read_file(options: argparse.Namespace) -> Source:
    names = variable_names(options)
    for name in names:
        arguments.choice("--map", name, (*CHANNEL_VARIABLES, *DESIGN_VARIABLES))
    of_channels = {name: names[name] for name in names if name in CHANNEL_VARIABLES}
    read = read_channel_file(options, of_channels)
    return Source(read.paths, f"The channels were read as {describe_file(read)}.", read.draws)


def _read_scenario(options: argparse.Namespace) -> Source:
    refuse_file_options(options)
    table = read_scenario_table(options.scenario)
    with naming(options.scenario):
        stated = scenario_settings(table)
        scenario = Scenario(**with_perfect_csi(stated))
    memory.require_for_ceiling(scenario.sizes)
    draws = sample_draws(scenario)
    warn_if_implausible(draws, power_has_unit(table))
    description = f"The scenario has {describe_network(draws)}."
    print(description, flush=True)
    return Source([options.scenario], description, draws, scenario, list(stated))


def read_source(options: argparse.Namespace) -> Source:
    """Read CHANNELS or --scenario."""
    return _read_file(options) if options.scenario is None else _read_scenario(options)
