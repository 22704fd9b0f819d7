"""A user's own function that draws channels: `function(rng, **settings)` returns one `Channels`.

A study's settings are then of two kinds. We apply some, such as p_max, to the function's result;
see `applied_settings`. All others are passed on to the function as they were written.

It runs in a process of its own, as a user's solver does, and one call at a time. Each saved result
records the channels that it is for, and is reused only for the same channels. So any edit that
changes them is noticed, whichever file it was made in.
"""

import datetime
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from refimpl import Channels, InputError
from refimpl.arguments import WATTS
from refimpl.files.contents.error_levels import levels_as_given
from refimpl.files.settings import scenario_settings
from refimpl.files.toml import check_version, naming, read_toml
from refimpl.model.scenario import draw_seed
from validation.harness.user_code.functions import function_name
from validation.harness.user_code.user_solver import find_solver
from validation.published.networks import channels_digest
from validation.study.definition.applied_settings import (
    APPLIED_SETTINGS,
    has_scale_without_kappa2,
    refuse_missing_links,
    with_settings,
)

# Drawn channels are kept in memory, so that other schemes and points can share them.
MOST_KEPT_ENTRIES = 10_000_000  # complex numbers, over all the kept draws
MOST_KEPT_DRAWS = 50_000
FEWEST_KEPT_DRAWS = 2  # the draw in use, and draw 0, with which its sizes are compared

_POWERS_IN_DBM = [f"{name}_dbm" for name in WATTS]
_APPLIED_KEYS = {key.lower(): key for key in (*APPLIED_SETTINGS, *_POWERS_IN_DBM)}


def applied_key(key: str) -> str | None:
    """Return our spelling of a key that we apply to the result, or None for one to pass on."""
    return _APPLIED_KEYS.get(key.strip().lower())


def refuse_dates(key: str, value: object) -> None:
    """Refuse a date or a time anywhere in a value that is passed on. TOML has types for them."""
    if isinstance(value, datetime.date | datetime.time):
        raise InputError(f"{key}: a date or a time cannot be a setting; put it in quotes")
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for entry in value:
            refuse_dates(key, entry)


def generator_settings(table: object) -> dict[str, object]:
    """Return a table's settings: those that we apply in SI units, and the others as written."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of key = value lines, got {table!r}")
    applied = {key: value for key, value in table.items() if applied_key(key)}
    passed_on = {key: value for key, value in table.items() if not applied_key(key)}
    for key, value in passed_on.items():
        refuse_dates(key, value)
    return passed_on | scenario_settings(applied)


def read_generator_table(path: Path) -> dict[str, object]:
    """Return what a scenario file states for a generator, at its top level or under [scenario].

    Unlike the settings of a `Scenario`, these may have any keys.
    """
    with naming(path):
        top_level = read_toml(path)
        check_version(top_level)
        inner = top_level.pop("scenario", {})
        if not isinstance(inner, dict):
            raise InputError(f"scenario: expected a table of key = value lines, got {inner!r}")
        repeated_keys = inner.keys() & top_level.keys()
        if repeated_keys:
            raise InputError(f"{min(repeated_keys)}: given twice")
        return top_level | inner


class _PassedOn:
    """The settings that are passed on to the function, in a form that can be a cache's key.

    They may hold lists, which have no hash, so they are compared as text.
    """

    def __init__(self, settings: Mapping[str, object]) -> None:
        self.values = {name: settings[name] for name in settings if name not in APPLIED_SETTINGS}
        self._text = repr(sorted(self.values.items()))

    def __hash__(self) -> int:
        return hash(self._text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _PassedOn) and self._text == other._text


class ChannelGenerator:
    """A user's function that draws channels. Making one tries the function out."""

    def __init__(
        self,
        function: str | Callable[..., object],
        folders: Sequence[str],
        time_limit: float | None,
        seed: int,
        first_settings: Mapping[str, object],
    ) -> None:
        """Take the function itself, or its name as module:function, to be found in `folders`."""
        self.name = function if isinstance(function, str) else function_name(function)
        self.written: set[str] = set()  # the files that its calls have written
        self._seed = seed
        self._one_call_at_a_time = threading.Lock()
        with naming("generator"):
            self._function = find_solver(
                self.name,
                folders,
                time_limit,
                example="my_channels:draw",
                function=None if isinstance(function, str) else function,
            )

        first_draw = self._repeatable_draw(_PassedOn(first_settings))
        draws_that_fit = MOST_KEPT_ENTRIES // first_draw.sizes.entries
        kept_draws = min(max(draws_that_fit, FEWEST_KEPT_DRAWS), MOST_KEPT_DRAWS)
        self._cached_call = lru_cache(kept_draws)(self._call)

    @property
    def fingerprint(self) -> str:
        """A hash of its name, and of the code that importing it loads."""
        return self._function.fingerprint

    def draw(self, settings: Mapping[str, object], number: int) -> Channels:
        """Return a draw by its number, with the powers, the weights and the CSI error applied."""
        passed_on = _PassedOn(settings)
        first_draw = self._cached_call(passed_on, 0)
        channels = self._cached_call(passed_on, number)
        if channels.sizes != first_draw.sizes:
            raise InputError(
                f"generator {self.name}: draw {number} is {channels}, but draw 0 is {first_draw}. "
                "The draws at one point must have the same sizes"
            )

        applied = {name: settings[name] for name in settings if name in APPLIED_SETTINGS}
        levels = levels_as_given(channels)
        refuse_missing_links(applied, levels)
        if has_scale_without_kappa2(applied, levels):
            raise InputError("error_scale: it is the scale of kappa2, so set that too")
        return with_settings(channels, levels, applied)

    def _repeatable_draw(self, passed_on: _PassedOn) -> Channels:
        """Return the first draw, after making sure that it depends on `rng` and on nothing else."""
        first_draw = self._call(passed_on, 0)
        repetition = self._call(passed_on, 0)
        if channels_digest(repetition) != channels_digest(first_draw):
            raise InputError(
                f"generator {self.name}: two calls with the same rng gave different channels, so "
                "a run could not be repeated. Take every random number from its argument rng"
            )
        return first_draw

    def _call(self, passed_on: _PassedOn, number: int) -> Channels:
        """Return what the function itself gives for a draw."""
        seed = draw_seed(self._seed, number)
        with self._one_call_at_a_time:
            reply = self._function.draw(seed, passed_on.values)
            if self._function.was_stopped(reply.effects):
                # It was about to write a file or start a program, which it may do only alone.
                self._function = replace(self._function, is_alone=True)
                reply = self._function.draw(seed, passed_on.values)

        self.written |= reply.effects.written
        if reply.channels is None:
            raise InputError(f"generator {self.name} failed on draw {number}: {reply.failure}")
        return Channels(**reply.channels)
