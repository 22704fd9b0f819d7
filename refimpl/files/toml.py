"""Reading scenario, study and layout files, which are TOML, as people save them.

They may have any encoding and any line ends, and their keys may be in any letter case.
"""

import codecs
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.formats.source import PathLike

MAX_TOML_BYTES = 1_000_000
SETTINGS_VERSION = 1
# The marks of UTF-32 come first, since one of them begins with one of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")  # what becomes of a byte that is not UTF-8
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_NO_BREAK_SPACE = "\xa0"
_MOST_SHOWN = 80  # characters of a faulty line
_TRUTH_VALUES = {"true": True, "false": False}


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file's or a table's name in front of the input errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_toml(path: PathLike) -> dict[str, Any]:
    """Parse a file in UTF-8, UTF-16 or UTF-32. Comments may be in any legacy code page."""
    try:
        with Path(path).open("rb") as stream:
            raw = stream.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror) from None
    if len(raw) > MAX_TOML_BYTES:
        raise InputError(f"the file is past the size limit of {MAX_TOML_BYTES:,} bytes")

    text = re.sub("\r+\n?", "\n", _decode(raw))
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = _faulty_line(text, error)
        shown = ascii(_UNDECODED.sub("?", line[:_MOST_SHOWN]))
        raise InputError(f"not valid TOML: {error}, in {shown}. {_advice(line)}") from None

    _refuse_undecoded(table, "")
    if not table:
        raise InputError("the file is empty")
    return table


def _faulty_line(text: str, error: Exception) -> str:
    """Return the line that the parser's error names, or else the last one."""
    line_number = re.search(r"line (\d+)", str(error))
    if line_number is None:
        return text.rstrip().split("\n")[-1]
    return text.split("\n")[int(line_number[1]) - 1]


def _advice(line: str) -> str:
    """Say what is most likely wrong with a line that is not valid TOML."""
    if _UNDECODED.search(line):
        return "The line is in a legacy code page; save the file as UTF-8"
    if _NO_BREAK_SPACE in line:
        return "The line has a no-break space; type a plain one"
    return (
        'Text and quantities need straight quotes, as in p_max = "20 dBm"; '
        "numbers take a decimal point; text with a backslash takes single quotes"
    )


def _wide_encoding(raw: bytes) -> str | None:
    """Return the encoding of a file in UTF-16 or UTF-32, and None for any other."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw[:2]:  # Without a mark, UTF-16 shows by the zero in an ASCII character.
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return None


def _decode(raw: bytes) -> str:
    """Return a file's text. Bytes of a legacy code page are kept, as `_UNDECODED` characters."""
    encoding = _wide_encoding(raw)
    if encoding is None:
        return raw.decode("utf-8", "surrogateescape")
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"the file is not valid {encoding}; save it as UTF-8") from None


def _refuse_undecoded(value: object, key: str) -> None:
    """Refuse text in a legacy code page. The file does not say which, and we do not guess."""
    if isinstance(value, dict):
        for name, inner in value.items():
            _refuse_undecoded(name, name)
            _refuse_undecoded(inner, name)
    elif isinstance(value, list):
        for inner in value:
            _refuse_undecoded(inner, key)
    elif isinstance(value, str) and _UNDECODED.search(value):
        shown_key = _UNDECODED.sub("?", key)
        shown_value = _UNDECODED.sub("?", value)
        raise InputError(
            f"{shown_key}: {shown_value!r} is in a legacy code page; save the file as UTF-8"
        )


def beside(folder: Path, name: str) -> Path:
    """Return the path of a file that a TOML file names, even where the locale is plain ASCII."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        name = os.fsdecode(name.encode())
    return folder / name.strip()


def known_keys(table: object, valid: Iterable[str]) -> dict[str, Any]:
    """Return a table under our spelling of its keys. Any letter case is accepted."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of key = value lines, got {table!r}")

    our_spelling = {name.lower(): name for name in valid}
    respelled = {}
    for key, value in table.items():
        name = our_spelling.get(key.strip().lower())
        if name is None:
            suggestion = arguments.suggestion(key, our_spelling.values())
            raise InputError(f"unknown key '{key}'. {suggestion}")
        if name in respelled:
            raise InputError(f"{name}: given twice")
        respelled[name] = value
    return respelled


def check_version(table: dict[str, Any]) -> None:
    """Take the optional format_version out of a table, and refuse one from a newer release."""
    version = arguments.whole("format_version", table.pop("format_version", 1), 1)
    if version > SETTINGS_VERSION:
        raise InputError(f"format_version {version} needs a newer release of irs-cellfree")


def truth_value(text: str) -> bool | None:
    """Return what "true" or "false" in quotes stands for, and None for any other text."""
    return _TRUTH_VALUES.get(text.strip().lower())
