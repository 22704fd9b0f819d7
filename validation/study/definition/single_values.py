"""Reading one value of a study file, as people write it: text, a word, a number or a scheme.

An argument `name` is the value's key, which an error message begins with.
"""

from collections.abc import Iterable

from refimpl import InputError
from refimpl.quantities import quantity

_SCHEME_ALIASES = {
    "conventional-cf": "no-irs",
    "perfect-csi": "upper-bound",
    "rjd-continuous": "rjd",
}
_FIRST_PRINTABLE = 32  # the code of a space; all before it are control characters


def text(name: str, value: object) -> str:
    """Return text that has no control characters."""
    if not isinstance(value, str):
        raise InputError(f"{name}: expected text in quotes, got {value!r}")
    if any(ord(character) < _FIRST_PRINTABLE for character in value):
        raise InputError(
            f"{name}: {value!r} has a control character; in double quotes a backslash starts an "
            "escape, so use single quotes"
        )
    return value


def word(name: str, value: object) -> str:
    """Return one of several choices in lower case. It may be written in any letter case."""
    return text(name, value).strip().lower()


def number(name: str, value: object) -> object:
    """Convert a number that is written in quotes. The caller checks the type and the range."""
    if isinstance(value, str):
        return quantity(name, value, "number")
    return value


def scheme_name(value: object, users_names: Iterable[str] = ()) -> str:
    """Return our spelling of a scheme's name, or its spelling in `users_names`."""
    name = text("schemes", value).strip()
    if ":" in name:  # In module:function, the letter case matters.
        return name
    spellings = _SCHEME_ALIASES | {known.lower(): known for known in users_names}
    return spellings.get(name.lower(), name.lower())
