"""Single values in a study file, as people write them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from refimpl import InputError
from refimpl.quantities import quantity

_ALIASES = {"conventional-cf": "no-irs", "perfect-csi": "upper-bound", "rjd-continuous": "rjd"}


@dataclass(frozen=True)
class NamedFunction:
    """A scheme that is given as a function, under its name in the report."""

    name: str
    function: Callable[..., Any]


def text(name: str, value: Any) -> str:
    """Return text that has no control characters."""
    if not isinstance(value, str):
        raise InputError(f"{name}: expected text in quotes, got {value!r}")
    if any(ord(character) < 32 for character in value):
        advice = "in double quotes a backslash starts an escape, so use single quotes"
        raise InputError(f"{name}: {value!r} has a control character; {advice}")
    return value


def word(name: str, value: Any) -> str:
    """Return one of several choices, which may be written in any letter case."""
    return text(name, value).strip().lower()


def number(name: str, value: Any) -> Any:
    """Return a number that may be written in quotes. The caller checks its range."""
    return quantity(name, value, "number") if isinstance(value, str) else value


def scheme_name(name: Any, users_names: Iterable[str] = ()) -> str:
    """Return our spelling of a scheme's name, or that in `users_names`."""
    name = text("schemes", name).strip()
    spelled = _ALIASES | {known.lower(): known for known in users_names}
    return name if ":" in name else spelled.get(name.lower(), name.lower())
