"""The arguments of `run_audit`, checked, and in the form in which the command would give them."""

import argparse
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from refimpl import InputError, Scenario, arguments
from refimpl.backends import BACKENDS
from refimpl.model.channels import MODULI, TRANSMISSIONS, draws_of_one_network
from refimpl.model.constraints import POWER_LIMITS
from refimpl.model.design import listed_designs
from refimpl.result import Result, Terms, terms_of
from validation.harness.calls import optional_path, repeated
from validation.published.metrics import BITS_PER_UNIT, METRICS
from validation.published.ranges import RATE_TOLERANCE

DEFAULTS: dict[str, Any] = {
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


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _refuse_bad_combinations(options: argparse.Namespace) -> None:
    if (options.channels is None) == (options.scenario is None):
        raise InputError("expected either CHANNELS or --scenario FILE.toml")
    if options.scenario is not None and options.design is not None:
        raise InputError("a design is for given channels, so it cannot be audited on a scenario")
    if options.draws is not None and options.scenario is None:
        raise InputError("--draws applies with --scenario only; all of a file's draws are used")
    if options.outage_rate is not None and options.design is None:
        raise InputError("--outage-rate applies to a design; none is given")
    if options.design is None and options.claimed_rate is None:
        raise InputError("expected a DESIGN to audit, or else a --claimed-rate")


def _take_terms_of_results(options: argparse.Namespace) -> None:
    """Let results state their own transmission, bits and modulus, where no option does."""
    solved_on = {terms_of(design) for design in options.design if isinstance(design, Result)}
    for name in Terms._fields:
        values = {getattr(terms, name) for terms in solved_on}
        if getattr(options, name) is not None or not values:
            continue
        if len(values) > 1:
            raise InputError(f"design: the results differ in their {name}; audit them apart")
        setattr(options, name, values.pop())


def checked_options(channels: Any, design: Any, given: Mapping[str, Any]) -> argparse.Namespace:
    """Return all the arguments by name. Channels and designs are each a Path or a list."""
    arguments.known_keywords(given, DEFAULTS)
    options = argparse.Namespace(**(DEFAULTS | dict(given)), channels=channels, design=design)
    for name, valid in _CHOICES.items():
        if getattr(options, name) is not None:
            arguments.choice(name, getattr(options, name), valid)
    options.out = optional_path("out", options.out)
    options.layout = optional_path("layout", options.layout)
    options.map = repeated(options.map)
    options.claimed_rate = repeated(options.claimed_rate) or None
    if isinstance(channels, Scenario) and options.scenario is None:
        options.scenario = channels
        options.channels = None
    _refuse_bad_combinations(options)
    if not isinstance(options.scenario, Scenario):
        options.scenario = optional_path("scenario", options.scenario)
    if _is_path(options.channels):
        options.channels = Path(channels)
    elif options.channels is not None:
        options.channels = draws_of_one_network("channels", channels)
    if _is_path(design):
        options.design = Path(design)
    elif design is not None:
        options.design = listed_designs("design", design)
        _take_terms_of_results(options)
    return options
