"""Reading numbers that are written with a unit, such as "20 dBm"."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from refimpl.arguments import InputError
from refimpl.arrays import RealArray

_QUANTITY = re.compile(
    r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>[^\s\d,.]*)"
)
_AMBIGUOUS_UNIT = "MW"  # Case is otherwise ignored, but this could be megawatts or milliwatts.


class _Units(NamedTuple):
    """The units in which one kind of quantity may be written."""

    factors: dict[str, float]  # A number in the unit is multiplied by its factor.
    decibel_offsets: dict[str, float]  # A number in the unit is in dB, once its offset is added.


_UNITS = {
    "power": _Units(
        factors={"W": 1, "kW": 1e3, "mW": 1e-3, "uW": 1e-6, "μW": 1e-6, "nW": 1e-9, "pW": 1e-12},
        decibel_offsets={"dBm": -30, "dBW": 0},
    ),
    "length": _Units(factors={"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3}, decibel_offsets={}),
    "ratio": _Units(factors={"%": 1e-2}, decibel_offsets={"dB": 0}),
    "decibels": _Units(factors={"dB": 1}, decibel_offsets={}),  # These stay in dB.
    "number": _Units(factors={}, decibel_offsets={}),
}


def from_decibels(value: ArrayLike, offset: float = 0.0) -> RealArray:
    """Return 10^((value + offset) / 10). An offset of −30 turns dBm into watts."""
    with np.errstate(over="ignore"):
        return np.power(10.0, (np.asarray(value) + offset) / 10)


def quantity(name: str, text: str, kind: str) -> float:
    """Read text such as "20 dBm" as a number in SI units.

    `kind` is "power", "length", "ratio", "decibels" or "number", and says which units are allowed.
    """
    units = _UNITS[kind]
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match is None or match["unit"] == _AMBIGUOUS_UNIT:
        raise InputError(_unreadable(name, text, units))

    number = float(match["number"])
    written_unit = match["unit"].casefold()
    if not written_unit:
        return number
    for unit, factor in units.factors.items():
        if unit.casefold() == written_unit:
            return number * factor
    for unit, offset in units.decibel_offsets.items():
        if unit.casefold() == written_unit:
            return float(from_decibels(number, offset))
    raise InputError(_unreadable(name, text, units))


def _unreadable(name: str, text: str, units: _Units) -> str:
    """Return the message for text that is not a number in one of these units."""
    expected = "a number with a decimal point, not a comma" if "," in text else "a number"
    unit_names = ", ".join([*units.factors, *units.decibel_offsets])
    if unit_names:
        return f"{name}: expected {expected} (units: {unit_names}), got {text!r}"
    return f"{name}: expected {expected}, got {text!r}"


def in_watts(name: str, power: object) -> object:
    """Return a power, or a list of them, with any text such as "20 dBm" read as watts.

    Whatever is not text is returned as it is, for the caller to check.
    """
    if isinstance(power, str):
        return quantity(name, power, "power")
    if isinstance(power, list | tuple):
        return [in_watts(name, entry) for entry in power]
    return power
