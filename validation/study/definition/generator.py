"""A user's own function that draws channels: `function(rng, **settings)` returns one `Channels`.

It runs in a process of its own, as a user's solver does, and one call at a time.
Each saved result records the channels that it is for, and is reused only for the same channels.
So any edit that changes them is noticed, whichever file it was made in.
"""

import datetime
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from refimpl import Channels, InputError
from refimpl.arguments import WATTS
from refimpl.files.contents.error_levels import levels_as_given
from refimpl.files.settings import check_version, naming, read_toml, scenario_settings
from refimpl.model.scenario import draw_seed
from validation.harness.user_code.functions import function_name
from validation.harness.user_code.user_solver import find_solver
from validation.published.networks import channels_digest
from validation.study.definition.applied_settings import (
    APPLIED_SETTINGS,
    refuse_missing_links,
    with_settings,
)

KEPT_ENTRIES = 10_000_000  # of drawn channels, which other schemes and points then share
MOST_KEPT = 50_000  # draws
_APPLIED_KEYS = {key.lower(): key for key in (*APPLIED_SETTINGS, *(f"{w}_dbm" for w in WATTS))}


def applied_key(key: str) -> str | None:
    """Return our spelling of a key that we apply to the result, or None for one to pass on."""
    return _APPLIED_KEYS.get(key.strip().lower())


def _refuse_dates(key: str, value: Any) -> None:
    if isinstance(value, datetime.date | datetime.time):
        raise InputError(f"{key}: a date or a time cannot be a setting; put it in quotes")
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for entry in value:
            _refuse_dates(key, entry)


def generator_settings(table: Any) -> dict[str, Any]:
    """Return a table's settings: those that we apply in SI units, and the others as written."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of key = value lines, got {table!r}")
    applied = {key: value for key, value in table.items() if applied_key(key)}
    passed_on = {key: value for key, value in table.items() if not applied_key(key)}
    for key, value in passed_on.items():
        _refuse_dates(key, value)
    return passed_on | scenario_settings(applied)


def read_generator_table(path: Path) -> dict[str, Any]:
    """Return what a scenario file states for a generator, which may have any keys."""
    with naming(path):
        table = read_toml(path)
        check_version(table)
        inner = table.pop("scenario", {})
        if not isinstance(inner, dict):
            raise InputError(f"scenario: expected a table of key = value lines, got {inner!r}")
        if twice := sorted(set(inner) & set(table)):
            raise InputError(f"{twice[0]}: given twice")
        return table | inner


class _Arguments:
    """The settings that are passed on. They may hold lists, so they are compared as text."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.values = {name: settings[name] for name in settings if name not in APPLIED_SETTINGS}
        self._text = repr(sorted(self.values.items()))

    def __hash__(self) -> int:
        return hash(self._text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Arguments) and self._text == other._text


class ChannelGenerator:
    """The user's function, or its name as module:function."""

    def __init__(
        self,
        given: str | Callable[..., Any],
        folders: Sequence[str],
        time_limit: float | None,
        seed: int,
        first_settings: Mapping[str, Any],
    ) -> None:
        self.name = given if isinstance(given, str) else function_name(given)
        self.written: set[str] = set()  # the files that its calls have written
        self._seed = seed
        self._one_call = threading.Lock()
        with naming("generator"):
            self._function = find_solver(
                self.name,
                folders,
                time_limit,
                example="my_channels:draw",
                function=None if isinstance(given, str) else given,
            )
        first = self._repeatable_draw(_Arguments(first_settings))
        kept = min(max(KEPT_ENTRIES // first.sizes.entries, 2), MOST_KEPT)
        self._drawn = lru_cache(kept)(self._call)

    @property
    def fingerprint(self) -> str:
        """A hash of its name, and of the code that importing it loads."""
        return self._function.fingerprint

    def draw(self, settings: Mapping[str, Any], number: int) -> Channels:
        """Return a draw by its number, with the powers, the weights and the CSI error applied."""
        arguments = _Arguments(settings)
        first = self._drawn(arguments, 0)
        channels = self._drawn(arguments, number)
        if channels.sizes != first.sizes:
            raise InputError(
                f"generator {self.name}: draw {number} is {channels}, but draw 0 is {first}. "
                "The draws at one point must have the same sizes"
            )
        applied = {name: settings[name] for name in settings if name in APPLIED_SETTINGS}
        levels = levels_as_given(channels)
        refuse_missing_links(applied, levels)
        if "error_scale" in applied and not levels.changed(applied).by_link:
            raise InputError("error_scale: it is the scale of kappa2, so set that too")
        return with_settings(channels, levels, applied)

    def _repeatable_draw(self, arguments: _Arguments) -> Channels:
        """Return the first draw, after making sure that it depends on `rng` and on nothing else."""
        first = self._call(arguments, 0)
        if channels_digest(self._call(arguments, 0)) != channels_digest(first):
            raise InputError(
                f"generator {self.name}: two calls with the same rng gave different channels, so "
                "a run could not be repeated. Take every random number from its argument rng"
            )
        return first

    def _call(self, arguments: _Arguments, number: int) -> Channels:
        seed = draw_seed(self._seed, number)
        with self._one_call:
            reply = self._function.draw(seed, arguments.values)
            if self._function.was_stopped(reply.effects):  # It writes files or starts programs.
                self._function = replace(self._function, is_alone=True)
                reply = self._function.draw(seed, arguments.values)
        self.written |= reply.effects.written
        if reply.channels is None:
            raise InputError(f"generator {self.name} failed on draw {number}: {reply.failure}")
        return Channels(**reply.channels)
