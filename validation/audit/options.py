"""The arguments of `run_audit`, checked, and in the form in which the command would give them."""

import argparse
import os
from collections.abc import Mapping
from pathlib import Path

from refimpl import Channels, Design, InputError, Scenario, arguments
from refimpl.backends import BACKENDS
from refimpl.choices import Modulus, Transmission
from refimpl.model.channels import MODULI, TRANSMISSIONS, draws_of_one_network
from refimpl.model.constraints import POWER_LIMITS
from refimpl.model.design import listed_designs
from refimpl.result import Result, Terms, terms_of
from validation.harness.calls import optional_path, repeated
from validation.published.metrics import BITS_PER_UNIT, METRICS
from validation.published.ranges import RATE_TOLERANCE

DESIGN_TRANSMISSION: Transmission = "noncoherent"  # the default when there is a design

DEFAULTS: dict[str, object] = {
    "scenario": None,
    "draws": None,
    "transmission": None,
    "bits": None,
    "modulus": None,
    "outage_rate": None,
    "claimed_rate": None,
    "claimed_unit": None,
    "claimed_draws": None,
    "metric": None,
    "rate_tolerance": RATE_TOLERANCE,
    "layout": None,
    "map": None,
    "p_max": None,
    "power_limit": None,
    "noise": None,
    "seed": 0,
    "backend": "auto",
    "out": None,
    "force": False,
}
_CHOICES = {
    "transmission": TRANSMISSIONS,
    "modulus": MODULI,
    "claimed_unit": tuple(BITS_PER_UNIT),
    "metric": tuple(METRICS),
    "power_limit": POWER_LIMITS,
    "backend": BACKENDS,
}


class Options(argparse.Namespace):
    """The arguments of one audit. None means that the user left one out.

    docs/audit.md explains each. A number's range is checked where that number is first used.
    """

    # What is audited
    channels: Path | list[Channels] | None
    scenario: Path | Scenario | None
    draws: int | None
    design: Path | list[Design | Result] | None

    # How the design is judged
    transmission: Transmission | None
    bits: int | None
    modulus: Modulus | None
    outage_rate: float | None

    # The claim
    claimed_rate: list[float] | None  # a list, so that a repeated flag can be refused
    claimed_unit: str | None
    claimed_draws: int | None
    metric: str | None
    rate_tolerance: float

    # How the channels are read
    layout: Path | None
    map: list[str]
    p_max: float | str | None
    power_limit: str | None
    noise: float | str | None

    # The run
    seed: int
    backend: str
    out: Path | None
    force: bool


def _refuse_bad_combinations(options: Options, has_channels: bool, has_design: bool) -> None:
    has_scenario = options.scenario is not None
    if has_channels == has_scenario:
        raise InputError("expected either CHANNELS or --scenario FILE.toml")
    if has_scenario and has_design:
        raise InputError("a design is for given channels, so it cannot be audited on a scenario")
    if options.draws is not None and not has_scenario:
        raise InputError("--draws applies with --scenario only; all of a file's draws are used")
    if options.outage_rate is not None and not has_design:
        raise InputError("--outage-rate applies to a design; none is given")
    if not has_design and options.claimed_rate is None:
        raise InputError("expected a DESIGN to audit, or else a --claimed-rate")


def _path_or_draws(channels: object) -> Path | list[Channels] | None:
    if channels is None:
        return None
    if isinstance(channels, str | os.PathLike):
        return Path(channels)
    return draws_of_one_network("channels", channels)


def _path_or_designs(design: object) -> Path | list[Design | Result] | None:
    if design is None:
        return None
    if isinstance(design, str | os.PathLike):
        return Path(design)
    return listed_designs("design", design)


def _take_terms_of_results(options: Options, designs: list[Design | Result]) -> None:
    """Let results state their own transmission, bits and modulus, where no option does."""
    solved_on = [terms_of(design) for design in designs if isinstance(design, Result)]
    if not solved_on:
        return
    for name in Terms._fields:
        if getattr(options, name) is not None:
            continue
        values = {getattr(terms, name) for terms in solved_on}
        if len(values) > 1:
            raise InputError(f"design: the results differ in their {name}; audit them apart")
        setattr(options, name, values.pop())


def checked_options(channels: object, design: object, keywords: Mapping[str, object]) -> Options:
    """Return all the arguments by name, with the defaults filled in."""
    arguments.known_keywords(keywords, DEFAULTS)
    options = Options(**(DEFAULTS | dict(keywords)))
    for name, valid in _CHOICES.items():
        if getattr(options, name) is not None:
            arguments.choice(name, getattr(options, name), valid)

    options.out = optional_path("out", options.out)
    options.layout = optional_path("layout", options.layout)
    options.map = repeated(options.map)
    claimed_rates = repeated(options.claimed_rate)
    options.claimed_rate = claimed_rates if claimed_rates else None

    if isinstance(channels, Scenario) and options.scenario is None:
        options.scenario = channels
        channels = None
    _refuse_bad_combinations(
        options, has_channels=channels is not None, has_design=design is not None
    )

    if not isinstance(options.scenario, Scenario):
        options.scenario = optional_path("scenario", options.scenario)
    options.channels = _path_or_draws(channels)
    options.design = _path_or_designs(design)
    if isinstance(options.design, list):
        _take_terms_of_results(options, options.design)
    return options
