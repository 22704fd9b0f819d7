"""Reading TOML as people save it, and scenarios from it."""

import codecs
import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.formats.source import PathLike
from refimpl.files.units import warn_of_scenario_units
from refimpl.model.scenario import Scenario
from refimpl.quantities import from_decibels, quantity

MAX_TOML_BYTES = 1_000_000
SETTINGS_VERSION = 1
SCENARIO_KEYS = (*(field.name for field in fields(Scenario)), "p_max_dbm", "noise_dbm")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_TRUTH = {"true": True, "false": False}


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
    text = re.sub("\r+\n?", "\n", _decode(raw)).lstrip("\ufeff").rstrip("\x1a")
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        shown = ascii(_UNDECODED.sub("?", line[:80]))
        raise InputError(f"not valid TOML: {error}, in {shown}. {_advice(line)}") from None
    _refuse_undecoded(table, "")
    if not table:
        raise InputError("the file is empty")
    return table


def _advice(line: str) -> str:
    if _UNDECODED.search(line):
        return "The line is in a legacy code page; save the file as UTF-8"
    if "\xa0" in line:
        return "The line has a no-break space; type a plain one"
    return (
        'Text and quantities need straight quotes, as in p_max = "20 dBm"; '
        "numbers take a decimal point; text with a backslash takes single quotes"
    )


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding) if encoding else raw.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError:
        raise InputError(f"the file is not valid {encoding}; save it as UTF-8") from None


def _refuse_undecoded(value: Any, key: str) -> None:
    """A legacy code page does not name itself, so text in one cannot be read without guessing."""
    if isinstance(value, dict):
        for name, inner in value.items():
            _refuse_undecoded([name, inner], name)
    elif isinstance(value, list):
        for inner in value:
            _refuse_undecoded(inner, key)
    elif isinstance(value, str) and _UNDECODED.search(value):
        key, shown = _UNDECODED.sub("?", key), _UNDECODED.sub("?", value)
        raise InputError(f"{key}: {shown!r} is in a legacy code page; save the file as UTF-8")


def beside(folder: Path, name: str) -> Path:
    """Return the path of a file that a TOML file names, even where the locale is plain ASCII."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        name = os.fsdecode(name.encode())
    return folder / name.strip()


def known_keys(table: Any, valid: Iterable[str]) -> dict[str, Any]:
    """Return a table under our spelling of its keys; any letter case is accepted."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of key = value lines, got {table!r}")
    ours, result = {name.lower(): name for name in valid}, {}
    for key, value in table.items():
        name = ours.get(key.strip().lower())
        if name is None:
            raise InputError(f"unknown key '{key}'. {arguments.suggestion(key, ours.values())}")
        if name in result:
            raise InputError(f"{name}: given twice")
        result[name] = value
    return result


def check_version(table: dict[str, Any]) -> None:
    """Take the optional format_version out of a table, and refuse one from a newer release."""
    version = arguments.whole("format_version", table.pop("format_version", 1), 1)
    if version > SETTINGS_VERSION:
        raise InputError(f"format_version {version} needs a newer release of irs-cellfree")


def _kind(name: str) -> str:
    if name in arguments.WATTS:
        return "power"
    if name.startswith(("ap_", "irs_", "user_", "chi")):
        return "length"
    if name.startswith(("rician", "kappa2")):
        return "ratio"
    return "decibels" if name.startswith("reference_gain_db") else "number"


def setting(name: str, value: Any) -> Any:
    """Return a scenario setting in SI units; p_max_dbm and noise_dbm become watts."""
    if isinstance(value, list | tuple):
        return [setting(name, entry) for entry in value]
    if name.endswith("_dbm"):
        if isinstance(value, str):
            value = quantity(name, re.sub(r"(?i)dbm\s*$", "", value), "number")
        return float(from_decibels(arguments.real(name, value), -30))
    if not isinstance(value, str):
        return value
    if name == "serving":  # Text is no mask, and is refused as such later.
        return value
    if name == "power_limit":
        return value.strip().lower()
    if name.startswith("error_"):
        return value.strip().lower() if name != "error_links" else value.strip().upper()
    if name == "direct":
        return _TRUTH.get(value.strip().lower(), value)
    if name.startswith("rician") and value.strip().lower() in ("inf", "infinity"):
        return math.inf
    return quantity(name, value, _kind(name))


def scenario_settings(table: Any) -> dict[str, Any]:
    """Return a table's settings as keywords of `Scenario`."""
    table = known_keys(table, SCENARIO_KEYS)
    for name in arguments.WATTS:
        if name in table and f"{name}_dbm" in table:
            raise InputError(f"{name} and {name}_dbm are both given; keep one")
    if "chi" in table and "user_x" in table:
        raise InputError("user_x and chi are both given, but they are one setting; keep one")
    return {key.removesuffix("_dbm"): setting(key, value) for key, value in table.items()}


def stated_settings(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario as the table that states it in full."""
    settings = {name: value for name, value in vars(scenario).items() if value is not None}
    if "user_x" in settings:
        del settings["chi"]  # They are two names for one setting.
    return settings


def power_has_unit(table: Mapping[str, Any]) -> bool:
    """Say whether a table writes a unit for its power limit, in the key or in every value."""
    table = {key.strip().lower(): value for key, value in table.items()}
    if "p_max_dbm" in table:
        return True
    return _has_unit(table.get("p_max"))


def _has_unit(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_has_unit, value))
    return isinstance(value, str) and value.strip()[-1:].isalpha()


def read_scenario_table(path: PathLike) -> dict[str, Any]:
    """Return what a scenario file states, at its top level or under [scenario], as written."""
    with naming(path):
        table = known_keys(read_toml(path), (*SCENARIO_KEYS, "scenario", "format_version"))
        check_version(table)
        inner = known_keys(table.pop("scenario", {}), SCENARIO_KEYS)
        if twice := sorted(set(inner) & set(table)):
            raise InputError(f"{twice[0]}: given twice")
        return table | inner


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario from a TOML file, and warn if its units are in doubt.

    Parameters
    ----------
    path : str or path
        A file of `key = value` lines, whose keys are the settings of `Scenario`.

    Returns
    -------
    Scenario
        The manuscript's scenario, with the file's settings in place of its own.

    Examples
    --------
    >>> import pathlib, refimpl
    >>> _ = pathlib.Path("cell.toml").write_text('N = 30\\np_max = "30 dBm"')
    >>> scenario = refimpl.load_scenario("cell.toml")
    >>> scenario.N, scenario.p_max
    (30, 1.0)
    """
    table = read_scenario_table(path)
    with naming(path):
        scenario = Scenario(**scenario_settings(table))
    warn_of_scenario_units(scenario, power_has_unit(table))
    return scenario
