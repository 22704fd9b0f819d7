"""Numbers that are written with a unit, such as "20 dBm"."""

import re
from typing import Any

import numpy as np

from refimpl.arguments import InputError

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\s\d,.]*)")
_FACTORS = {
    "power": {"w": 1, "kw": 1e3, "mw": 1e-3, "uw": 1e-6, "μw": 1e-6, "nw": 1e-9, "pw": 1e-12},
    "length": {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3},
    "ratio": {"%": 1e-2},
    "decibels": {"db": 1},
    "number": {},
}
_DECIBELS = {"power": {"dbm": -30, "dbw": 0}, "ratio": {"db": 0}}


def from_decibels(value: Any, offset: float = 0.0) -> Any:
    """Return 10^((value + offset) / 10); an offset of −30 turns dBm into watts."""
    with np.errstate(over="ignore"):
        return np.power(10.0, (np.asarray(value) + offset) / 10)


def quantity(name: str, text: str, kind: str) -> float:
    """Read text such as "20 dBm" as a number in SI units."""
    factors: dict[str, Any] = {"": 1, **_FACTORS[kind]}  # type: ignore[dict-item]
    decibels = _DECIBELS.get(kind, {})
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    unit = match[2].casefold() if match and match[2] != "MW" else None  # mega or milli?
    if match and unit in factors:
        return float(match[1]) * factors[unit]
    if match and unit in decibels:
        return float(from_decibels(float(match[1]), decibels[unit]))
    spelled = (u.replace("w", "W").replace("db", "dB") for u in (*factors, *decibels) if u)
    units = ", ".join(spelled)
    expected = "a number with a decimal point, not a comma" if "," in text else "a number"
    raise InputError(f"{name}: expected {expected}{units and f' (units: {units})'}, got {text!r}")


def in_watts(name: str, power: Any) -> Any:
    """Return a power, or a list of them, with any text such as "20 dBm" read as watts."""
    if isinstance(power, str):
        return quantity(name, power, "power")
    if isinstance(power, list | tuple):
        return [in_watts(name, entry) for entry in power]
    return power
