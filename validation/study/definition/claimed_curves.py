"""The `[claimed.NAME]` tables of a study file: curves that someone else has published."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from refimpl import InputError, arguments
from refimpl.choices import Modulus
from refimpl.files.settings import known_keys, naming
from validation.published.metrics import BITS_PER_UNIT, METRICS
from validation.published.ranges import CLAIMED_DRAWS, MOST_CLAIMED_DRAWS, Claim
from validation.study.definition.values import number, scheme_name, text, word
from validation.study.schemes import CEILING, SCHEMES

_KEYS = ("rates", "unit", "metric", "draws", "bits", "precision", "scheme")
_EXAMPLE = '[claimed."Their method"] with rates = [1.5, 2.1]'


@dataclass(frozen=True)
class Curve:
    """A published curve, in its own unit. It has a rate or NaN for each point of the sweep."""

    name: str
    rates: tuple[float, ...]
    unit: str
    metric: str | None
    draws: int
    bits: int | None
    precision: float
    scheme: str | None  # the baseline of ours that it is, if it is one
    stated: frozenset[str]  # the keys that its table has

    def claims(self) -> dict[int, Claim]:
        """Return its published points in bit/s/Hz, by the number of their point."""
        to_bits = BITS_PER_UNIT[self.unit]
        return {
            index: Claim(to_bits * rate, self.draws, to_bits * self.precision)
            for index, rate in enumerate(self.rates)
            if not math.isnan(rate)
        }


def _rate(value: Any) -> float:
    if str(value).strip().lower() == "nan":
        return math.nan
    return arguments.real("rates", number("rates", value), 0)


def _rates(values: Any, points: int) -> tuple[float, ...]:
    if values is None:
        raise InputError(f"rates: missing; expected a table such as {_EXAMPLE}")
    values = values if isinstance(values, list) else [values]
    if len(values) != points:
        raise InputError(
            f"rates: expected {points}, one for each point of the sweep, got {len(values)}. "
            "Write nan where the curve has no point"
        )
    rates = tuple(map(_rate, values))
    if all(map(math.isnan, rates)):
        raise InputError("rates: every one is nan, so there is nothing to judge")
    return rates


def _baseline(name: Any, bits: int | None) -> str:
    designs = [scheme for scheme in SCHEMES if scheme != CEILING]
    scheme = arguments.choice("scheme", scheme_name(name), designs)
    if bits not in (None, SCHEMES[scheme].bits):
        raise InputError(f"bits: the scheme {scheme} has other phases; leave bits out")
    return scheme


def _curve(name: str, table: Any, points: int) -> Curve:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table for each curve, such as {_EXAMPLE}")
    table = known_keys(table, _KEYS)
    metric = None
    if "metric" in table:
        metric = arguments.choice("metric", word("metric", table["metric"]), METRICS)
    bits = arguments.phase_bits(number("bits", table.get("bits")))
    draws = number("draws", table.get("draws", CLAIMED_DRAWS))
    return Curve(
        name=text("its name", name),
        rates=_rates(table.get("rates"), points),
        unit=arguments.choice("unit", word("unit", table.get("unit", "bit")), BITS_PER_UNIT),
        metric=metric,
        draws=arguments.whole("draws", draws, 1, MOST_CLAIMED_DRAWS),
        bits=bits,
        precision=arguments.real("precision", number("precision", table.get("precision", 0)), 0),
        scheme=_baseline(table["scheme"], bits) if "scheme" in table else None,
        stated=frozenset(table),
    )


def read_curves(tables: Any, points: int, modulus: Modulus) -> tuple[Curve, ...]:
    """Check the tables under `claimed`, for a sweep with this many points."""
    if not isinstance(tables, Mapping) or not tables:
        raise InputError(f"claimed: expected a table for each curve, such as {_EXAMPLE}")
    curves = []
    for name, table in tables.items():
        with naming(f"[claimed.{name}]"):
            curves.append(_curve(name, table, points))
            arguments.modulus_rule(modulus, curves[-1].bits)
    return tuple(curves)


def needed_schemes(curves: Sequence[Curve], modulus: Modulus) -> list[str]:
    """Return our best solver for each kind of phases, the ceiling, and the baselines."""
    continuous = "accelerated-free" if modulus == "free" else "accelerated"
    solvers = []
    for curve in curves:
        if curve.scheme is None:
            discrete = f"accelerated-{curve.bits}bit"
            solvers.append(discrete if discrete in SCHEMES else continuous)
    baselines = [curve.scheme for curve in curves if curve.scheme is not None]
    return list(dict.fromkeys([*(solvers or [continuous]), CEILING, *baselines]))
