"""What the command line asks for: its options, checked and turned into a `Request`."""

import argparse
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

from refimpl import Channels, InputError, Scenario, arguments, load_scenario, memory
from refimpl.choices import Modulus
from refimpl.commands.descriptions import describe_file
from refimpl.commands.reading import FILE_FLAGS, read_channel_file, refuse_file_options
from refimpl.model.channels import TRANSMISSIONS, has_manuscripts_constraints
from validation.cases.networks import Setting
from validation.cases.profiles import PROFILES, Profile
from validation.report.pages import MANUSCRIPT
from validation.run_all import pipeline
from validation.study.definition.study_file import MAX_DRAWS

# The options that change a result, besides the profile, the seed and --map.
_REPEATED_OPTIONS = (
    "draws",
    "scenario",
    "channels",
    "solver",
    "transmission",
    "modulus",
    *FILE_FLAGS,
)
_MAY_DIFFER = "A published version may differ."


@dataclass(frozen=True)
class Request:
    """What a run should do."""

    setting: Setting
    ids: list[str]  # of the parts to run; none with --solver, which has its own checks
    inputs: list[Path | None]  # the files that it reads, which its output must not replace
    title: str  # of the report
    scope: str  # the report's first sentence


def read_request(options: argparse.Namespace) -> Request:
    """Check the options, and read the scenario or the channels that they name."""
    _refuse_conflicts(options)
    profile = _profile(options)
    scenario = _scenario(options)

    draws: list[Channels] = []
    inputs = [options.scenario]
    file_description = ""
    if options.channels:
        channel_file = read_channel_file(options)
        draws = channel_file.draws
        inputs = list(channel_file.paths)
        file_description = describe_file(channel_file)
    else:
        refuse_file_options(options)

    sizes = draws[0].sizes if draws else scenario.sizes
    for transmission in TRANSMISSIONS:
        memory.require_to_solve(sizes, "rjd", transmission, None, None)
    first_draw = scenario.draw()  # An impossible geometry shows now.
    if not has_manuscripts_constraints(first_draw) and not options.solver:
        raise InputError(
            "the manuscript's claims are about per-AP power limits, with every AP serving every "
            "user. For serving, cluster_size or another power_limit, use a study"
        )

    seed = arguments.whole("--seed", options.seed)
    modulus: Modulus = "fixed" if options.modulus is None else options.modulus
    setting = Setting(profile, seed, scenario, tuple(draws), modulus)
    title, scope = _title_and_scope(options, file_description)
    return Request(setting, _ids(options, setting), inputs, title, scope)


def repeat_command(options: argparse.Namespace, only: str | None = None) -> str:
    """Return the command that repeats this run, or one part of it. Files appear by name alone."""
    words = ["python", "-m", "validation.run_all"]
    words += ["--profile", options.profile, "--seed", str(options.seed)]
    for name in _REPEATED_OPTIONS:
        value = getattr(options, name)
        if value is not None:
            flag = "--" + name.replace("_", "-")
            words += [flag, value.name if isinstance(value, Path) else str(value)]
    for pair in options.map:
        words += ["--map", pair]
    if only:
        words += ["--only", only]
    return shlex.join(words)


def _refuse_conflicts(options: argparse.Namespace) -> None:
    if options.scenario and options.channels:
        raise InputError("--scenario and --channels both say where channels come from; give one")
    if options.only and options.solver:
        raise InputError("--only does not apply with --solver, which has its own two checks")
    if options.transmission and not options.solver:
        raise InputError("--transmission applies with --solver only; our checks cover both")
    if options.modulus and not options.solver:
        raise InputError("--modulus applies with --solver only; our checks cover both")


def _profile(options: argparse.Namespace) -> Profile:
    """Return the profile. --draws sets its main counts of draws, and caps the smaller ones."""
    profile = PROFILES[options.profile]
    if options.draws is None:
        return profile
    draws = arguments.whole("--draws", options.draws, 1, MAX_DRAWS)
    return replace(
        profile,
        draws=draws,
        follow_up_draws=(),  # The user has said how many draws to take.
        solver_draws=draws,
        average_draws=min(draws, profile.average_draws),
        side_draws=min(draws, profile.side_draws),
        slow_draws=min(draws, profile.slow_draws),
    )


def _scenario(options: argparse.Namespace) -> Scenario:
    """Return the user's scenario, or else the manuscript's."""
    scenario = load_scenario(options.scenario) if options.scenario else Scenario()
    if scenario.error_model == "cascaded" and not options.solver:
        raise InputError(
            "error_model: the manuscript's claims need G and S. The report already tries the "
            "cascaded model; for more, use a study"
        )
    return scenario


def _ids(options: argparse.Namespace, setting: Setting) -> list[str]:
    """Return the ids that --only names, or else those that the profile runs."""
    if options.solver:
        return []
    if not options.only:
        return pipeline.run_by_default(setting)
    available = pipeline.available(setting)
    return [arguments.choice("--only", name, available) for name in options.only]


def _title_and_scope(options: argparse.Namespace, file_description: str) -> tuple[str, str]:
    """Return the report's title and first sentence. `file_description` is that of --channels."""
    if options.channels:
        source = options.channels.name
    elif options.scenario:
        source = options.scenario.name
    else:
        source = "the manuscript's scenario"

    run = f"Profile {options.profile}, seed {options.seed}, on {source}"
    if options.solver:
        return f"Checks on the solver {options.solver}", f"{run}."
    if options.channels:
        return f"Checks on the channels in {source}", f"{run}, read as {file_description}."

    title = "Robust design for IRS-assisted cell-free networks: an audit"
    if options.scenario:
        return title, f"We audit {MANUSCRIPT}, on {source}. {_MAY_DIFFER}"
    setting = "with its parameters and our own node positions"
    return title, f"We audit {MANUSCRIPT}, {setting}. {_MAY_DIFFER}"
